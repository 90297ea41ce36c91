"""Rates and pressures over time."""

import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.control import System
from wpjax.physics.field import Field, initial_in_place, is_valid
from wpjax.physics.marching import FIND, Reading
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
        rate, demand: of the field (m³/s). With no demand, that and `plateau_end` are None.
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
        ok: whether the input was valid, every step converged and the balance closed: to 1e-8 on a grid, and
            to 1e-6 in a rectangle.
    """

    time: Array
    rate: Array
    demand: Array | None
    well_rate: Array
    well_cumulative: Array
    cumulative: Array
    recovery: Array
    mean_pressure: Array
    plateau_end: Array | None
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
    return System(field, wells, start, cap, *discounting(economics, horizon), real(tolerance))


def discounting(economics: Economics | None, horizon: Numbers) -> tuple[Array, Array]:
    """The rate at which a run discounts its production, and until when; zeros if there is no price."""
    if economics is None or economics.price is None:
        return real(0.0), real(0.0)
    return discount_rate(economics), lax.stop_gradient(real(horizon))


def stops_for(times: Array, economics: Economics | None, rows: Numbers = None) -> tuple[Array, Array, Array]:
    """The times followed by the run's end; the horizon; and whether the times, or the first `rows`, are in order."""
    horizon = times[-1] if economics is None or economics.horizon is None else economics.horizon
    end = jnp.maximum(times[-1], discounting(economics, horizon)[1])
    padding = rows is not None and jnp.arange(1, len(times)) >= rows
    return jnp.append(times, end), real(horizon), ((jnp.diff(times) > 0) | padding).all() & (times[0] >= 0)


def balance_error(initial: Array, in_place: Array, produced: Array) -> Array:
    """The largest imbalance, relative to production; or while that is lost in rounding, to 1e-5 of what is in place."""
    return lax.stop_gradient(jnp.abs(initial - in_place - produced) / jnp.maximum(produced, 1e-5 * initial)).max()


@kernel()
def forecast_grid(
    field: Field, times: Numbers, economics: Economics | None, tolerance: Numbers, rows: Numbers = None
) -> Forecast:
    """`forecast` for a grid, implicitly in time. Any times past the first `rows` repeat the last."""
    times = lax.stop_gradient(real(times).reshape(-1))
    wells, (start, cap) = connect(field.reservoir, field.fluid, field.wells), limits(field.wells)
    stops, horizon, in_order = stops_for(times, economics, rows)
    system = make_system(field, wells, start, cap, economics, horizon, tolerance)
    valid = is_valid(field, wells) & (cap > 0).all() & in_order
    run = run_field(system, initial_state(system), stops * valid, FIND, 0.0)
    return report(
        times,
        run.readings,
        initial=initial_in_place(field.reservoir, field.fluid),
        plateau_end=jnp.where(run.met, run.plateau_end, 0.0),
        economics=economics,
        flows=(run.state.discounted, start, system.horizon),
        steps=run.steps,
        ok=valid & run.ok,
        balance=BALANCE,
    )


def report(
    times: Array,
    seen: Reading,
    *,
    initial: Array,
    plateau_end: Array,
    economics: Economics | None,
    flows: tuple[Array, Array, Array],
    steps: Array,
    ok: Array,
    balance: float,
) -> Forecast:
    """A forecast from the readings at `stops_for`. `flows` is (discounted production, starts, horizon)."""
    cumulative, (discounted, start, horizon) = seen.produced.sum(axis=1), flows
    error = balance_error(initial, seen.in_place, cumulative)
    ok &= error <= balance
    spoil, npv = jnp.where(ok, 1.0, jnp.nan), None
    if economics is not None and economics.price is not None:
        drilled = ((start > 0) & (start < horizon)) * discount_factor(economics, start)
        npv = spoil * (operating_value(economics, discounted, start, horizon) - economics.well * drilled.sum())
    return Forecast(
        time=times,
        rate=spoil * seen.rate[:-1].sum(axis=1),
        demand=seen.demand[:-1],
        well_rate=spoil * seen.rate[:-1],
        well_cumulative=spoil * seen.produced[:-1],
        cumulative=spoil * cumulative[:-1],
        recovery=spoil * cumulative[:-1] / initial,
        mean_pressure=spoil * seen.mean_pressure[:-1],
        plateau_end=spoil * jnp.where(plateau_end <= times[-1], plateau_end, jnp.inf),
        npv=npv,
        balance_error=error,
        steps=steps,
        ok=ok,
    )
