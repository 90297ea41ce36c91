"""The `wpjax` command. JAX is imported only once a spec has parsed, so help and syntax errors come at once."""

import gc
import sys
from typing import Annotated

import typer

import wpjax
from wpjax_dsl.commands import compile, example, grad, run
from wpjax_dsl.source import SpecError

app = typer.Typer(
    help="Where to drill, in what order and when.\n\n"
    "Start with `wpjax example tight_rock`, then `wpjax run tight_rock.wp`.",
    epilog="Exit status is 0, or 2 for a fault in the input.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"wpjax {wpjax.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


app.command()(run.run)
app.command()(run.check)
app.command()(grad.grad)
app.command("compile")(compile.compile_to_python)
app.command()(example.example)


def main() -> None:
    """The entry point."""
    gc.set_threshold(200_000)  # importing and tracing make many objects and little garbage
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    try:
        app(prog_name="wpjax")
    except SpecError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # spares a last collection on the way out
