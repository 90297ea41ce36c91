"""Fit kh, φh, skins or any other numbers of a field to its wells' deliverabilities: Coats's first "other use"."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from wpjax.errors import InputError
from wpjax.physics.field import Field
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.semisteady import SemiSteady
from wpjax.plan.drilling import unsolvable
from wpjax.plan.either import check, solve
from wpjax.plan.match.measurements import Measured, check_measured, misfits, predicted, when_measured
from wpjax.plan.match.unknowns import Unknown, changed, check_unknowns, limits, noise_size, values_at
from wpjax.pytree import is_traced, kernel, pytree, real, require_float64, root
from wpjax.search.fitting import Fit, Space, least_squares, uncertainty, with_derivatives

MOST_UNKNOWNS = 1000
MOST_SLOPES = 50_000_000
T = TypeVar("T", Unknown, Measured)
Maker = Callable[..., Field | RectangleField]


@pytree
class Match:
    """A fit, and how far the measurements settle it. If `ok` is false every figure is NaN.

    Attributes:
        estimate: each unknown's fitted number or map.
        low, high: likewise, two standard errors to either side but within its limits. NaN for a smoothed map.
        group: (unknowns,) −1 where one standard error is under a factor of e, or under one scale; and for a smoothed
            map. The others are not determined, and those that cannot be told apart have the same number.
        at_limit: (unknowns,) true where a limit stopped it.
        features: how many independent features of the smoothed maps the measurements settle.
        fitted, before: (2, wells) each well's rate (m³/s) and pressure (Pa), with the estimates and with the starts.
        residual: (2, wells) fitted less measured, over the error; NaN where nothing is measured.
        misfit, misfit_before: the root mean square of those. About 1 or less is a fit within the errors.
        field, state: the fitted field at the measured rate, and its solution.
        converged: whether the search reached a minimum.
    """

    estimate: tuple[Array, ...]
    low: tuple[Array, ...]
    high: tuple[Array, ...]
    group: Array
    at_limit: Array
    features: Array
    fitted: Array
    before: Array
    residual: Array
    misfit: Array
    misfit_before: Array
    field: Field | RectangleField
    state: SemiSteady
    iterations: Array
    converged: Array
    ok: Array
    _fit: Fit


@pytree
class _Trial:
    field: Field | RectangleField
    state: SemiSteady
    prediction: Array


@kernel()
def _try(make_field: Maker, measured: Measured, values: tuple[Array, ...]) -> _Trial:
    field = when_measured(make_field(*values), measured)
    state = solve(field)
    return _Trial(field, state, predicted(field, state))


@pytree
class _Residuals:
    make_field: Maker
    unknowns: Sequence[Unknown]
    measured: Measured

    def __call__(self, point: Array) -> Array:
        measured = self.measured
        found, _ = misfits(measured, _try(self.make_field, measured, values_at(self.unknowns, point)).prediction)
        return found[int(measured.rate is None) : 2 - int(measured.pressure is None)].ravel()


def _groups(singular: Array, directions: Array, doubtful: Array) -> Array:
    """For each doubtful coordinate, the first that it trades against, directly or through others; else −1."""
    shared = directions.T @ (directions / (1 + singular**2)[:, None])
    own = jnp.sqrt(jnp.diag(shared))
    joined = (jnp.abs(shared) > 0.05 * own * own[:, None]) & doubtful & doubtful[:, None]
    for _ in range(len(own).bit_length()):
        joined = real(joined) @ real(joined) > 0
    return jnp.where(doubtful, joined.argmax(axis=1), -1)


@kernel(brief=True)
def _space(unknowns: Sequence[Unknown]) -> Space:
    return Space(*limits(unknowns), jnp.zeros(sum(map(noise_size, unknowns))))


@kernel(brief=True)
def _estimates(unknowns: Sequence[Unknown], space: Space, fit: Fit) -> tuple[Array, ...]:
    return values_at(unknowns, space.point(fit.angle))


@kernel(brief=True)
def _describe(
    unknowns: Sequence[Unknown], measured: Measured, space: Space, fit: Fit, before: Array, last: _Trial
) -> Match:
    whole = np.array([k for k, unknown in enumerate(unknowns) if unknown.smoothing is None], int)
    point, count = space.point(fit.angle), len(whole)
    change, group, ends = point[:count], jnp.full(len(unknowns), -1), jnp.full((2, len(unknowns)), jnp.nan)
    singular, directions, features = uncertainty(jax.lax.stop_gradient(fit.jacobian), count)
    if count:
        error = jnp.sqrt((directions**2 / (singular**2 + 1e-14)[:, None]).sum(axis=0))
        first = _groups(singular, directions, error > 1)
        group = group.at[whole].set(jnp.where(first < 0, -1, jnp.asarray(whole)[first]))
        ends = ends.at[:, whole].set(jnp.clip(change + real([[-2], [2]]) * error, space.low, space.high))
    stopped = jnp.minimum(change - space.low, space.high - change) < 1e-5 * jnp.minimum(space.high - space.low, 1)
    (residual, known), (earlier, _) = misfits(measured, last.prediction), misfits(measured, before)
    ok = last.state.ok & jnp.isfinite(fit.left)
    spoil, ends = jnp.where(ok, 1.0, jnp.nan), jax.lax.stop_gradient(ends)
    low, high = (tuple(spoil * changed(*pair) for pair in zip(unknowns, end, strict=True)) for end in ends)
    return Match(
        estimate=tuple(spoil * value for value in values_at(unknowns, point)),
        low=low,
        high=high,
        group=group,
        at_limit=jnp.zeros(len(unknowns), bool).at[whole].set(stopped),
        features=spoil * features,
        fitted=spoil * last.prediction,
        before=before,
        residual=jnp.where(known, spoil * residual, jnp.nan),
        misfit=spoil * root((residual**2).sum() / known.sum()),
        misfit_before=root((earlier**2).sum() / known.sum()),
        field=last.field,
        state=last.state,
        iterations=fit.iterations.astype(int),
        converged=ok & (fit.left < 1e-7),
        ok=ok,
        _fit=fit,
    )


def _with_arrays(given: T) -> T:
    """The same, with an array for each number or list, so that all that have one shape share their compiled code."""
    parts = {name: part for name, part in vars(given).items() if part is not None}
    return type(given)(
        **{name: real(part) if is_traced(part) else np.asarray(part, float) for name, part in parts.items()}
    )


def _sizes(unknowns: Sequence[Unknown], measured: Measured) -> tuple[int, int]:
    rows = sum(math.prod(np.shape(part)) for part in (measured.rate, measured.pressure) if part is not None)
    return rows, sum(noise_size(unknown) or 1 for unknown in unknowns)


def fits(unknowns: Sequence[Unknown], measured: Measured) -> bool:
    """Whether a fit's Jacobian would fit in memory."""
    return len(unknowns) <= MOST_UNKNOWNS and math.prod(_sizes(unknowns, measured)) <= MOST_SLOPES


def check_size(unknowns: Sequence[Unknown], measured: Measured) -> None:
    """Refuse a fit that is too large."""
    if not fits(unknowns, measured):
        rows, columns = _sizes(unknowns, measured)
        cause = f"there are {len(unknowns):,} unknowns of {columns:,} numbers in all, for {rows:,} rates and pressures"
        remedy = f"Fit at most {MOST_UNKNOWNS:,} unknowns, and keep numbers × measurements under {MOST_SLOPES:,}."
        raise InputError(cause, remedy, subject="unknowns")


def match(
    make_field: Maker,
    unknowns: Sequence[Unknown],
    measured: Measured,
    *,
    progress: Callable[[float], None] | None = None,
) -> Match:
    """The values near the first guesses whose semi-steady state is closest to the measurements, by least squares.

    Works under `jit` and `vmap`. The estimates, and what follows from them, have first derivatives with respect to the
    measurements and the rest of the field; those are NaN if some unknowns cannot be told apart at all.

    Args:
        make_field: takes one value for each unknown, and gives a `Field` or a `RectangleField`. It is traced, and
            compiled once for each function, so pass the same one again.
        progress: called with the fraction done, unless the call is being traced.
    """
    require_float64()
    make_field = Partial(make_field) if jax.tree_util.all_leaves([make_field]) else make_field
    unknowns, measured = tuple(map(_with_arrays, unknowns)), _with_arrays(measured)
    check_size(unknowns, measured)
    if not is_traced(unknowns):
        check_unknowns(unknowns)
    first = _try(make_field, measured, tuple(unknown.start for unknown in unknowns))
    if not (traced := is_traced(first, unknowns, measured)):
        check_measured(measured, first.prediction.shape[1])
        if not first.state.ok:
            check(first.field)
            raise unsolvable()
    space, residuals = _space(unknowns), _Residuals(make_field, unknowns, measured)
    fit = least_squares(residuals, space, traced=traced, progress=progress)
    last = _try(make_field, measured, _estimates(unknowns, space, fit))
    return _describe(unknowns, measured, space, fit, first.prediction, last)


def linearise(make_field: Maker, unknowns: Sequence[Unknown], measured: Measured, found: Match) -> Match:
    """What `match` found with these arguments, with its first derivatives and no new search."""
    space = _space(unknowns)
    fit = with_derivatives(_Residuals(make_field, unknowns, measured), space, found._fit)
    last = _try(make_field, measured, _estimates(unknowns, space, fit))
    return _describe(unknowns, measured, space, fit, found.before, last)
