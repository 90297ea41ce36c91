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
from wpjax_dsl.figures import Figure, Figures, by_path
from wpjax_dsl.model import result_of
from wpjax_dsl.scope import Scope
from wpjax_dsl.statements.rock import rock_maps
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
    grid, rock, gas, economics = map(scope.find, ("grid", "rock", "gas", "economics"))
    fluid, figures = gas or scope.find("oil"), {}
    if rock:
        reservoir, maps = rock.built().value, rock_maps(scope, rock.statement.span)
        volume = np.asarray(reservoir.pore_volume)
        mean_k = np.broadcast_to(maps["k"].value, volume.shape)[volume > 0].mean() if "k" in maps else None
        figures["active"] = Figure((volume > 0).sum(), label="active cells")
        figures["pore_volume"] = Figure(volume.sum(), "pore volume")
        figures["mean_k"] = Figure(mean_k, "permeability")
        if fluid:
            initial = np.asarray(wpjax.initial_in_place(reservoir, fluid.built().value))
            figures["initial_gas" if gas else "initial_oil"] = Figure(initial, "volume")
    elif grid:
        made = grid.built().value
        figures["active"] = Figure(np.broadcast_to(made.active, made.shape).sum(), label="active cells")
    figures["realizations"] = Figure(1, label="")
    if gas:
        for measure, node in zip(("pressure", "temperature"), gas.get("standard"), strict=True):
            figures[f"standard_{measure}"] = Figure(node.value, measure, "")
    if economics:
        figures["discount"] = Figure(
            economics.get("discount").value if "discount" in economics else None, "yearly rate", ""
        )
        figures["compounding"] = Figure(economics.get("compounding"), label="")
    return figures


def describe(scope: Scope) -> Report:
    """The report on a spec before any study is run."""
    report = Report(scope, _model(scope), warnings=list(scope.warnings))
    for clause in scope.all("study")[:1]:
        report.warn(wpjax.cautions(clause.built().field.value, show=scope.display.show))
    return report


def run(report: Report, study: Study, progress: Progress) -> Outcome:
    """Run a study and add it to the report."""
    scope, began = report.scope, time.perf_counter()
    with progress(f"study {study.name}") as scope.progress:
        result = jax.device_get(result_of(scope, study))
    seconds = time.perf_counter() - began
    figures = study.figures(result, result)
    if not all(f.measure is None or f.value is None or not np.isnan(f.value).any() for _, f in by_path(figures)):
        with scope.blaming(study.clause.statement.span):
            raise unsolvable()
    for part in result:
        report.warn(wpjax.cautions(study.field.value, part, show=scope.display.show))
    report.outcomes.append(Outcome(study, result, figures, seconds))
    return report.outcomes[-1]
