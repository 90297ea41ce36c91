"""Solve a time step's stages by Newton's method with a Jacobian that is kept for many steps, and judge the step."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.control import Preconditioner, Setting, System, amount, deliverability, rates, surplus
from wpjax.physics.field import initial_potential, storage
from wpjax.physics.stepping import GAMMA, State, Step, step
from wpjax.physics.wells import tangent
from wpjax.pytree import pytree, ratio

MOST_ITERATIONS = 12
_NEGLIGIBLE = 1e-4  # of the initial drawdown: below this, errors count absolutely


@pytree
class Attempt:
    """A step, not yet accepted. Errors are in units of the tolerance.

    Attributes:
        iterations: the most that a stage took; above MOST_ITERATIONS if one failed.
        cell_error: of the potentials, relative to the drawdown.
        well_error: of the wells' deliverability.
    """

    taken: Step
    iterations: Array
    cell_error: Array
    well_error: Array


def _norms(system: System, setting: Setting, potential: Array) -> Callable[[Array], Array]:
    """A function that gives a change in the potentials as (cell error, well error)."""
    wells, volume, initial = system.wells, storage(system.field), initial_potential(system.field.fluid)
    floor = wells.floor.min(initial=initial / 2)
    spread = volume @ ((potential - floor) ** 2 + (_NEGLIGIBLE * (initial - floor)) ** 2)
    slope = tangent(wells, system.field.fluid, potential[wells.cell])[1] * (system.start <= setting.since)[:, None]
    able = deliverability(system, setting, potential)[0].sum() + _NEGLIGIBLE * slope.sum() * (initial - floor)

    def norms(change: Array) -> Array:
        at_wells = ratio(jnp.abs(slope * change[wells.cell]).sum(), able)
        return jnp.stack([jnp.sqrt(volume @ change**2 / spread), at_wells]) / system.tolerance

    return norms


def _closed(
    system: System, setting: Setting, state: State, potential: Array, time: Array, base: Array, lag: Array
) -> tuple[Array, Array]:
    """A stage's potentials, with their change stretched a little so that the field's total balances; and if it does.

    That total converges only as fast as the rest. One scalar Newton step closes it to rounding, unless the step is long
    or it opens or shuts a connection, as it may where good rock has been drawn right down to the wells' pressure.
    """
    wells, direction = system.wells, jnp.abs(potential - state.potential)
    negligible = 1e-10 * state.produced.sum() + 1e-15 * state.amount.sum()

    def missing(potential: Array) -> Array:
        return (amount(system.field, potential) - base).sum() + lag * rates(system, setting, potential, time).sum()

    def close(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        before, count, _ = carry
        gap, slope = jax.jvp(missing, (before,), (direction,))
        after = before - direction * jnp.clip(ratio(gap, slope), -0.05, 0.05)
        crossed = ((before[wells.cell] > wells.floor) != (after[wells.cell] > wells.floor)) & (wells.index > 0)
        small = jnp.abs(gap) <= negligible
        closed = small | ((jnp.abs(gap) < 1e-3 * slope) & ~crossed.any())
        return jnp.where(small & crossed.any(), before, after), count + 1, closed

    start = (potential, jnp.array(0), jnp.array(False))
    potential, _, closed = lax.while_loop(lambda carry: ~carry[2] & (carry[1] < 6), close, start)
    return potential, closed


def attempt(system: System, setting: Setting, state: State, size: Array, trend: Array, kept: Preconditioner) -> Attempt:
    """Try a step."""
    lag, norms = GAMMA * size, _norms(system, setting, state.potential)

    def solve(_: Array, time: Array, base: Array, guess: Array) -> tuple[Array, Array]:
        def iterate(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            potential, before, count, _ = carry
            update = kept.solve(surplus(system, setting, potential, time, base, lag))
            moved = norms(update).max()
            # What is left to go, if the updates keep shrinking as they have.
            left = moved * jnp.where(count == 0, 1.0, jnp.clip(moved / jnp.maximum(before - moved, 1e-300), 0.1, 10))
            enough = jnp.clip(1e-3 * norms(potential + update - state.potential).max(), 1e-9 / system.tolerance, 0.03)
            diverges = ~(moved < 2 * before)
            return potential + update, moved, jnp.where(diverges, MOST_ITERATIONS, count) + 1, left <= enough

        start = (guess, jnp.array(jnp.inf), jnp.array(0), jnp.array(False))
        potential, _, count, _ = lax.while_loop(lambda c: ~c[3] & (c[2] <= MOST_ITERATIONS), iterate, start)

        potential, closed = _closed(system, setting, state, potential, time, base, lag)
        return potential, jnp.where(closed, count, MOST_ITERATIONS + 1)

    taken, counts = step(system, setting, state, size, trend, solve)
    # Solving with the Jacobian damps the stiff part of the estimate as the method itself does.
    cell_error, well_error = norms(kept.solve(taken.error / lag))
    return Attempt(
        taken, jnp.where(jnp.isfinite(cell_error), counts.max(), MOST_ITERATIONS + 1), cell_error, well_error
    )
