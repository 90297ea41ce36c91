"""The commands and their help. JAX is imported only once a spec has parsed, so help and syntax errors come at once."""

import importlib
import pkgutil
from typing import Annotated, Any

import typer

import wpjax
from wpjax_dsl import commands
from wpjax_dsl.commands import compile, grad, run

app = typer.Typer(
    help="Where to drill, in what order and when.\n\n"
    "Start with `wpjax example tight_rock`, then `wpjax run tight_rock.wp`. "
    "`wpjax help` explains the spec language.",
    epilog="Exit status is 0, or 2 for a fault in the input, or 130 after Ctrl-C.",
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


def _enter_commands() -> None:
    """Enter the first few, and then the function of each module in `commands` that has the module's name."""
    found: dict[str, Any] = {
        "run": run.run,
        "check": run.check,
        "grad": grad.grad,
        "compile": compile.compile_to_python,
    }
    for module in pkgutil.iter_modules(commands.__path__):
        if function := getattr(importlib.import_module(f"{commands.__name__}.{module.name}"), module.name, None):
            found.setdefault(module.name, function)
    for name, function in found.items():
        app.command(name)(function)


_enter_commands()
