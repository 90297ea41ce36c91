"""The derivatives of one reported figure with respect to a spec's numbers."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from wpjax import units
from wpjax.errors import nearest
from wpjax_dsl import graph, measures
from wpjax_dsl.arithmetic import COMPARISONS
from wpjax_dsl.figures import Figure, by_path, find
from wpjax_dsl.model import paths_under
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.scope import Parameter, Scope
from wpjax_dsl.source import SpecError


@dataclass(frozen=True)
class Gradient:
    """How a figure responds to one path, in the units shown.

    Attributes:
        derivative: for a map or a tuple, with respect to adding the same amount to all of it.
        elasticity: the percentage change for 1% more, on absolute scales; None if the figure is zero.
        map: for a map, the derivative with respect to each cell, indexed [layer][j][i].
    """

    path: str
    derivative: float
    unit: str
    elasticity: float | None
    map: Any


def pick_figure(outcome: Outcome, path: str) -> Figure:
    """The figure that `--of` names."""
    known = {
        key: f for key, f in by_path(outcome.figures) if f.measure and f.value is not None and np.ndim(f.value) == 0
    }
    known = {key: figure for key, figure in known.items() if figure.smooth and figure.value < np.inf}
    if path not in known:
        listed = [key for key in known if "." not in key or ".0." in key]
        cause = f"`study {outcome.study.name}` has no figure `{path}` that has a gradient"
        raise SpecError(None, cause, nearest(path, known) + f"It has {', '.join(listed)}.")
    return known[path]


def _unit_of(scope: Scope, parameter: Parameter) -> tuple[str, float]:
    """A parameter's unit as shown, and its size in SI."""
    found, display = parameter.quantity, scope.display
    unit = found.unit_text if display.system is None else None
    if unit is None or units.parse(unit).dimension != found.dimension:
        if parameter.measure is None:
            return display.in_currency(measures.base_units(found.dimension)), 1.0
        unit = display.unit(parameter.measure)
    return unit, units.parse(unit).size


def _steps_with(outcome: Outcome, paths: list[str]) -> bool:
    """Whether a parameter moves a boundary or a well, which jump from cell to cell."""
    nodes = graph.upstream([outcome.study.smooth], lambda node: node.fixed)
    jumps = [node for node in nodes if node.word in (*COMPARISONS, "wpjax.locate") and node.form != "literal"]
    return any(node.form == "parameter" and node.word in paths for node in graph.upstream(jumps))


def differentiate(report: Report, outcome: Outcome, of: str, wrt: list[str]) -> list[Gradient]:
    """One reverse pass gives every path."""
    scope, study, figure = report.scope, outcome.study, pick_figure(outcome, of)
    groups = {path: paths_under(scope, path) for path in wrt}
    values = {part: np.asarray(scope.parameters[part].node.value) for parts in groups.values() for part in parts}

    # Shifts, not replacements, so that a number and another computed from it both get their whole derivative.
    def shifted(shifts: dict[str, jax.Array]) -> Any:
        result = graph.evaluate(study.smooth, {path: shift.__add__ for path, shift in shifts.items()})
        return find(study.figures(result, outcome.result), of).value

    zeros = {
        path: np.zeros(scope.shape(study.clause.statement.span) if value.ndim else ()) for path, value in values.items()
    }
    slopes = jax.device_get(jax.jit(jax.grad(shifted))(zeros))
    if study.smooth is not study.result:
        report.warn(["The gradient holds the plan fixed in its discrete choices: a large change could favour another."])

    top, gradients = scope.display.unit(figure.measure or "number"), []
    for path in wrt:
        parts = groups[path]
        if not all(np.isfinite(slopes[part]).all() for part in parts):
            raise SpecError(
                scope.parameters[parts[0]].quantity.span,
                f"`{of}` has no finite derivative with respect to `{path}`",
                "Avoid a root or a logarithm of zero; or if a transient run takes over 400 steps, shorten it.",
            )
        if len({scope.parameters[part].quantity.dimension for part in parts}) > 1:
            raise SpecError(
                None, f"the items of `{path}` have different units", f"Name one of them: {', '.join(parts)}."
            )
        if _steps_with(outcome, parts):
            report.warn(
                [f"`{path}` also decides which cells a condition or a well takes. Its gradient leaves those jumps out."]
            )
        bottom, size = _unit_of(scope, scope.parameters[parts[0]])
        scale = size / units.parse(top).size
        unit = f"{top or 1}/{f'({bottom})' if set(bottom) & set('*/') else bottom}" if bottom else top
        stretch = sum((slopes[part] * np.where(slopes[part] == 0, 0.0, values[part])).sum() for part in parts)
        elasticity = float(stretch / figure.value) + 0.0 if figure.value != 0 else None
        sensitivity = scale * slopes[path].T if parts == [path] and values[path].ndim else None
        gradients.append(
            Gradient(path, float(scale * sum(slopes[part].sum() for part in parts)), unit, elasticity, sensitivity)
        )
    return gradients
