"""The kinds of quantity that specs hold and studies report, and the units that each is shown in."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from wpjax import units
from wpjax.units import Dimension

SYSTEMS = ("field", "metric", "si")
IMPERIAL = ("ft", "feet", "in", "inch", "mi", "mile")
_UNITS = {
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
_VOLUME_OF_RATE = {"bpd": "bbl", "bopd": "stb", "BOPD": "stb", "Mbpd": "Mbbl", "Mbopd": "Mstb"}


def dimension(measure: str) -> Dimension:
    """What a measure measures."""
    return units.parse(_UNITS[measure][2]).dimension


def examples(measure: str) -> str:
    """Units to suggest in a message."""
    return " or ".join(f"`{unit}`" for unit in dict.fromkeys(_UNITS[measure][:2]))


def measure_of(found: Dimension) -> str | None:
    """The commonest measure of a dimension, if there is one."""
    return "volume" if found == units.VOLUME else next((name for name in _UNITS if dimension(name) == found), None)


def base_units(found: Dimension) -> str:
    """A dimension in SI base units."""
    powers = zip(("m", "kg", "s", "K", "USD"), found.exponents, strict=True)
    return "*".join(name if power == 1 else f"{name}^{power:g}" for name, power in powers if power)


def digits(value: float) -> str:
    """Five or more significant figures, grouped for reading."""
    if value != 0 and not 1e-3 <= abs(value) < 1e15:
        return f"{value:.4e}"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"


@dataclass
class Display:
    """Chooses the unit that each measure is shown in.

    Attributes:
        system: one of `SYSTEMS`, or None for the units that the spec itself uses.
        written: the first unit that the spec wrote for each measure.
    """

    system: str | None = None
    written: dict[str, str] = field(default_factory=dict)
    currency: str | None = None
    oil: bool = False

    def unit(self, measure: str) -> str:
        """The unit of a measure."""
        if self.system is None:
            if measure in self.written and measure != "number":
                return self.written[measure]
            if measure == "volume" and (rate := self.written.get("rate")):
                top = _VOLUME_OF_RATE.get(rate) or re.sub(r"/.*|[dD]$", "", rate)
                if top in units.TABLE and units.TABLE[top].dimension == units.VOLUME:
                    return top
        imperial = self.written.get("length") in IMPERIAL
        system = self.system or ("field" if imperial else "metric")
        unit = _UNITS[measure][SYSTEMS.index(system)]
        if self.oil and system == "field":
            unit = _FOR_OIL.get(measure, unit)
        return self.in_currency(unit)

    def in_currency(self, unit: str) -> str:
        """A unit that is written with USD, in the spec's currency."""
        return unit.replace("USD", self.currency or "USD")

    def reading(self, value: Any, measure: str) -> Any:
        """An SI number or array in its unit."""
        return units.from_si(value, self.unit(measure))

    def show(self, value: float, measure: str) -> str:
        """An SI number for a sentence."""
        if value == math.inf:
            return "not reached"
        return f"{digits(float(self.reading(value, measure)))} {self.unit(measure)}".strip()
