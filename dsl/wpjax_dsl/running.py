"""Run a compiled spec's studies, and gather what there is to report."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

import wpjax
from wpjax.plan.drilling import unsolvable
from wpjax_dsl.figures import Figure, Figures, Rows, by_path
from wpjax_dsl.model import matches_before, result_of
from wpjax_dsl.runtime import silenced
from wpjax_dsl.scope import Scope
from wpjax_dsl.study import Study

Progress = Callable[[str], AbstractContextManager[Callable[[str, float], None]]]


@dataclass(frozen=True)
class Outcome:
    """One study, run."""

    study: Study
    result: Any
    figures: Figures
    seconds: float


@dataclass
class Report:
    """All that a command has to say."""

    scope: Scope
    model: Figures
    outcomes: list[Outcome] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, texts: list[str]) -> None:
        """Add the warnings that are new."""
        self.warnings = list(dict.fromkeys([*self.warnings, *texts]))


def _model(scope: Scope) -> Figures:
    figures: dict[str, Figure | Rows] = {}
    for clause in scope.clauses:
        figures |= clause.form.facts(scope, clause) if clause.form.facts else {}
    return {**figures, "realizations": Figure(scope.realizations, label=None if scope.realizations > 1 else "")}


def describe(scope: Scope) -> Report:
    """The report on a spec before any study is run."""
    report = Report(scope, _model(scope), warnings=list(scope.warnings))
    fields = [clause.built().field for clause in scope.all("study")]
    if shared := next(filter(None, fields), None):  # a spec has one field, however many studies use it
        report.warn(wpjax.cautions(shared.value, show=scope.display.show))
    return report


def run(report: Report, study: Study, progress: Progress) -> Outcome:
    """Run a study and add it to the report, after any match that it builds on."""
    for match in matches_before(study):
        if all(done.study is not match for done in report.outcomes):
            run(report, match, progress)
    scope, began = study.clause.scope, time.perf_counter()
    report.warn(scope.warnings)
    with progress(f"study {study.name}") as scope.progress, silenced():
        result = jax.device_get(result_of(scope, study))
    seconds = time.perf_counter() - began
    figures = study.figures(result, result)
    if not all(f.measure is None or f.value is None or not np.isnan(f.value).any() for _, f in by_path(figures)):
        with scope.blaming(study.clause.statement.span):
            raise unsolvable()
    if study.field:
        for part in result:
            report.warn(wpjax.cautions(study.field.value, part, show=scope.display.show))
    report.warn(study.cautions(result) if study.cautions else [])
    report.outcomes.append(Outcome(study, result, figures, seconds))
    return report.outcomes[-1]
