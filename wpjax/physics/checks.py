"""Say why a field cannot be solved. This runs on the host, outside `jit`."""

from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics.demand import Demand
from wpjax.physics.field import Field, expands
from wpjax.physics.gas import Gas
from wpjax.physics.padding import count_of, padded, site_room
from wpjax.physics.rectangle.field import Layout
from wpjax.physics.reservoir import Reservoir, is_sound
from wpjax.physics.solver import check_size
from wpjax.physics.wells import Fluid, Wells, completion
from wpjax.pytree import Numbers, kernel

Show = Callable[[Numbers, str], str]
"""Writes an SI value of some kind (length, pressure, temperature, time, volume or rate) for a reader."""

_FEW_CELLS = 20_000
_SI = {"length": "m", "pressure": "Pa", "temperature": "K", "time": "s", "volume": "m^3", "rate": "m^3/s"}


def show_si(value: Numbers, kind: str) -> str:
    """The default `Show`."""
    return f"{float(value):.5g} {_SI[kind]}"


def _refuse(faulty: Numbers, subject: str, words: Callable[[int], tuple[str, str]]) -> None:
    if np.any(faulty):
        item = int(np.argmax(faulty))
        raise InputError(*words(item), subject=subject, item=item)


def check_demand(demand: Demand) -> None:
    """Refuse a demand that is not valid."""
    if not demand.is_valid():
        raise InputError(
            "the demand is not valid",
            "Give a first rate above zero, no negative rate or growth, and times that ascend from zero.",
            subject="rate",
        )


def check_fluid(fluid: Fluid, show: Show) -> None:
    """Refuse a fluid that is not valid."""
    if not expands(fluid):
        raise InputError(
            "the fluid does not expand as its pressure falls, or its stress is out of range",
            "Check its properties and their units.",
            subject="fluid",
        )
    initial = float(fluid.initial_pressure)
    if isinstance(fluid, Gas) and initial > (1 + 1e-6) * (top := float(np.asarray(fluid.pressure_range)[1])):
        raise InputError(
            f"the initial pressure, {show(initial, 'pressure')}, is above the gas table, "
            f"which ends at {show(top, 'pressure')}",
            "Extend the table.",
            subject="initial_pressure",
        )


def check_settings(wells: Wells | Layout, fluid: Fluid | None, show: Show) -> None:
    """Refuse what is wrong with wells wherever they stand. Flowing pressures are looked at if there is a fluid."""
    _refuse(~(np.asarray(wells.rw) > 0), "rw", lambda _: ("its radius is not positive", "Give rw above zero."))
    if wells.turbulence is not None:
        words = ("its turbulence is out of range", "Give zero or more.")
        _refuse(~(np.asarray(wells.turbulence) >= 0), "turbulence", lambda _: words)
    if wells.max_rate is not None:
        words = ("its max_rate is out of range", "Give a rate above zero.")
        _refuse(~(np.asarray(wells.max_rate) > 0), "max_rate", lambda _: words)
    if fluid is not None:
        bhp, initial = np.ravel(np.asarray(wells.bhp, float)), float(fluid.initial_pressure)
        _refuse(
            ~((bhp >= 0) & (bhp < initial)),
            "bhp",
            lambda n: (
                f"its flowing pressure, {show(bhp[n], 'pressure')}, is not between zero and the reservoir's pressure",
                f"Give a bhp below {show(initial, 'pressure')}.",
            ),
        )


@kernel(brief=True)
def _facts(reservoir: Reservoir, wells: Wells) -> tuple[Array, ...]:
    return is_sound(reservoir), *completion(reservoir, wells)[1:]


def check_grid(field: Field, show: Show) -> None:
    """`check` for a grid."""
    check_size(field.reservoir.shape)
    check_demand(field.demand)
    check_wells(field.reservoir, field.fluid, field.wells, show)


def check_wells(reservoir: Reservoir, fluid: Fluid, wells: Wells, show: Show, *, dry: bool = False) -> None:
    """`check` for a reservoir, its fluid, and wells that exist or might. If `dry`, a well may open no active cell."""
    count, (nx, ny, nz) = count_of(wells), reservoir.shape
    alike = nx * ny * nz <= _FEW_CELLS and wells.connections is None  # then wells and sites share one compilation
    some = padded(wells, site_room(max(count, alike * nx * ny), reservoir.shape))
    sound, kh, logarithm = jax.device_get(_facts(reservoir, some))
    cell, kh, logarithm, rw, skin = (part[:count] for part in (some.cell, kh, logarithm, some.rw, some.skin))
    if not sound:
        raise InputError(
            "the reservoir has a negative or missing value, a fraction above 1, or a connection that skips a column",
            "Check its rock and its connections.",
            subject="reservoir",
        )
    check_fluid(fluid, show)
    room = np.where(kh > 0, logarithm, np.inf).min(axis=1)
    _refuse(
        ((cell < 0) | (cell >= (nx, ny))).any(axis=1),
        "cell",
        lambda _: (f"it lies outside the grid of {nx}×{ny} columns", "Move it inside."),
    )
    _refuse(
        ~(kh > 0).any(axis=1) & (not dry),
        "cell",
        lambda _: ("every cell that it opens is inactive", "Move it to rock with pore volume and permeability."),
    )
    if len(cell):
        check_settings(wells, fluid, show)
    coefficient, exponent = np.broadcast_arrays(*(wells.back_pressure or (0.0, 1.0)))
    _refuse(
        ~((coefficient >= 0) & (exponent >= 0.5) & (exponent <= 1)),
        "back_pressure",
        lambda _: ("its back_pressure is out of range", "Give C ≥ 0, and n from 0.5 to 1."),
    )
    if wells.connections is not None:
        words = ("a connection factor is negative", "In its COMPDAT, give a smaller diameter or a larger skin.")
        _refuse(~(np.asarray(wells.connections.index) >= 0).all(axis=1), "connections", lambda _: words)
    _refuse(
        (room <= 0) & ~(room + skin > 0),
        "rw",
        lambda n: (
            f"a radius of {show(rw[n], 'length')} makes the well index negative",
            f"In a cell of this size and with this skin, rw must be below "
            f"{show(rw[n] * np.exp(room[n] + skin[n]), 'length')}.",
        ),
    )
    _refuse(
        ~(room + skin > 0),
        "skin",
        lambda n: (
            f"a skin of {skin[n]:g} makes the well index negative",
            f"With this cell and radius the skin must be above {-room[n]:.4g}; larger cells allow more.",
        ),
    )
