"""`solve` and `forecast` outside any transform, with the wells and the times padded and the results trimmed."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.physics.field import Field, is_valid
from wpjax.physics.padding import Padded, count_of, padded, with_padding, with_trimmed, without_wells
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.physics.rectangle.steady import solve_rectangle
from wpjax.physics.semisteady import SemiSteady, grid_shape_factor, shape_factor, solve_connections
from wpjax.physics.wells import Connections, Wells, connect, switch
from wpjax.plan.economics import Economics
from wpjax.plan.forecast import TOLERANCE, Forecast, forecast_grid
from wpjax.plan.rectangle.decline import forecast_rectangle
from wpjax.pytree import Numbers, kernel, take
from wpjax.rooms import repeating, room_for

_shape_factor = kernel(brief=True)(shape_factor)


@kernel(brief=True)
def _connected(field: Field, count: Numbers) -> tuple[Connections, Array, Array]:
    wells = connect(field.reservoir, field.fluid, field.wells)
    return switch(wells, jnp.arange(len(wells.cell)) < count), field.demand.at(0.0), is_valid(field, wells)


def _solve_some(field: Field, count: Numbers) -> SemiSteady:
    return solve_connections(without_wells(field), *_connected(field, count))


@kernel(brief=True)
def _with_shape_factor(field: Field, state: SemiSteady) -> SemiSteady:
    return dataclasses.replace(state, shape_factor=grid_shape_factor(field, state))


def _solve_lone(field: Field, count: Numbers) -> SemiSteady:
    return _with_shape_factor(field, _solve_some(field, count))


def pad_solve(wells: Wells) -> Padded:
    """`solve` on a grid."""
    count = count_of(wells)

    def trim(state: SemiSteady, *stack: None) -> Any:
        return with_trimmed(state, "rate productivity", *stack, count)

    return Padded(_solve_lone if count == 1 else _solve_some, padded(wells), (count,), trim)


def _stops(times: Numbers) -> tuple[Numbers, int]:
    """The times with the last repeated, and how many they were."""
    times = np.asarray(times, float).reshape(-1)
    return times[repeating(len(times), room_for(len(times), 64))], len(times)


def _trim_forecast(rows: int, count: int, run: Forecast, *stack: None) -> Any:
    run = with_trimmed(run, "time rate demand cumulative recovery mean_pressure", *stack, rows)
    return with_trimmed(run, "well_rate well_cumulative", *stack, rows, count)


def pad_forecast(
    wells: Wells, times: Numbers, *, economics: Economics | None = None, tolerance: Numbers = TOLERANCE
) -> Padded:
    """`forecast` on a grid."""
    stops, rows = _stops(times)
    trim = functools.partial(_trim_forecast, rows, count_of(wells))
    return Padded(forecast_grid, padded(wells), (stops, economics, tolerance, rows), trim)


def _run(call: Padded, field: Field) -> Any:
    return call.trim(call.function(with_padding(field, call.wells), *call.arguments))


def solve_padded(field: Field | RectangleField) -> Any:
    """The semi-steady state."""
    if not isinstance(field, RectangleField):
        return _run(pad_solve(field.wells), field)
    wells, count = padded_layout(field.wells)
    state = with_trimmed(solve_rectangle(dataclasses.replace(field, wells=wells)), "rate productivity", count)
    if count != 1:
        return state
    area, well = np.prod(field.reservoir.size, dtype=float), take(wells, slice(1))
    return dataclasses.replace(state, shape_factor=_shape_factor(area, well, state.rate, state.productivity))


def forecast_padded(
    field: Field | RectangleField, times: Numbers, economics: Economics | None, tolerance: Numbers
) -> Any:
    """The forecast."""
    if not isinstance(field, RectangleField):
        return _run(pad_forecast(field.wells, times, economics=economics, tolerance=tolerance), field)
    (wells, count), (stops, rows) = padded_layout(field.wells), _stops(times)
    run = forecast_rectangle(dataclasses.replace(field, wells=wells), stops, economics, rows)
    idle = len(stops) - rows + len(wells.at) - count  # each stop is a step, even of no length
    run = dataclasses.replace(run, steps=jax.device_put(np.maximum(np.asarray(run.steps) - idle, 0)))
    return _trim_forecast(rows, count, run)
