"""Rates and pressures over time."""

import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.control import System
from wpjax.physics.field import Field, initial_in_place, is_valid
from wpjax.physics.marching import FIND
from wpjax.physics.transient import initial_state, run_field
from wpjax.physics.wells import Connections, Wells, connect, each
from wpjax.plan.economics import Economics, discount_factor, discount_rate, operating_value
from wpjax.pytree import Numbers, kernel, pytree, real

TOLERANCE = 1e-3
BALANCE = 1e-8


@pytree
class Forecast:
    """A field over time. Series have one entry for each of `time`, and rates are those just before it.

    Volumes and rates are at standard conditions. If `ok` is false every figure is NaN.

    Attributes:
        rate, demand: of the field (m³/s).
        well_rate, well_cumulative: (times, wells).
        cumulative: the field's production (m³).
        recovery: that as a fraction of what was in place.
        mean_pressure: averaged over pore volume (Pa).
        plateau_end: when the field first falls short after meeting the demand (s). Zero if it never meets it, and
            infinite if it still does at the last time.
        npv: to the horizon or else the last time, less the cost of wells that start after time zero; None
            with no price.
        balance_error: the largest difference between production and depletion, as a fraction of production.
        steps: how many time steps were taken.
        ok: whether the input was valid, every step converged and the balance closed to 1e-8.
    """

    time: Array
    rate: Array
    demand: Array
    well_rate: Array
    well_cumulative: Array
    cumulative: Array
    recovery: Array
    mean_pressure: Array
    plateau_end: Array
    npv: Array | None
    balance_error: Array
    steps: Array
    ok: Array


def limits(wells: Wells) -> tuple[Array, Array]:
    """Each well's start and largest rate."""
    return lax.stop_gradient(each(wells, wells.start)), each(
        wells, jnp.inf if wells.max_rate is None else wells.max_rate
    )


def make_system(
    field: Field,
    wells: Connections,
    start: Array,
    cap: Array,
    economics: Economics | None,
    horizon: Numbers,
    tolerance: Numbers,
) -> System:
    """A system that discounts its production if there is a price."""
    if economics is None or economics.price is None:
        return System(field, wells, start, cap, real(0.0), real(0.0), real(tolerance))
    return System(field, wells, start, cap, discount_rate(economics), lax.stop_gradient(real(horizon)), real(tolerance))


def balance_error(initial: Array, in_place: Array, produced: Array) -> Array:
    """The largest imbalance, relative to production; or while that is lost in rounding, to 1e-5 of what is in place."""
    return lax.stop_gradient(jnp.abs(initial - in_place - produced) / jnp.maximum(produced, 1e-5 * initial)).max()


@kernel()
def forecast(
    field: Field, times: Numbers, *, economics: Economics | None = None, tolerance: Numbers = TOLERANCE
) -> Forecast:
    """Run a field from its initial pressure, implicitly in time and with error control.

    While the field can exceed the demand, every open well makes the same fraction of what it could; then all flow at
    their lowest pressures. Works under `jit` and `vmap`, and has first derivatives in both modes with respect to
    everything but the times, the wells' starts, the demand's dates and the horizon.

    Args:
        field: its wells' `start` and `max_rate` apply.
        times: ascending times to report at (s). They do not set the accuracy.
        economics: with a price, gives the NPV.
        tolerance: the relative error allowed in one step.
    """
    times = lax.stop_gradient(real(times).reshape(-1))
    wells, (start, cap) = connect(field.reservoir, field.fluid, field.wells), limits(field.wells)
    horizon = times[-1] if economics is None or economics.horizon is None else economics.horizon
    system = make_system(field, wells, start, cap, economics, horizon, tolerance)
    valid = is_valid(field, wells) & (cap > 0).all() & (jnp.diff(times) > 0).all() & (times[0] >= 0)
    stops = jnp.append(times, jnp.maximum(times[-1], system.horizon)) * valid
    run = run_field(system, initial_state(system), stops, FIND, 0.0)

    seen, initial = run.readings, initial_in_place(field.reservoir, field.fluid)
    cumulative = seen.produced.sum(axis=1)
    error = balance_error(initial, seen.in_place, cumulative)
    ok = valid & run.ok & (error <= BALANCE)
    spoil, npv = jnp.where(ok, 1.0, jnp.nan), None
    if economics is not None and economics.price is not None:
        drilled = ((start > 0) & (start < system.horizon)) * discount_factor(economics, start)
        npv = spoil * (
            operating_value(economics, run.state.discounted, start, system.horizon) - economics.well * drilled.sum()
        )
    return Forecast(
        time=times,
        rate=spoil * seen.rate[:-1].sum(axis=1),
        demand=seen.demand[:-1],
        well_rate=spoil * seen.rate[:-1],
        well_cumulative=spoil * seen.produced[:-1],
        cumulative=spoil * cumulative[:-1],
        recovery=spoil * cumulative[:-1] / initial,
        mean_pressure=spoil * seen.mean_pressure[:-1],
        plateau_end=spoil * jnp.where(run.met, jnp.where(run.plateau_end <= times[-1], run.plateau_end, jnp.inf), 0.0),
        npv=npv,
        balance_error=error,
        steps=run.steps,
        ok=ok,
    )
