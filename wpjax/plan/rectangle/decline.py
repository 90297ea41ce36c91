"""A rectangle's forecast, and what new wells in it are worth."""

import dataclasses

import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import initial_in_place, initial_potential
from wpjax.physics.marching import Reading
from wpjax.physics.rectangle.decline import Depletion, deplete
from wpjax.physics.rectangle.field import Layout, RectangleField, spread, together
from wpjax.physics.rectangle.influence import productivity
from wpjax.physics.rectangle.interference import inflow_of
from wpjax.physics.rectangle.steady import storage_of
from wpjax.plan.economics import Economics
from wpjax.plan.forecast import Forecast, discounting, report, stops_for
from wpjax.pytree import Numbers, kernel, pytree, real

_BALANCE = 1e-6  # production and pressure are integrated apart, so this tests the steps


@pytree
class Worth:
    """A rectangle with some new wells, to the horizon.

    Attributes:
        productivity: J_D, summed over all its wells.
        npv: of the whole field, less the cost of the new wells.
        recovery: the fraction of what was in place that is produced.
    """

    productivity: Array
    npv: Array
    recovery: Array


@kernel()
def forecast_rectangle(
    field: RectangleField, times: Numbers, economics: Economics | None, rows: Numbers = None
) -> Forecast:
    """`forecast` for a rectangle. Any times past the first `rows` repeat the last."""
    times, fluid = lax.stop_gradient(real(times).reshape(-1)), field.fluid
    (inflow, valid), start, storage = inflow_of(field), lax.stop_gradient(spread(field.wells).start), storage_of(field)
    stops, horizon, in_order = stops_for(times, economics, rows)
    tank = Depletion(fluid, storage, inflow, start, field.demand, *discounting(economics, horizon))
    seen, steps = deplete(tank, jnp.where(valid & in_order, stops, 0.0))

    potential, initial = seen.floor + seen.drawdown, initial_in_place(field.reservoir, fluid)
    in_place = initial - storage * (fluid.content(initial_potential(fluid)) - fluid.content(potential))
    plateau_end = jnp.where(seen.plateau_end[-1] < 0, jnp.inf, seen.plateau_end[-1])
    made = report(
        times,
        Reading(seen.rate, seen.produced, seen.demand, in_place, fluid.pressure(potential)),
        initial=initial,
        plateau_end=jnp.where(seen.met[-1] > 0, plateau_end, 0.0),
        economics=economics,
        flows=(seen.discounted[-1], start, tank.horizon),
        steps=jnp.nan_to_num(steps).astype(int),
        ok=valid & in_order & jnp.isfinite(steps),
        balance=_BALANCE,
    )
    return dataclasses.replace(made, demand=None, plateau_end=None) if field.demand is None else made


def worth_of(field: RectangleField, economics: Economics, drilled: Numbers, total: Array) -> Worth:
    """The worth of a field whose J_D is `total`, of whose wells `drilled` are paid for at time zero."""
    if economics.price is None or economics.horizon is None:
        raise ValueError("the economics need a price and a horizon")
    run = forecast_rectangle(field, real(economics.horizon)[None], economics)
    return Worth(total, real(run.npv) - drilled * real(economics.well), run.recovery[0])


@kernel()
def evaluate_layout(field: RectangleField, new: Layout, economics: Economics) -> Worth:
    """What a rectangle is worth with some new wells, each paid for when it starts.

    Works under `jit`, `vmap` and `grad`, with respect to positions too. Invalid input gives NaN.

    Args:
        field: with the wells that it already has, if any.
        new: the wells to add.
        economics: with a price and a horizon.
    """
    wells = together(field.wells, new)
    total, drilled = productivity(field.reservoir, wells).sum(), (spread(new).start <= 0).sum()
    return worth_of(dataclasses.replace(field, wells=wells), economics, drilled, total)
