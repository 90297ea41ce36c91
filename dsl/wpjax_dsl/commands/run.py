"""`wpjax run` and `wpjax check`."""

from pathlib import Path
from typing import Annotated

import typer

from wpjax_dsl import cluster
from wpjax_dsl.commands.common import Json, Out, Settings, SpecPath, Units, answer, compiled

Page = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.html", help="Also write one page with the decision and figures."),
]
Figures = Annotated[bool, typer.Option("--figures/--no-figures", help="Whether --out saves figures, as PNG and SVG.")]


def _check_targets(out: Path | None, page: Path | None) -> int:
    from wpjax_dsl import export, publishing

    publishing.check_page(page, out)
    if out:
        export.check_folder(out)
    return 0


def run(
    spec: SpecPath,
    settings: Settings = None,
    system: Units = None,
    as_json: Json = False,
    out: Out = None,
    page: Page = None,
    figures: Figures = True,
    coordinator: cluster.Coordinator = None,
    processes: cluster.Processes = None,
    process_id: cluster.ProcessId = None,
) -> None:
    """Run a spec's studies, in order."""
    scope = compiled(
        spec, settings, system, started=lambda: cluster.join(coordinator, processes, process_id, slurm=False)
    )
    from wpjax_dsl import model, running, terminal

    cluster.require_alike(repr([scope.spec.source.text, settings, bool(out), bool(page), figures]))
    report = running.describe(scope)
    if out or page:
        cluster.from_first(lambda: _check_targets(out, page))
    for study in model.studies(scope):
        running.run(report, study, terminal.progress_bar)
    if out or page:
        from wpjax_dsl.publishing import publish

        with terminal.progress_bar("writing"):
            publish(report, folder=out, page=page, figures=figures)
    if cluster.is_first():
        answer(report, as_json)


def check(spec: SpecPath, settings: Settings = None, system: Units = None, as_json: Json = False) -> None:
    """Read and validate a spec and its files, and solve nothing."""
    scope = compiled(spec, settings, system)
    from wpjax_dsl import running

    answer(running.describe(scope), as_json)
