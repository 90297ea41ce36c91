"""Say why a field cannot be solved. This runs on the host, outside `jit`."""

from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics.field import Field, initial_potential
from wpjax.physics.gas import Gas
from wpjax.physics.reservoir import Reservoir, is_sound
from wpjax.physics.wells import Fluid, Wells, columns, completion, each
from wpjax.pytree import Numbers, kernel

Show = Callable[[Numbers, str], str]
"""Writes an SI value of some kind (length, pressure, temperature, time, volume or rate) for a reader."""

MOST_FACTOR_BYTES = 4 * 2**30
_SI = {"length": "m", "pressure": "Pa", "temperature": "K", "time": "s", "volume": "m^3", "rate": "m^3/s"}


def show_si(value: Numbers, kind: str) -> str:
    """The default `Show`."""
    return f"{float(value):.5g} {_SI[kind]}"


def check_size(shape: tuple[int, int, int]) -> None:
    """Refuse a grid whose factor would not fit in memory."""
    nx, ny, nz = shape
    needed = 8 * max(nx, ny) * (min(nx, ny) * nz) ** 2
    if needed > MOST_FACTOR_BYTES:
        raise InputError(
            f"solving {nx}×{ny}×{nz} cells needs a factor of {needed / 2**30:.1f} GiB, "
            f"and the limit is {MOST_FACTOR_BYTES // 2**30} GiB",
            "Use fewer layers or larger cells.",
            subject="shape",
        )


@kernel()
def _facts(reservoir: Reservoir, fluid: Fluid, wells: Wells) -> tuple[Array, ...]:
    low, high = (fluid.content(fraction * initial_potential(fluid)) for fraction in (0.5, 1.0))
    own = (each(wells, values) for values in (wells.rw, wells.skin, wells.bhp))
    return is_sound(reservoir), high > low, columns(wells), *completion(reservoir, wells), *own


def check(field: Field, *, show: Show = show_si) -> None:
    """Raise `InputError` with the cause and the remedy if a field cannot be solved.

    Args:
        field: with concrete values, not traced ones.
        show: writes a figure in a message; SI by default.
    """
    check_size(field.reservoir.shape)
    if not field.demand.is_valid():
        raise InputError(
            "the demand is not valid",
            "Give a first rate above zero, no negative rate or growth, and times that ascend from zero.",
            subject="rate",
        )
    check_wells(field.reservoir, field.fluid, field.wells, show)


def check_wells(reservoir: Reservoir, fluid: Fluid, wells: Wells, show: Show) -> None:
    """`check` for a reservoir, its fluid, and wells that exist or might."""
    sound, expands, cell, kh, logarithm, rw, skin, bhp = jax.device_get(_facts(reservoir, fluid, wells))
    initial = float(fluid.initial_pressure)
    if not sound:
        raise InputError(
            "the reservoir has a negative or missing value, a fraction above 1, or a connection that skips a column",
            "Check its rock and its connections.",
            subject="reservoir",
        )
    if not expands:
        raise InputError(
            "the fluid does not expand as its pressure falls", "Check its properties and their units.", subject="fluid"
        )
    if isinstance(fluid, Gas) and initial > (1 + 1e-6) * (top := float(np.asarray(fluid.pressure_range)[1])):
        raise InputError(
            f"the initial pressure, {show(initial, 'pressure')}, is above the gas table, "
            f"which ends at {show(top, 'pressure')}",
            "Extend the table.",
            subject="initial_pressure",
        )

    def refuse(faulty: np.ndarray, subject: str, words: Callable[[int], tuple[str, str]]) -> None:
        if faulty.any():
            item = int(faulty.argmax())
            raise InputError(*words(item), subject=subject, item=item)

    nx, ny, _ = reservoir.shape
    room = np.where(kh > 0, logarithm, np.inf).min(axis=1)
    refuse(
        ((cell < 0) | (cell >= (nx, ny))).any(axis=1),
        "cell",
        lambda _: (f"it lies outside the grid of {nx}×{ny} columns", "Move it inside."),
    )
    refuse(
        ~(kh > 0).any(axis=1),
        "cell",
        lambda _: ("every cell that it opens is inactive", "Move it to rock with pore volume and permeability."),
    )
    refuse(~(rw > 0), "rw", lambda _: ("its radius is not positive", "Give rw above zero."))
    curve = np.array(np.broadcast_arrays(*(wells.back_pressure or (0.0, 1.0))))
    for subject, fine, remedy in (
        ("turbulence", wells.turbulence is None or np.asarray(wells.turbulence) >= 0, "Give zero or more."),
        ("max_rate", wells.max_rate is None or np.asarray(wells.max_rate) > 0, "Give a rate above zero."),
        ("back_pressure", (curve[0] >= 0) & (curve[1] >= 0.5) & (curve[1] <= 1), "Give C ≥ 0, and n from 0.5 to 1."),
    ):
        if not np.all(fine):
            raise InputError(f"its {subject} is out of range", remedy, subject=subject, item=int(np.argmin(fine)))
    refuse(
        (room <= 0) & ~(room + skin > 0),
        "rw",
        lambda n: (
            f"a radius of {show(rw[n], 'length')} makes the well index negative",
            f"In a cell of this size and with this skin, rw must be below "
            f"{show(rw[n] * np.exp(room[n] + skin[n]), 'length')}.",
        ),
    )
    refuse(
        ~(room + skin > 0),
        "skin",
        lambda n: (
            f"a skin of {skin[n]:g} makes the well index negative",
            f"With this cell and radius the skin must be above {-room[n]:.4g}; larger cells allow more.",
        ),
    )
    refuse(
        ~((bhp >= 0) & (bhp < initial)),
        "bhp",
        lambda n: (
            f"its flowing pressure, {show(bhp[n], 'pressure')}, is not between zero and the reservoir's pressure",
            f"Give a bhp below {show(initial, 'pressure')}.",
        ),
    )
