"""`wpjax run` and `wpjax check`."""

from pathlib import Path
from typing import Annotated

import typer

from wpjax_dsl.commands.common import Json, Out, Settings, SpecPath, Units, answer, compiled

Page = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Also write one page with the decision and figures."),
]
Figures = Annotated[bool, typer.Option("--figures/--no-figures", help="Whether --out saves figures, as PNG and SVG.")]


def run(
    spec: SpecPath,
    settings: Settings = None,
    system: Units = None,
    as_json: Json = False,
    out: Out = None,
    page: Page = None,
    figures: Figures = True,
) -> None:
    """Run a spec's studies, in order."""
    scope = compiled(spec, settings, system)
    from wpjax_dsl import model, running, terminal

    report = running.describe(scope)
    if out or page:
        from wpjax_dsl import export, publishing

        publishing.check_page(page, out)
        if out:
            export.check_folder(out)
    for study in model.studies(scope):
        running.run(report, study, terminal.progress_bar)
    if out or page:
        with terminal.progress_bar("writing"):
            publishing.publish(report, folder=out, page=page, figures=figures)
    answer(report, as_json)


def check(spec: SpecPath, settings: Settings = None, system: Units = None, as_json: Json = False) -> None:
    """Read and validate a spec and its files, and solve nothing."""
    scope = compiled(spec, settings, system)
    from wpjax_dsl import running

    answer(running.describe(scope), as_json)
