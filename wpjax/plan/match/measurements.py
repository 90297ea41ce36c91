"""What wells were seen to do, and what a field says that they should."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics.demand import Demand
from wpjax.physics.field import Field
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.semisteady import SemiSteady
from wpjax.physics.wells import completion
from wpjax.pytree import Numbers, pytree, ratio, real

_SMALL_RATE = 0.1  # of the mean rate: a smaller one is given the error of this


@pytree
class Measured:
    """The wells' rates and pressures at one time, while all flowed at their `bhp` in semi-steady state.

    Attributes:
        rate: (wells,) at standard conditions, NaN where there is none (m³/s).
        pressure: (wells,) static pressures, NaN where there is none (Pa). On a grid it is that of the well's cells,
            weighted by their kh. A rectangle has no cells, so there it is the mean pressure.
        total: the field's rate at the time (m³/s); by default its demand at time zero.
        rate_error: the standard error of a rate, as a fraction of it, or of a tenth of the mean rate if that is more.
        pressure_error: that of a pressure (Pa); by default 1% of it. Either error may be one for each well.
    """

    rate: Numbers = None
    pressure: Numbers = None
    total: Numbers = None
    rate_error: Numbers = 0.05
    pressure_error: Numbers = None


def check_measured(measured: Measured, wells: int) -> None:
    """Refuse concrete measurements that cannot be those of this many wells."""
    given = {name: np.asarray(getattr(measured, name), float) for name in ("rate", "pressure")}
    given = {name: values for name, values in given.items() if getattr(measured, name) is not None}
    for name, values in given.items():
        if values.shape != (wells,):
            raise ValueError(f"the measured {name}s of {wells} wells cannot have the shape {values.shape}")
        if (faulty := np.isinf(values) | (values < 0 if name == "rate" else values <= 0)).any():
            remedy = "Give NaN where there is no measurement."
            raise InputError(f"the measured {name} is out of range", remedy, subject=name, item=int(faulty.argmax()))
    if all(np.isnan(values).all() for values in given.values()):
        raise InputError("nothing is measured", "Give a rate or a pressure of at least one well.", subject="rate")
    if "rate" in given and (given["rate"] == 0).any() and not (given["rate"] > 0).any():
        raise InputError("every measured rate is zero", "Give the rate of a well that flows.", subject="rate")
    for name in ("total", "rate_error", "pressure_error"):
        if (value := getattr(measured, name)) is not None and not (np.isfinite(value) & np.greater(value, 0)).all():
            raise InputError(f"`{name}` is not a number above zero", "Give one, or leave it out.", subject=name)


def when_measured(field: Field | RectangleField, measured: Measured) -> Field | RectangleField:
    """The field, asked for the rate that it then made."""
    return field if measured.total is None else dataclasses.replace(field, demand=Demand(measured.total))


def predicted(field: Field | RectangleField, state: SemiSteady) -> Array:
    """Each well's rate and static pressure, (2, wells)."""
    if isinstance(field, RectangleField):
        return jnp.stack([state.rate, jnp.full(state.rate.shape, state.mean_pressure)])
    cell, kh, _ = completion(field.reservoir, field.wells)
    return jnp.stack([state.rate, ratio((kh * state.pressure.ravel()[cell]).sum(axis=1), kh.sum(axis=1))])


def misfits(measured: Measured, prediction: Array) -> tuple[Array, Array]:
    """Predicted less measured over the error, (2, wells), which is zero where there is none; and where there is one."""
    given = (jnp.nan if part is None else real(part) for part in (measured.rate, measured.pressure))
    seen = jnp.stack([jnp.broadcast_to(part, prediction.shape[1:]) for part in given])
    known = ~jnp.isnan(seen)
    rate, pressure = seen = jnp.where(known, seen, 0.0)
    rate_error = real(measured.rate_error) * jnp.maximum(rate, _SMALL_RATE * ratio(rate.sum(), known[0].sum()))
    pressure_error = 0.01 * pressure if measured.pressure_error is None else real(measured.pressure_error) + 0 * rate
    return ratio(known * (prediction - seen), jnp.stack([rate_error, pressure_error])) + 0 * prediction, known
