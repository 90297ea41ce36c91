"""The `wpjax` command. JAX is imported only once a spec has parsed, so help and syntax errors come at once."""

import enum
import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import wpjax
from wpjax_dsl.source import SpecError, printable

if TYPE_CHECKING:
    from wpjax_dsl.gradients import Gradient
    from wpjax_dsl.running import Report
    from wpjax_dsl.scope import Scope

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


class System(enum.StrEnum):
    """The choices of `--units`."""

    field = "field"
    metric = "metric"
    si = "si"


SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The field spec, a .wp file.", show_default=False)]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar='"PATH=VALUE"', help='Change the spec, as in --set "demand.rate=7 MMscfd". Repeatable.'
    ),
]
Units = Annotated[System | None, typer.Option("--units", help="Units of the results. By default, the spec's own.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Out = Annotated[Path | None, typer.Option(metavar="FOLDER", help="Also write the JSON and the studies' files here.")]


def _compile(spec: Path, settings: list[str] | None, system: System | None) -> "Scope":
    from wpjax_dsl import runtime
    from wpjax_dsl.parser import parse_file, parse_setting

    parsed, changes = parse_file(spec), [parse_setting(text) for text in settings or ()]
    runtime.start()
    from wpjax_dsl.model import compile_spec

    return compile_spec(parsed, changes, system and system.value)


def _answer(report: "Report", as_json: bool, gradients: "list[Gradient] | None" = None, of: str = "") -> None:
    from wpjax_dsl import json_output, terminal

    if as_json:
        print(json_output.to_json(report, gradients))
    else:
        terminal.print_report(report, gradients, of)
    for warning in report.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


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


@app.command()
def run(
    spec: SpecPath, settings: Settings = None, system: Units = None, as_json: Json = False, out: Out = None
) -> None:
    """Run a spec's studies, in order."""
    scope = _compile(spec, settings, system)
    from wpjax_dsl import export, model, running, terminal

    report = running.describe(scope)
    if out:
        export.check_folder(out)
    for study in model.studies(scope):
        running.run(report, study, terminal.progress_bar)
    if out:
        export.write_report(report, out)
    _answer(report, as_json)


@app.command()
def check(spec: SpecPath, settings: Settings = None, system: Units = None, as_json: Json = False) -> None:
    """Read and validate a spec and its files, and solve nothing."""
    scope = _compile(spec, settings, system)
    from wpjax_dsl import running

    _answer(running.describe(scope), as_json)


@app.command()
def grad(
    spec: SpecPath,
    of: Annotated[str, typer.Option(metavar="RESULT", help="A figure, such as gas_in_place or wells.W1.rate.")],
    wrt: Annotated[
        list[str], typer.Option(metavar="PATH,PATH", help="Numbers of the spec, such as rock.kh,well.W1.skin.")
    ],
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="The study's label or kind. By default, the last.")
    ] = None,
    settings: Settings = None,
    system: Units = None,
    as_json: Json = False,
) -> None:
    """Differentiate a result with respect to numbers of the spec."""
    scope = _compile(spec, settings, system)
    from wpjax_dsl import gradients, model, running, terminal

    chosen = model.pick_study(scope, study)
    model.require_smooth(chosen)
    paths = [path.strip() for listed in wrt for path in listed.split(",")]
    for path in paths:
        model.paths_under(scope, path)
    report = running.describe(scope)
    outcome = running.run(report, chosen, terminal.progress_bar)
    with terminal.progress_bar("gradient"):
        found = gradients.differentiate(report, outcome, of, paths)
    _answer(report, as_json, found, of)


@app.command("compile")
def compile_to_python(spec: SpecPath, settings: Settings = None) -> None:
    """Print a Python script that does what the spec does."""
    scope = _compile(spec, settings, None)
    from wpjax_dsl import model, script

    print(script.write_script(spec.name, [(study.name, study.printed) for study in model.studies(scope)]), end="")


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out to list them.")] = None,
) -> None:
    """Copy an example to the current folder."""
    from wpjax_dsl import shipped

    if name is None:
        print("\n".join(f"{title:<16}{about}" for title, about in shipped.examples().items()))
    else:
        files = shipped.copy_example(name, Path())
        print(f"Copied {' and '.join(files)}. Run it with: wpjax run {files[0]}")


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
