"""Dry gas from PVDG."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpjax import units as u
from wpjax.errors import InputError
from wpjax.io.deck.contents import Contents
from wpjax.io.unit_systems import UnitSystem


class DryGas(NamedTuple):
    """A gas table in SI. A deck has no temperature, so this holds z × temperature (K): divide it by yours."""

    pressure: NDArray[np.float64]
    z_temperature: NDArray[np.float64]
    viscosity: NDArray[np.float64]


def dry_gas(contents: Contents, system: UnitSystem) -> DryGas:
    """The first table of PVDG. Its volume factors are for the deck's own standard conditions."""
    if (record := contents.settings.get("PVDG")) is None:
        raise InputError(f"{contents.path} has no PVDG", "Give the gas a `table` or a `gravity`.", subject="gas")
    if len(record.items) % 3 or len(record.items) < 6:
        remedy = "Give two or more rows of pressure, volume factor and viscosity."
        raise record.fault(f"has {len(record.items)} values", remedy)
    table = np.array([record.real(k) if record.given(k) else np.nan for k in range(len(record.items))]).reshape(-1, 3)
    p, factor, viscosity = table.T
    if not ((table[[0, -1]] > 0).all() and not (table <= 0).any() and (np.diff(p) > 0).all()):
        raise record.fault("needs pressures that rise, and values above zero", "Check it, and its first and last rows.")
    # Defaults are interpolated as a simulator interpolates the table.
    density, viscosity = (np.interp(p, p[~np.isnan(part)], part[~np.isnan(part)]) for part in (1 / factor, viscosity))
    if not (np.diff(density) > 0).all():
        raise record.fault("has a volume factor that does not fall as the pressure rises", "Check it.")
    if not ((viscosity >= 1e-3) & (viscosity <= 1)).all():
        raise record.fault("has a viscosity that is not between 0.001 and 1 cP", "Check it.")
    if "more PVDG" in contents.settings:
        contents.notices.append(f"{record.place}: PVDG has several tables, and the first is used everywhere.")
    temperature, pressure = u.to_si(60.0, "degF"), u.atm
    if standard := contents.settings.get("STCOND"):
        temperature = u.to_si(standard.real(0, u.from_si(temperature, system.degree)), system.degree)
        pressure = standard.real(1, pressure / system.pressure) * system.pressure
        if not (temperature > 0 and pressure > 0):
            raise standard.fault("is out of range", "Give a temperature and an absolute pressure.")
    p, factor = p * system.pressure, system.liquid / system.gas / density
    return DryGas(p, p * factor * temperature / pressure, viscosity * u.cP)
