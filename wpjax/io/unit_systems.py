"""The two systems of units that decks are read and written in."""

from dataclasses import dataclass

from wpjax import units
from wpjax.errors import InputError


@dataclass(frozen=True)
class UnitSystem:
    """A deck's units, as their sizes in SI. Time is in days and viscosity in cP in either system.

    Attributes:
        grid: that of lengths in the geometry, which GRIDUNIT can change.
        liquid: that of pore volumes too.
    """

    name: str
    length_name: str
    grid: float
    pressure: float
    liquid: float
    gas: float
    degree: str

    @property
    def length(self) -> float:
        """The size of the unit of that name."""
        return units.parse(self.length_name).size

    @property
    def transmissibility(self) -> float:
        """That of a connection factor too."""
        return float(units.cP * self.liquid / units.day / self.pressure)


_SYSTEMS = {
    "METRIC": UnitSystem("METRIC", "m", units.m, units.bar, units.m3, units.m3, "degC"),
    "FIELD": UnitSystem("FIELD", "ft", units.ft, units.psi, units.bbl, units.Mscf, "degF"),
}


def unit_system(name: str) -> UnitSystem:
    """The system with this name, in any letter case."""
    if name.upper() not in _SYSTEMS:
        raise InputError(f"a deck's units cannot be `{name}`", "Give field or metric.", subject="units")
    return _SYSTEMS[name.upper()]
