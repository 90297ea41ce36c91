"""`wpjax run` and `wpjax check`."""

from wpjax_dsl import cluster
from wpjax_dsl.commands.common import Figures, Json, Out, Page, Settings, SpecPath, Units, answer, compiled, publisher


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
    publish = publisher(out, page, figures)
    for study in model.studies(scope):
        running.run(report, study, terminal.progress_bar)
    publish(report)
    if cluster.is_first():
        answer(report, as_json)


def check(spec: SpecPath, settings: Settings = None, system: Units = None, as_json: Json = False) -> None:
    """Read and validate a spec and its files, and solve nothing."""
    scope = compiled(spec, settings, system)
    from wpjax_dsl import running

    answer(running.describe(scope), as_json)
