"""The dimension of each kind of quantity, and the unit that a spec's results show it in."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from wpjax import units
from wpjax.measures import UNITS, usual_unit
from wpjax.measures import digits as digits
from wpjax.units import Dimension

IMPERIAL = ("ft", "feet", "in", "inch", "mi", "mile")
_VOLUME_OF_RATE = {"bpd": "bbl", "bopd": "stb", "BOPD": "stb", "Mbpd": "Mbbl", "Mbopd": "Mstb"}


def dimension(measure: str) -> Dimension:
    """What a measure measures."""
    return units.parse(UNITS[measure][2]).dimension


def examples(measure: str) -> str:
    """Units to suggest in a message."""
    return " or ".join(f"`{unit}`" for unit in dict.fromkeys([*UNITS[measure][:2], *["yr"] * (measure == "time")]))


def measure_of(found: Dimension) -> str | None:
    """The commonest measure of a dimension, if there is one."""
    return "volume" if found == units.VOLUME else next((name for name in UNITS if dimension(name) == found), None)


def base_units(found: Dimension) -> str:
    """A dimension in SI base units."""
    powers = zip(("m", "kg", "s", "K", "USD"), found.exponents, strict=True)
    return "*".join(name if power == 1 else f"{name}^{power:g}" for name, power in powers if power)


@dataclass
class Display:
    """Chooses the unit that each measure is shown in.

    Attributes:
        system: "field", "metric" or "si", or None for the units that the spec itself uses.
        written: the first unit that the spec wrote for each measure.
    """

    system: str | None = None
    written: dict[str, str] = field(default_factory=dict)
    currency: str | None = None
    oil: bool = False

    def unit(self, measure: str) -> str:
        """The unit of a measure. A unit stands for a measure that has no name."""
        if measure not in UNITS:
            return measure
        if self.system is None:
            if measure in self.written and measure != "number":
                return self.written[measure]
            if measure == "volume" and (rate := self.written.get("rate")):
                top = _VOLUME_OF_RATE.get(rate) or re.sub(r"/.*|[dD]$", "", rate)
                if top in units.TABLE and units.TABLE[top].dimension == units.VOLUME:
                    return top
        imperial = self.written.get("length") in IMPERIAL
        system = self.system or ("field" if imperial else "metric")
        return self.in_currency(usual_unit(measure, system, oil=self.oil))

    def in_currency(self, unit: str) -> str:
        """A unit that is written with USD, in the spec's currency."""
        return unit.replace("USD", self.currency or "USD")

    def reading(self, value: Any, measure: str) -> Any:
        """An SI number or array in its unit."""
        unit = self.unit(measure)
        return value if "." in unit else units.from_si(value, unit)  # only SI base units have fractional powers

    def show(self, value: float, measure: str) -> str:
        """An SI number for a sentence."""
        if value == math.inf:
            return "not reached"
        return f"{digits(float(self.reading(value, measure)))} {self.unit(measure)}".strip()
