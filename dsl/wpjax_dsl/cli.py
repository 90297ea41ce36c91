"""The `wpjax` command. It imports next to nothing until Ctrl-C is taken care of."""

import gc
import sys

from wpjax_dsl.interrupts import stopping_at_once
from wpjax_dsl.source import SpecError


def main() -> None:
    """The entry point."""
    with stopping_at_once():
        gc.set_threshold(2_000_000)  # importing and tracing make many objects and little garbage
        for stream in (sys.stdout, sys.stderr):
            getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
        from wpjax_dsl.app import app

        try:
            app(prog_name="wpjax")
        except SpecError as error:
            print(error, file=sys.stderr)
            sys.exit(2)
        finally:
            gc.freeze()  # spares a last collection on the way out


def __getattr__(name: str) -> object:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from wpjax_dsl.app import app

    return app
