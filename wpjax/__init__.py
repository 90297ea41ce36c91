"""Where to drill, in what order and when: fast reservoir models on JAX.

Pure functions over frozen pytrees, in SI units and float64. `wpjax.api` lists the public names. They load on
first use, so that `wpjax.units` and the command's help do not wait for JAX.
"""

import functools
import importlib
import re
from pathlib import Path
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from wpjax.api import *  # noqa: F403
else:

    @functools.cache
    def _homes() -> dict[str, str]:
        """Each public name's module, read from the imports of `api` so that none is made before it is needed."""
        text = Path(__file__).with_name("api.py").read_text("utf-8")
        imports = re.findall(r"^from (wpjax\.\S+) import (\([^)]*|.*)", text, re.MULTILINE)
        return {name: module for module, names in imports for name in re.findall(r"\w+", names)}

    def __getattr__(name: str) -> object:
        if name in ("units", "report"):
            return importlib.import_module(f"wpjax.{name}")
        if name == "__all__":
            return sorted([*_homes(), "units"])
        if name in _homes():
            return getattr(importlib.import_module(_homes()[name]), name)
        raise AttributeError(f"module 'wpjax' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__", "report"]
