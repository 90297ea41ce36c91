"""Where to drill, in what order and when: fast reservoir models on JAX.

Pure functions over frozen pytrees, in SI units and float64. `wpjax.api` lists the public names. They load on
first use, so that `wpjax.units` and the command's help do not wait for JAX.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from wpjax.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "units":
            return importlib.import_module("wpjax.units")
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module("wpjax.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module 'wpjax' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__", "units"]
