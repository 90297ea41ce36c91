"""The options and the steps that the commands share."""

import enum
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wpjax_dsl.source import printable

if TYPE_CHECKING:
    from wpjax_dsl.gradients import Gradient
    from wpjax_dsl.running import Report
    from wpjax_dsl.scope import Scope
    from wpjax_dsl.tabulating import Table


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
Page = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Also write one page with the decision and figures."),
]
Figures = Annotated[bool, typer.Option("--figures/--no-figures", help="Whether --out saves figures, as PNG and SVG.")]
Chosen = Annotated[
    str | None, typer.Option("--study", metavar="NAME", help="The study's label or kind. By default, the last.")
]


def compiled(
    spec: Path, settings: list[str] | None, system: System | None, *, started: Callable[[], object] | None = None
) -> "Scope":
    """Parse a spec, start JAX and compile the spec. `started` is called before JAX first looks for devices."""
    from wpjax_dsl import runtime
    from wpjax_dsl.cache import users_cache
    from wpjax_dsl.parser import load_tables, parse_file, parse_setting

    load_tables(users_cache())
    parsed, changes = parse_file(spec), [parse_setting(text) for text in settings or ()]
    runtime.start()
    if started:
        started()
    from wpjax_dsl.model import compile_spec

    return compile_spec(parsed, changes, system and system.value)


def publisher(out: Path | None, page: Path | None, figures: bool) -> Callable[..., None]:
    """What writes a report to `--out` and `--report`. They are checked now, before any study has run."""
    if not (out or page):
        return lambda *_, **__: None
    from wpjax_dsl import publishing, terminal

    def publish(report: "Report", **more: Any) -> None:
        with terminal.progress_bar("writing"):
            publishing.publish(report, folder=out, page=page, figures=figures, **more)

    publishing.check_targets(out, page)
    return publish


def answer(
    report: "Report",
    as_json: bool,
    gradients: "list[Gradient] | None" = None,
    of: str = "",
    *,
    more: "Mapping[str, Sequence[Table]] | None" = None,
    text: str | None = None,
) -> None:
    """Print a report and its warnings: with `more` tables by title, or with `text` in place of its JSON."""
    if as_json:
        from wpjax_dsl.json_output import to_json

        print(to_json(report, gradients) if text is None else text)
    else:
        from wpjax_dsl.printing import print_report

        print_report(report, gradients, of, more)
    for warning in report.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
