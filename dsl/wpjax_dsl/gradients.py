"""The derivatives of one reported figure with respect to a spec's numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from wpjax import units
from wpjax.errors import nearest
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, choices, find, followed
from wpjax_dsl.graph import Node
from wpjax_dsl.hoisting import hoisted
from wpjax_dsl.memory import bytes_needed, check_fits
from wpjax_dsl.model import matches_before
from wpjax_dsl.parameters import kind_of, listed, paths_under, smooth, stepping, unit_of, users_of
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.scope import Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.study import Study

_HEADLINES = {
    "solve": ("gas_in_place", "oil_in_place"),
    "forecast": ("npv", "plateau_end", "cumulative"),
    "infill": ("npv", "present_cost", "plateau_end", "semi_steady_cost", "semi_steady_end"),
    "spacing": ("npv",),
    "place": ("productivity",),
    "stages": ("profit",),
    "schedule": ("npv",),
    "match": ("fitted.0.estimate",),
}
_ROUNDING = 1e-11
_SEALING = ("kh", "phih", "k", "ky", "kz", "phi", "h", "ntg", "h2s", "co2")
"""Keys with no derivative at zero: cells there are cut off, and Wichert and Aziz's correction has roots."""


@dataclass(frozen=True)
class Gradient:
    """How a figure responds to one path, in the units shown.

    Attributes:
        derivative: for a map or a tuple, with respect to adding the same amount to all of it.
        elasticity: the percentage change for 1% more, on absolute scales; None if the figure is zero.
        map: for a map, the derivative with respect to each cell, indexed [layer][j][i]. With realizations, that is
            for adding the same amount to the cell in all of them.
    """

    path: str
    derivative: float
    unit: str
    elasticity: float | None
    map: Any


def _differentiable(outcome: Outcome) -> dict[str, Figure]:
    return {key: figure for key, figure in followed(outcome.figures).items() if figure.value < np.inf}


def headline(outcome: Outcome) -> str:
    """The path of the figure that `--of` stands for if it is left out: the first of the study's that is not zero."""
    known, study = _differentiable(outcome), outcome.study
    if not (found := [key for key in _HEADLINES.get(study.clause.name, known) if key in known]):
        remedy = f"Name one with `--of`: {choices(known)}." if known else "It found nothing to do: look at its result."
        raise SpecError(study.clause.statement.span, f"`study {study.name}` has no headline figure here", remedy)
    return next((key for key in found if known[key].value != 0), found[0])


def pick_figure(outcome: Outcome, path: str) -> Figure:
    """The figure that `--of` names."""
    if path not in (known := _differentiable(outcome)):
        cause = f"`study {outcome.study.name}` has no figure `{path}` that has a gradient"
        raise SpecError(None, cause, nearest(path, known) + f"It has {choices(known) or 'none here'}.")
    return known[path]


def _root(study: Study, paths: Iterable[str]) -> Node:
    """What to differentiate. The way through a simulator is slow, so it is taken only if a path needs it."""
    scope = study.clause.scope
    spared = study.clause.name == "schedule" and not scope.frozen.intersection(paths)
    return study.smooth if spared else scope.tangents.get(study.clause, study.smooth)


def _slopes(outcome: Outcome, of: str, paths: Sequence[str]) -> dict[str, Any]:
    """One reverse pass gives every path. A map's slope has the grid's shape, after any axis of realizations."""
    study, root = outcome.study, _root(outcome.study, paths)
    scope, span = study.clause.scope, study.clause.statement.span

    # Shifts, not replacements, so that a number and another computed from it both get their whole derivative.
    def shifted(shifts: dict[str, jax.Array]) -> Any:
        result = graph.evaluate(root, {path: shift.__add__ for path, shift in shifts.items()})
        return find(study.figures(result, outcome.result), of).value

    shapes = {path: np.shape(scope.parameters[path].node.value) for path in paths}
    zeros = {path: np.zeros((*shape[:-3], *scope.shape(span)) if shape else ()) for path, shape in shapes.items()}
    moving = {path: zeros[path] for path in sorted(smooth(root).intersection(paths))}
    if not moving:
        return zeros
    with scope.blaming(span):
        slopes, numbers = hoisted(jax.grad(shifted), moving)
        check_fits(bytes_needed(compiled := jax.jit(slopes).lower(moving, numbers).compile()))
        return zeros | dict(jax.device_get(compiled(moving, numbers)))


def _is_sealed(scope: Scope, path: str) -> bool:
    """Whether a number is zero, and leaves one of the keys at zero that have no derivative there."""
    if np.any(scope.parameters[path].node.value):
        return False
    keys = [key for key in (path, *users_of(scope, path)) if kind_of(scope, key) and key.split(".")[-1] in _SEALING]
    return any(not np.any(scope.parameters[key].node.value) for key in keys)


def _without_rounding(slope: Any, value: Any, figure: float) -> Any:
    """Zero in place of a slope that is only what rounding leaves when terms cancel."""
    effect = np.abs(slope * np.where(slope == 0, 0.0, np.where(value == 0, 1.0, value))).sum()
    return 0 * slope if effect < _ROUNDING * abs(figure) else slope


def _gradient(scope: Scope, figure: Figure, path: str, slopes: dict[str, Any]) -> Gradient:
    """`slopes` are those of the path's parts."""
    if len({scope.parameters[part].quantity.dimension for part in slopes}) > 1:
        raise SpecError(None, f"the items of `{path}` have different units", f"Name one of them: {', '.join(slopes)}.")
    top, (bottom, size) = scope.display.unit(figure.measure or "number"), unit_of(scope, next(iter(slopes)))
    scale = size / (1.0 if "." in top else units.parse(top).size)
    unit = f"{top or 1}/{f'({bottom})' if set(bottom) & set('*/') else bottom}" if bottom else top
    stretch = sum((s * np.where(s == 0, 0.0, scope.parameters[part].node.value)).sum() for part, s in slopes.items())
    elasticity = float(stretch / figure.value) + 0.0 if figure.value != 0 else None
    cells = slopes.get(path, np.zeros(()))
    sensitivity = scale * cells.reshape(-1, *cells.shape[-3:]).sum(axis=0).T if cells.ndim else None
    return Gradient(path, float(scale * sum(s.sum() for s in slopes.values())) + 0.0, unit, elasticity, sensitivity)


def _no_derivative(outcome: Outcome, of: str, path: str) -> SpecError:
    scope, remedy = outcome.study.clause.scope, "Avoid a root or a logarithm of zero."
    if _is_sealed(scope, path):
        remedy = "It is zero, where the model has a kink or a jump. Give it a small value."
    elif outcome.study.clause.name == "match":
        remedy = "An estimate has none if the measurements leave an unknown free: vary fewer."
    elif path in scope.frozen:
        remedy = "The simulator's adjoint did not converge, or a root or a logarithm is of zero. Try a changed value."
    elif outcome.study.clause.name in ("forecast", "infill"):
        remedy = "Avoid a root or a logarithm of zero; or if a transient run takes over 400 steps, shorten it."
    cause = f"`{of}` has no finite derivative with respect to `{path}`"
    return SpecError(scope.parameters[path].quantity.span, cause, remedy)


def _notes(outcome: Outcome, of: str, found: list[Gradient], groups: dict[str, list[str]]) -> list[str]:
    """What the derivatives hold fixed, and why any is zero."""
    study, said = outcome.study, []
    if study.smooth is not study.result:
        said.append("The gradient holds the plan fixed in its discrete choices: a large change could favour another.")
    if matches_before(study):
        said.append("The gradient is taken at the match's estimates, and does not fit again when a number changes.")
    root = _root(study, (part for parts in groups.values() for part in parts))
    steps = stepping(root)
    behind = graph.paths_of([root], beyond_held=True) - smooth(root) - steps
    if jumps := [path for path, parts in groups.items() if steps.intersection(parts)]:
        cause = f"{listed(jumps)} also {'decide' if jumps[1:] else 'decides'} which cells a condition or a well takes"
        said.append(f"{cause}. The gradient leaves those jumps out.")
    flat = [each.path for each in found if not each.derivative and not np.any(each.map)]
    if held := [path for path in flat if behind.intersection(groups[path])]:
        said.append(f"The gradient shows no effect of {listed(held)}, but only as it holds a search or a match fixed.")
    if idle := [path for path in flat if not (behind | steps).intersection(groups[path])]:
        said.append(f"A small change in {listed(idle)} has no effect on `{of}`.")
    return said


def differentiate(report: Report, outcome: Outcome, of: str, wrt: Sequence[str] = ()) -> list[Gradient]:
    """The gradients in the order of `wrt`; or if that is empty, those of all paths, by the size of their elasticity."""
    scope, figure = outcome.study.clause.scope, pick_figure(outcome, of)
    every = {path: [path] for path in scope.parameters if path not in scope.shaping}
    groups = {path: paths_under(scope, path, slightly=True) for path in wrt} or every
    slopes = _slopes(outcome, of, [part for parts in groups.values() for part in parts])
    for part, slope in slopes.items():
        slopes[part] = _without_rounding(slope, scope.parameters[part].node.value, figure.value)
    faulty = [part for part, slope in slopes.items() if not np.isfinite(slope).all() or _is_sealed(scope, part)]
    if faulty and (wrt or not any(np.any(slopes[part]) for part in slopes if part not in faulty)):
        raise _no_derivative(outcome, of, faulty[0])
    found = [
        _gradient(scope, figure, path, {part: slopes[part] for part in groups[path]})
        for path in wrt or groups
        if path not in faulty
    ]
    report.warn(_notes(outcome, of, found, groups))
    if wrt:
        return found
    if missing := [*faulty, *(path for path in scope.parameters if path in scope.shaping)]:
        report.warn([f"There is no derivative with respect to {listed(missing, 20)}. `--wrt` with one says why."])
    return sorted(found, key=lambda each: (-round(abs(each.elasticity or 0.0), 9), not each.derivative))
