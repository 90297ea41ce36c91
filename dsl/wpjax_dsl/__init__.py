"""The wpjax spec language. `load` compiles a spec to a `Model`, a pure function of the spec's numbers."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from wpjax_dsl.source import SpecError

if TYPE_CHECKING:
    from wpjax_dsl.model import Model

__all__ = ["SpecError", "load"]


def load(path: str | Path, settings: Iterable[str] = ()) -> "Model":
    """Read, check and compile a spec. Nothing is solved until the model is called.

    Args:
        path: of the spec.
        settings: changes to it, as `--set` takes them: "demand.rate=7 MMscfd".

    Raises:
        SpecError: for any fault in the spec or in a file that it names.
    """
    from wpjax_dsl.parser import parse_file, parse_setting

    spec, changes = parse_file(Path(path)), [parse_setting(text) for text in settings]

    from wpjax_dsl.model import Model  # only now, so that a syntax error does not wait for JAX

    return Model(spec, changes)
