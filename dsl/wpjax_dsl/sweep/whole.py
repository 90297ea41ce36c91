"""A sweep from start to finish: check, run the spec's own case, evaluate the samples, write."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wpjax_dsl import cluster, export, publishing, running, terminal
from wpjax_dsl.model import compile_spec, matches_before
from wpjax_dsl.scope import Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.study import Study
from wpjax_dsl.sweep import evaluation, inputs, results
from wpjax_dsl.syntax import Setting


@dataclass(frozen=True)
class Request:
    """The command's `--vary`, `--samples`, `--seed`, `--of`, `--set`, `--out`, `--report` and `--figures`."""

    vary: Sequence[Setting]
    samples: int | None
    seed: int
    of: Sequence[str]
    settings: Sequence[Setting]
    folder: Path | None
    page: Path | None
    figures: bool

    def words(self) -> list[str]:
        """All that decides the answer."""
        texts = [setting.span.source.text for setting in (*self.vary, *self.settings)]
        return [*texts, *self.of, str(self.samples), str(self.seed)]


def _checked(scope: Scope, study: Study, request: Request) -> list[inputs.Varied]:
    if study.no_gradient:
        cause = f"`study {study.name}` cannot be swept: it would have to search again for each sample"
        raise SpecError(study.clause.statement.span, cause, "Run the spec once for each value, with --set.")
    varied = inputs.samples_of(study.clause.scope, request.vary, request.samples, request.seed)
    evaluation.check_effect(study, varied)
    inputs.check_extremes(varied, lambda setting: compile_spec(scope.spec, [*request.settings, setting]))
    publishing.check_targets(request.folder, request.page)
    return varied


def _write(report: running.Report, found: results.Swept, request: Request) -> None:
    """The table comes last, as it marks the folder as finished."""
    pictures = request.folder if request.figures else None
    publishing.publish_sweep(report, found.inputs, found.results, found.failed, folder=pictures, page=request.page)
    if request.folder:
        files = {"sweep.csv": results.table_text(found), "results.json": results.json_text(report, found) + "\n"}
        export.write(request.folder, files)


def run(scope: Scope, study: Study, request: Request) -> tuple[running.Report, results.Swept | None]:
    """The report on the spec's own numbers; and the sweep, unless another process is to show it."""
    varied = _checked(scope, study, request)
    name = evaluation.identity(study, [study.name, *request.words()], varied)
    cluster.require_alike(name)
    report = running.describe(scope)
    outcome = running.run(report, study, terminal.progress_bar)
    figures = evaluation.pick_figures(outcome, request.of)
    with terminal.progress_bar("sweep") as progress:
        rows, resumed, kept = evaluation.evaluate(
            outcome, varied, figures, folder=request.folder, name=name, progress=lambda done: progress("samples", done)
        )
    if not cluster.is_first():
        return report, None
    found = results.swept(varied, figures, rows, scope.display, resumed)
    if study.smooth is not study.result:
        report.warn(
            ["The sweep holds the plan fixed, as the spec's own numbers chose it. A sample could favour another."]
        )
    if matches_before(study):
        report.warn(["The sweep starts from the match's estimates, and does not fit again for each sample."])
    if found.failed.any():
        report.warn([f"{results.failures(found)}. The statistics leave them out."])
    if not found.failed.all():
        _write(report, found, request)
    if kept:
        kept.clear()
    if found.failed.all():
        raise SpecError(None, results.failures(found), "Run the spec with those values by --set, to see why.")
    return report, found
