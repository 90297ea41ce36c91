"""The true dates of a drilling order: each step is taken at the moment that the field would fall short without it."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax import units
from wpjax.physics.control import System, amount
from wpjax.physics.field import Field, in_place, initial_in_place
from wpjax.physics.marching import HALT, IGNORE, Run
from wpjax.physics.padding import PADDINGS, Padded, with_padding, with_trimmed, without_wells
from wpjax.physics.stepping import State
from wpjax.physics.transient import initial_state, run_field
from wpjax.physics.wells import Wells, columns
from wpjax.plan.economics import Compression, Economics, discount_factor, operating_value
from wpjax.plan.forecast import BALANCE, TOLERANCE, balance_error, limits, make_system
from wpjax.plan.steps import Filled, Steps, after_each, lay_out, padded_steps, prices
from wpjax.pytree import Numbers, kernel, on_host, pytree, real, stack, take
from wpjax.rooms import repeating

_NEVER = 1e4 * units.yr


@pytree
class Replay:
    """A drilling order in time. A time that does not come within 10,000 years is infinite.

    If `ok` is false every figure is NaN.

    Attributes:
        needed: when each step must be on stream (s).
        time: when each is paid for: `needed`, or earlier if the rig has to be ahead (s). It may then be negative.
        plateau_end: when the field falls short with every step in (s).
        present_cost: the steps' costs, discounted from `time`; None without economics.
        npv: (steps + 1,) to the horizon, of stopping after none, one, two... steps; None with no price. A step that is
            not needed before the horizon is not taken.
        balance_error, ok: as in `Forecast`.
    """

    needed: Array
    time: Array
    plateau_end: Array
    present_cost: Array | None
    npv: Array | None
    balance_error: Array
    ok: Array


@pytree
class _Leg:
    """From one step to the need for the next."""

    end: Array
    discounted: Array
    balance_error: Array
    ok: Array


@kernel(brief=True)
def _begin(
    field: Field,
    sites: Wells,
    order: Numbers,
    filled: Filled | None,
    economics: Economics | None,
    compression: Compression | None,
    tolerance: Numbers,
) -> tuple[System, Steps, State]:
    if economics is not None and economics.price is not None and economics.horizon is None:
        raise ValueError("the NPV of a plan needs economics with a horizon")
    steps = lay_out(field, sites, order, compression, filled)
    (start, cap), (_, site_cap) = limits(field.wells), limits(sites)
    start = jnp.append(start, jnp.zeros(len(steps.order)))
    cap = jnp.append(cap, site_cap[jnp.where(steps.is_well, steps.order, 0)])
    system = make_system(
        without_wells(field), steps.wells, start, cap, economics, economics and economics.horizon, tolerance
    )
    return system, dataclasses.replace(steps, valid=steps.valid & (cap > 0).all()), initial_state(system)


@kernel()
def _leg(system: System, steps: Steps, state: State, size: Numbers, taken: Numbers) -> tuple[tuple[State, Array], _Leg]:
    """Run with some steps in until the next is needed; then, for the NPV, on to the horizon without it."""
    system = dataclasses.replace(system, wells=steps.after(taken))

    def part(carry: tuple[State, Array], aim: Numbers) -> tuple[tuple[State, Array], Run]:
        run = run_field(
            system, carry[0], steps.valid * jnp.where(aim == HALT, _NEVER, system.horizon)[None], aim, carry[1]
        )
        return (run.state, run.step), run

    start: tuple[State, Array] = (state, real(size))
    aims = jnp.array([HALT, IGNORE])
    # A loop of two, so that the run is compiled once.
    runs: Run = lax.scan(part, start, aims)[1]
    states = runs.state
    state, field = jax.tree.map(lambda leaf: leaf[0], states), system.field
    left = states.amount.sum(axis=1) + (in_place(field, state.potential) - amount(field, state.potential)).sum()
    error = balance_error(initial_in_place(field.reservoir, field.fluid), left, states.produced.sum(axis=1))
    return (state, runs.step[0]), _Leg(runs.plateau_end[0], states.discounted[1], error, runs.ok.all())


def _brought_forward(needed: Array, is_well: Array, rig: Numbers) -> Array:
    """The latest times, none after `needed`, at which wells are at least `rig` apart."""
    lead = real(rig) * jnp.cumsum(is_well)
    latest = jnp.where(
        is_well & (lead >= lead[:, None]) & ~jnp.tri(len(lead), k=-1, dtype=bool), needed - lead, jnp.inf
    )
    return jnp.where(is_well, latest.min(axis=1, initial=jnp.inf) + lead, needed)


@kernel(brief=True)
def _finish(
    system: System,
    steps: Steps,
    legs: _Leg,
    sites: Wells,
    economics: Economics | None,
    compression: Compression | None,
    rig: Numbers,
) -> Replay:
    ok = steps.valid & legs.ok.all() & (legs.balance_error.max() <= BALANCE) & (rig >= 0)
    spoil, needed, cost, npv = jnp.where(ok, 1.0, jnp.nan), jnp.where(steps.taken, legs.end[:-1], jnp.inf), None, None
    time = _brought_forward(needed, steps.is_well, rig)
    if economics is not None:
        price = prices(steps.order, len(columns(sites)), economics, compression)
        cost = spoil * price @ discount_factor(economics, time)

        def value(count: Array, discounted: Array) -> Array:
            wanted = jnp.where((jnp.arange(len(needed)) < count) & (needed < system.horizon), needed, jnp.inf)
            paid = jnp.where(jnp.isinf(wanted), jnp.inf, _brought_forward(wanted, steps.is_well, rig))
            start = jnp.append(
                system.start[: len(system.start) - len(needed)], jnp.where(steps.is_well, wanted, jnp.inf)
            )
            return operating_value(economics, discounted, start, system.horizon) - price @ discount_factor(
                economics, paid
            )

        if economics.price is not None:
            npv = spoil * lax.map(lambda row: value(*row), (jnp.arange(len(legs.end)), legs.discounted))
    return Replay(spoil * needed, spoil * time, spoil * legs.end[-1], cost, npv, legs.balance_error.max(), ok)


def _replay(
    field: Field,
    sites: Wells,
    order: Numbers,
    filled: Filled | None,
    economics: Economics | None,
    compression: Compression | None,
    rig: Numbers,
    tolerance: Numbers,
) -> Replay:
    """All the legs in one loop, which can be traced."""
    system, steps, state = _begin(field, sites, order, filled, economics, compression, tolerance)
    legs = after_each(lambda carry, taken: _leg(system, steps, *carry, taken), (state, real(0.0)), steps, filled)
    return _finish(system, steps, legs, sites, economics, compression, rig)


def _trim(count: int, dated: Replay, *stack: None) -> Any:
    return with_trimmed(with_trimmed(dated, "needed time", *stack, count), "npv", *stack, count + 1)


def _pad(
    wells: Wells,
    sites: Wells,
    order: Numbers = None,
    *,
    economics: Economics | None = None,
    compression: Compression | None = None,
    rig: Numbers = 0.0,
    tolerance: Numbers = TOLERANCE,
) -> Padded:
    wells, sites, order, filled = padded_steps(wells, sites, order)
    arguments = sites, order, filled, economics, compression, rig, tolerance
    return Padded(_replay, wells, arguments, functools.partial(_trim, filled[1]))


def replay(
    field: Field,
    sites: Wells,
    order: Numbers = None,
    *,
    economics: Economics | None = None,
    compression: Compression | None = None,
    rig: Numbers = 0.0,
    tolerance: Numbers = TOLERANCE,
    progress: Callable[[float], None] | None = None,
) -> Replay:
    """Run an order through the transient model of `forecast`, with the same derivatives.

    Args:
        field, sites, order, compression: as in `evaluate_order`. The sites' `start` is ignored.
        economics: for the present cost; with a price and a horizon, for the NPV of each number of steps.
        rig: the least time between two wells (s). A well that is drilled early still opens when it is needed.
        tolerance: the relative error allowed in one time step.
        progress: called with the fraction done, unless the call is being traced.
    """
    if not on_host(field, sites, order, economics, compression, rig, tolerance):
        return _replay(field, sites, order, None, economics, compression, rig, tolerance)
    wells, sites, order, filled = padded_steps(field.wells, sites, order)
    system, steps, state = _begin(with_padding(field, wells), sites, order, filled, economics, compression, tolerance)
    count, carry, done = filled[1], (state, jax.device_put(np.float64(0))), []
    for taken in range(count + 1):  # one leg at a time, so that there is progress to show and Ctrl-C is heard
        carry, last = _leg(system, steps, *carry, taken)
        done.append(jax.device_get(last))
        if progress:
            progress(len(done) / (count + 1))
    legs = take(stack(done), repeating(count + 1, len(order) + 1))
    dated: Replay = _trim(count, _finish(system, steps, legs, sites, economics, compression, rig))
    return dated


PADDINGS[replay, 0] = _pad
