"""The kinds of quantity that results hold, their usual units, and how their numbers are written for a reader."""

import math
from collections.abc import Sequence

SYSTEMS = ("field", "metric", "si")
UNITS = {
    "number": ("", "", ""),
    "length": ("ft", "m", "m"),
    "permeability": ("md", "md", "m^2"),
    "permeability-thickness": ("md*ft", "md*m", "m^3"),
    "pore volume": ("bbl", "m^3", "m^3"),
    "pressure": ("psia", "bar", "Pa"),
    "compressibility": ("1/psi", "1/bar", "1/Pa"),
    "temperature": ("degF", "degC", "K"),
    "viscosity": ("cP", "cP", "Pa*s"),
    "time": ("d", "d", "s"),
    "yearly rate": ("%/yr", "%/yr", "1/s"),
    "volume": ("MMscf", "sm3", "m^3"),
    "rate": ("Mscf/d", "sm3/d", "m^3/s"),
    "turbulence factor": ("d/Mscf", "d/sm3", "s/m^3"),
    "money": ("USD", "USD", "USD"),
    "price": ("USD/Mscf", "USD/sm3", "USD/m^3"),
    "running cost": ("USD/yr", "USD/yr", "USD/s"),
    "area": ("acre", "km2", "m^2"),
    "density of wells": ("1/mi^2", "1/km^2", "1/m^2"),
    "rock volume": ("acre*ft", "m^3", "m^3"),
    "productivity index": ("bbl/d/psi", "sm3/d/bar", "m^3/s/Pa"),
    "pressure difference": ("psi", "bar", "Pa"),
    "energy": ("GWh", "GWh", "J"),
    "power": ("MW", "MW", "W"),
    "energy price": ("USD/MWh", "USD/MWh", "USD/J"),
    "mass rate": ("lb/hr", "kg/s", "kg/s"),
    "heat flux": ("Btu/hr/ft^2", "W/m^2", "W/m^2"),
    "thermal conductivity": ("Btu/hr/ft/degR", "W/m/K", "W/m/K"),
    "heat capacity per volume": ("Btu/ft^3/degR", "MJ/m^3/K", "J/m^3/K"),
    "productivity index of a block": ("m^3", "m^3", "m^3"),
}
_FOR_OIL = {"volume": "stb", "rate": "stb/d", "price": "USD/stb", "turbulence factor": "d/stb"}


def usual_unit(measure: str, system: str, *, oil: bool = False) -> str:
    """A measure's unit in one of `SYSTEMS`, with money in USD."""
    unit = UNITS[measure][SYSTEMS.index(system)]
    return _FOR_OIL.get(measure, unit) if oil and system == "field" else unit


def digits(value: float) -> str:
    """Five or more significant figures, grouped for reading."""
    if value != 0 and not 1e-3 <= abs(value) < 1e15:
        return f"{value:.4e}"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"


def aligned(readings: Sequence[float | None]) -> list[str]:
    """The entries of a column, with their decimal points in line. What is missing or never reached is a dash."""
    largest = max((abs(reading) for reading in readings if reading and abs(reading) < math.inf), default=1.0)
    places = max(0, 4 - math.floor(math.log10(largest)))
    return [
        "-" if r is None or r == math.inf else f"{r:,.{places}f}" if 1e-3 <= largest < 1e15 else digits(r)
        for r in readings
    ]
