"""A fluid as the table that makes a black-oil simulator solve our equation.

With an ordinary table a simulator takes a well's mobility from its block, which is not the integral that the potential
is. So the deck's pressure is linear in the potential, and its viscosity keeps Bμ equal to the slope of that line. The
line goes through the initial pressure and the lowest flowing one, so for an oil without stress it is the true pressure.
"""

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wpjax import units
from wpjax.errors import InputError
from wpjax.io.export.timeline import Timeline
from wpjax.physics.field import Field, storage
from wpjax.pytree import Numbers, kernel, real

ROWS = 300
_LEAST = 2 * units.bar  # OPM Flow keeps a well's pressure above 1 bar


@dataclass(frozen=True)
class DeckFluid:
    """In SI.

    Attributes:
        pore_volume: the map that holds the fluid.
        true, pressure, volume_factor, viscosity: the table's rows, with the true pressure of each.
        stand_ins: the deck's pressure for the initial one, and for each flowing one.
    """

    pore_volume: NDArray[np.float64]
    true: NDArray[np.float64]
    pressure: NDArray[np.float64]
    volume_factor: NDArray[np.float64]
    viscosity: NDArray[np.float64]
    stand_ins: dict[float, float]


@kernel()
def _states(field: Field, pressures: Numbers) -> tuple[Array, Array, Array]:
    potential = field.fluid.potential(real(pressures))
    return potential, field.fluid.content(potential), storage(field)


def deck_fluid(plan: Timeline) -> DeckFluid:
    """The fluid of a timeline's field, over the pressures that it can meet."""
    reservoir, initial = plan.field.reservoir, float(plan.field.fluid.initial_pressure)
    named = sorted({initial, *(well.bhp for well in plan.wells), *plan.ceiling[plan.ceiling < initial].tolist()})
    if named[-1] > initial or len(named) == 1:
        raise InputError("a well's flowing pressure is not below the initial one", "Lower it.", subject="bhp")
    low, high = named[0], len(named) - 1
    true = np.linspace(max(low - 0.02 * (initial - low), 0.9 * low, 1e-3 * initial), 1.02 * initial, ROWS)
    potential, content, volume = jax.device_get(_states(plan.field, np.append(named, true)))
    slope = (initial - low) / (potential[high] - potential[0])
    pressure = max(low, _LEAST) + slope * (potential - potential[0])

    # An oil's compressibility is per unit of all the pores. A deck with no water has fewer, which must yield as much.
    filled = float(np.sum(np.asarray(reservoir.pore_volume) * np.asarray(reservoir.saturation)) / volume.sum())
    held = (content[high] + (content - content[high]) / filled)[-ROWS:]
    if not held[0] > 0:
        raise InputError(
            "with this compressibility the oil would be gone before the lowest flowing pressure",
            "Check the compressibility and the water saturation.",
            subject="compressibility",
        )
    stand_ins = dict(zip(named, pressure.tolist(), strict=False))
    return DeckFluid(
        filled * volume.reshape(reservoir.shape), true, pressure[-ROWS:], 1 / held, slope * held, stand_ins
    )
