"""`solve` and `forecast` outside any transform, with the wells and the times padded and the results trimmed."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.physics.field import Field, is_valid
from wpjax.physics.padding import count_of, repeating, room_for, trimmed, with_padding, without_wells
from wpjax.physics.rectangle.field import Layout, RectangleField
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.physics.rectangle.steady import solve_rectangle
from wpjax.physics.semisteady import SemiSteady, shape_factor, solve_connections
from wpjax.physics.wells import Connections, connect, switch
from wpjax.plan.economics import Economics
from wpjax.plan.forecast import Forecast, forecast_grid
from wpjax.plan.rectangle.decline import forecast_rectangle
from wpjax.pytree import Numbers, kernel

_shape_factor = kernel(brief=True)(shape_factor)


@kernel(brief=True)
def _connected(field: Field, count: Numbers) -> tuple[Connections, Array, Array]:
    wells = connect(field.reservoir, field.fluid, field.wells)
    return switch(wells, jnp.arange(len(wells.cell)) < count), field.demand.at(0.0), is_valid(field, wells)


def solve_padded(field: Field | RectangleField) -> SemiSteady:
    """The semi-steady state."""
    if isinstance(field, RectangleField):
        wells, count = padded_layout(field.wells)
        state, area = solve_rectangle(dataclasses.replace(field, wells=wells)), np.prod(field.reservoir.size)
    else:
        count, whole = count_of(field.wells), with_padding(field)
        state = solve_connections(without_wells(whole), *_connected(whole, count))
        area = np.asarray(field.reservoir.area)[np.asarray(state.drained).any(axis=2)].sum()
    rate, productivity = trimmed((state.rate, state.productivity), count)
    well = Layout(None, field.wells.rw, skin=field.wells.skin, turbulence=field.wells.turbulence)
    lone = _shape_factor(jax.device_put(np.float64(area)), well, rate, productivity) if count == 1 else None
    return dataclasses.replace(state, rate=rate, productivity=productivity, shape_factor=lone)


def forecast_padded(
    field: Field | RectangleField, times: Numbers, economics: Economics | None, tolerance: Numbers
) -> Forecast:
    """The forecast. The last time is repeated."""
    times = np.asarray(times, float).reshape(-1)
    rows, stops = len(times), times[repeating(len(times), room_for(len(times), 64))]
    if isinstance(field, RectangleField):
        wells, count = padded_layout(field.wells)
        run = forecast_rectangle(dataclasses.replace(field, wells=wells), stops, economics, rows)
        idle = len(stops) - rows + len(wells.at) - count  # each stop is a step, even of no length
        run = dataclasses.replace(run, steps=jax.device_put(np.maximum(np.asarray(run.steps) - idle, 0)))
    else:
        count, run = count_of(field.wells), forecast_grid(with_padding(field), stops, economics, tolerance, rows)
    series = ("time", "rate", "demand", "cumulative", "recovery", "mean_pressure")
    return dataclasses.replace(
        run,
        **trimmed({name: getattr(run, name) for name in series}, rows),
        **trimmed({name: getattr(run, name) for name in ("well_rate", "well_cumulative")}, rows, count),
    )
