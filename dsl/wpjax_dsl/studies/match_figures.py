"""What `study match` reports, and warns of."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import wpjax
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.measures import Display
from wpjax_dsl.parameters import listed, unit_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.statements.measured import KINDS
from wpjax_dsl.studies.match_unknowns import Varied
from wpjax_dsl.study import Results

_ROUNDING, _FAR = 1e-7, 2.0  # in standard errors


@dataclass(frozen=True)
class _Mixed(Rows):
    """A table whose rows have measures of their own. Its `columns` hold the numbers as they are shown."""

    rows: Sequence[dict[str, Figure]] = ()

    def row(self, index: int) -> dict[str, Figure]:
        return self.rows[index]


def _mixed(rows: list[dict[str, Figure]], display: Display) -> Rows:
    def column(cells: list[Figure]) -> Figure:
        shown = [0 if c.value is None else display.reading(c.value, c.measure) if c.measure else c.value for c in cells]
        given = [cell.value is not None for cell in cells]
        return Figure(shown if any(given) else None, cells[0].measure and "number", cells[0].label, given)

    return _Mixed({key: column([row[key] for row in rows]) for key in rows[0]}, rows=rows)


def _measure(scope: Scope, path: str) -> str:
    return unit_of(scope, path)[0] or "number"


def _map_key(path: str) -> str:
    return re.sub(r"\W", "_", path) + "_fitted"


def _fitted(scope: Scope, unknowns: list[Varied], found: Any, concrete: Any) -> Iterator[dict[str, Figure]]:
    for k, each in enumerate(unknowns):
        measure, weights = (
            _measure(scope, each.path),
            each.cells if each.cells is None else each.cells / each.cells.sum(),
        )
        settled = bool(concrete.group[k] < 0) and not each.smoothed
        values = each.start.value, found.estimate[k], concrete.low[k], concrete.high[k]
        start, estimate, low, high = (value if weights is None else (weights * value).sum() for value in values)
        yield {
            "path": Figure(each.path, label="fitted"),
            "start": Figure(start, measure, smooth=False),
            "estimate": Figure(estimate, measure),
            "low": Figure(low if settled else None, measure, smooth=False),
            "high": Figure(high if settled else None, measure, smooth=False),
            "unit": Figure(scope.display.unit(measure)),
            "determined": Figure(settled),
            "map": Figure(None if weights is None else _map_key(each.path), label=""),
        }


def _residuals(scope: Scope, measured: Any, found: Any, concrete: Any) -> Iterator[dict[str, Figure]]:
    for number, well in enumerate(scope.all("well")):
        for row, kind in enumerate(KINDS):
            if kind in (well.get("measured") or ()):
                seen, unit = getattr(measured, kind)[number], scope.display.unit(kind)
                difference = re.sub(r"(?<=psi|bar)a$|g$", "", unit) if kind == "pressure" else kind
                shown = found is not concrete or abs(found.residual[row, number]) > _ROUNDING
                yield {
                    "name": Figure(well.name, label="well"),
                    "kind": Figure(kind),
                    "measured": Figure(seen, kind, smooth=False),
                    "before": Figure(concrete.before[row, number], kind, smooth=False),
                    "fitted": Figure(found.fitted[row, number], kind),
                    "residual": Figure(found.fitted[row, number] - seen if shown else 0.0, difference),
                    "unit": Figure(unit),
                    "misfit": Figure(found.residual[row, number] if shown else 0.0, "number", "in errors"),
                }


def _groups(unknowns: list[Varied], found: Any) -> list[list[str]]:
    labels = np.asarray(found.group)
    return [[unknowns[k].path for k in np.flatnonzero(labels == label)] for label in np.unique(labels[labels >= 0])]


def figures(clause: Clause, unknowns: list[Varied], results: Results, concrete: Results) -> Figures:
    """The figures. A map's numbers in `fitted` are its means."""
    (found, measured), fixed, scope = results, concrete[0], clause.scope
    maps = {
        _map_key(each.path): Figure((value + np.zeros(each.cells.shape)).T, _measure(scope, each.path), "")
        for each, value in zip(unknowns, found.estimate, strict=True)
        if each.cells is not None
    }
    together = [", ".join(group) for group in _groups(unknowns, fixed) if len(group) > 1]
    smoothed = any(each.smoothed for each in unknowns)
    return {
        "fitted": _mixed([*_fitted(scope, unknowns, found, fixed)], scope.display),
        "residuals": _mixed([*_residuals(scope, measured, found, fixed)], scope.display),
        "confounded": Rows({"paths": Figure(together, label="cannot be told apart")}),
        "rate": Figure(found.state.rate.sum(), "rate", "field rate"),
        "misfit_before": Figure(fixed.misfit_before, "number", "misfit before, in errors", smooth=False),
        "misfit": Figure(found.misfit, "number", "misfit, in errors", smooth=bool(fixed.misfit > 1e-4)),
        "features": Figure(fixed.features if smoothed else None, "number", "map features settled", smooth=False),
        "iterations": Figure(int(fixed.iterations)),
        "converged": Figure(bool(fixed.converged)),
        **maps,
    }


def cautions(clause: Clause, unknowns: list[Varied], results: Results) -> list[str]:
    """What is doubtful in a fit."""
    (found, _), scope, said = results, clause.scope, []
    who = f"The match `{clause.get('name')}`" if "name" in clause else "The match"
    if not found.converged:
        said.append(f"{who} did not converge in {found.iterations} iterations. Try other first guesses or `bounds`.")
    kind, well = np.unravel_index(np.nanargmax(np.abs(found.residual)), found.residual.shape)
    if (worst := abs(found.residual[kind, well])) > _FAR:
        said.append(
            f"{who} fits badly: the {[*KINDS][kind]} of well {scope.all('well')[well].name} is {worst:,.1f} times "
            "its error off. Check the measurements, or vary something else."
        )
    for group in _groups(unknowns, found):
        said.append(
            f"The measurements cannot tell {listed(group)} apart: very different values fit them about as well."
            if len(group) > 1
            else f"The measurements do not determine {listed(group)}: a very different value fits them about as well."
        )
    if stopped := [each.path for each, held in zip(unknowns, found.at_limit, strict=True) if held]:
        said.append(f"{who} took {listed(stopped)} to a limit. The measurements ask for more than that allows.")
    if maps := [each.path for each in unknowns if each.smoothed]:
        said.append(
            f"The measurements settle about {found.features:.1f} independent features of {listed(maps)}. "
            "The rest is the first guess and the smoothing, so other maps fit as well."
        )
    return said + wpjax.cautions(found.field, found.state, show=scope.display.show)
