"""Units as their size in SI: `300 * units.md * units.ft` is a number of m³.

Oilfield names clash with SI prefixes (`Mcf` is a thousand, `MPa` a million), so every name is listed and none is
derived. `scf` and `sm3` are plain volumes: the fluid's standard conditions say what they hold.
"""

import re
from dataclasses import dataclass

from wpjax.errors import InputError, nearest


@dataclass(frozen=True)
class Dimension:
    """Exponents of length, mass, time, temperature and money."""

    exponents: tuple[float, ...] = (0, 0, 0, 0, 0)

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(tuple(round(a + b, 9) for a, b in zip(self.exponents, other.exponents, strict=True)))

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __pow__(self, power: float) -> "Dimension":
        return Dimension(tuple(round(a * power, 9) for a in self.exponents))


PLAIN = Dimension()
LENGTH, MASS, TIME, TEMPERATURE, MONEY = (Dimension(tuple(int(i == k) for i in range(5))) for k in range(5))
AREA, VOLUME = LENGTH**2, LENGTH**3
PRESSURE = MASS / LENGTH / TIME**2
VISCOSITY = PRESSURE * TIME
RATE = VOLUME / TIME
ENERGY = PRESSURE * VOLUME


@dataclass(frozen=True)
class Unit:
    """A reading r in this unit is `r * size + offset` in SI."""

    size: float
    dimension: Dimension
    offset: float = 0.0


_FT, _DAY, _BBL, _PSI, _ATM, _MD = 0.3048, 86400.0, 0.158987294928, 6894.757293168361, 101325.0, 9.869233e-16
_CF, _YEAR, _BTU = _FT**3, 365.25 * _DAY, 1055.05585262
CURRENCIES = ("USD", "EUR", "GBP", "NOK", "DKK", "CAD", "AUD", "NZD", "JPY", "CNY", "INR", "BRL", "CHF", "IDR", "ISK")

_SIZES: dict[Dimension, dict[str, float]] = {
    PLAIN: {"% percent": 0.01, "ppm": 1e-6},
    LENGTH: {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft feet": _FT, "in inch": _FT / 12, "mi mile": 5280 * _FT},
    AREA: {
        "m2": 1, "km2": 1e6, "ft2": _FT**2, "ha": 1e4, "acre acres": 43560 * _FT**2,
        "md mD": _MD, "darcy Darcy": 1e3 * _MD, "ud uD": 1e-3 * _MD, "nd nD": 1e-6 * _MD,
    },
    VOLUME: {
        "m3 sm3 Sm3 rm3 scm": 1, "L": 1e-3, "ksm3 kSm3 e3m3": 1e3, "MMsm3 MMSm3 MMscm e6m3": 1e6,
        "Gsm3 GSm3 bcm Bcm e9m3": 1e9, "ft3 cf scf SCF rcf": _CF, "Mcf Mscf MCF MSCF mcf mscf": 1e3 * _CF,
        "MMcf MMscf MMCF MMSCF mmcf mmscf": 1e6 * _CF, "Bcf Bscf BCF bcf": 1e9 * _CF, "Tcf Tscf TCF tcf": 1e12 * _CF,
        "bbl stb STB rb RB": _BBL, "Mbbl Mstb MSTB": 1e3 * _BBL, "MMbbl MMstb MMSTB": 1e6 * _BBL,
    },
    RATE: {
        "scfd": _CF / _DAY, "Mcfd Mscfd MCFD MSCFD mcfd mscfd": 1e3 * _CF / _DAY,
        "MMcfd MMscfd MMCFD MMSCFD mmcfd mmscfd": 1e6 * _CF / _DAY, "Bcfd Bscfd": 1e9 * _CF / _DAY,
        "bpd bopd BOPD stbd": _BBL / _DAY, "Mbpd Mbopd": 1e3 * _BBL / _DAY,
    },
    TIME: {
        "s": 1, "min": 60, "h hr hour hours": 3600, "d D day days": _DAY, "week weeks": 7 * _DAY,
        "month months": _YEAR / 12, "yr year years": _YEAR,
    },
    PRESSURE: {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar bara": 1e5, "psi psia": _PSI, "atm": _ATM},
    VISCOSITY: {"cP cp": 1e-3},
    TEMPERATURE: {"K": 1, "degR": 5 / 9},
    MASS: {"kg": 1, "tonne": 1e3, "lb": 0.45359237},
    ENERGY: {
        "J": 1, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9, "kWh": 3.6e6, "MWh": 3.6e9, "GWh": 3.6e12,
        "Btu": _BTU, "MMBtu": 1e6 * _BTU,
    },
    ENERGY / TIME: {"W": 1, "kW": 1e3, "MW": 1e6},
    MONEY: {prefix + name: size for name in CURRENCIES for prefix, size in (("", 1), ("k", 1e3), ("MM", 1e6))},
}  # fmt: skip

TABLE: dict[str, Unit] = {
    **{
        name: Unit(float(size), dimension)
        for dimension, sizes in _SIZES.items()
        for names, size in sizes.items()
        for name in names.split()
    },
    "mPa": Unit(1e-3, PRESSURE),
    "uPa": Unit(1e-6, PRESSURE),
    "psig": Unit(_PSI, PRESSURE, _ATM),
    "barg": Unit(1e5, PRESSURE, _ATM),
    "kPag": Unit(1e3, PRESSURE, _ATM),
    "degC": Unit(1.0, TEMPERATURE, 273.15),
    "degF": Unit(5 / 9, TEMPERATURE, 459.67 * 5 / 9),
}

_AMBIGUOUS = {"Mm3": ("ksm3", "MMsm3"), "Msm3": ("ksm3", "MMsm3"), "MSm3": ("ksm3", "MMsm3")} | {
    f"M{name}": (f"k{name}", f"MM{name}") for name in CURRENCIES
}
_SPELLINGS = str.maketrans({"°": "deg", "º": "deg", "²": "2", "³": "3", "µ": "u", "μ": "u"})


def spelling(name: str) -> str:
    """A name typed with °, ², ³ or µ, as the table spells it."""
    return name.translate(_SPELLINGS)


def find(name: str) -> Unit | None:
    """The unit of this name, if there is one."""
    if name in _AMBIGUOUS:
        thousand, million = _AMBIGUOUS[name]
        raise InputError(
            f"`{name}` is a thousand to some and a million to others",
            f"Write `{thousand}` for a thousand or `{million}` for a million.",
        )
    return TABLE.get(spelling(name))


def parse(text: str) -> Unit:
    """The unit written as names joined by `*` and `/`, with whole powers: `Mscf/d`, `m^3`, `1/psi`."""
    size, dimension = 1.0, PLAIN
    for sign, term in re.findall(r"([*/]?)([^*/]+)", re.sub(r"\s*([*/])\s*|[\s.·]+", lambda m: m[1] or "*", text)):
        name, _, power = term.partition("^")
        unit = Unit(1.0, PLAIN) if name == "1" else find(name)
        if unit is None or not re.fullmatch(r"(-?[0-9])?", power):
            raise InputError(f"`{term}` is not a unit", nearest(name, TABLE).strip())
        if unit.offset:
            if name != text:
                raise InputError(f"`{name}` has an offset, so it cannot be part of `{text}`", "Use an absolute unit.")
            return unit
        exponent = int(power or 1) * (-1 if sign == "/" else 1)
        size, dimension = size * unit.size**exponent, dimension * unit.dimension**exponent
    return Unit(size, dimension)


def __getattr__(name: str) -> float:
    unit = TABLE.get(name)
    if unit is None:
        raise AttributeError(f"`{name}` is not a unit. {nearest(name, TABLE)}".strip())
    if unit.offset:
        raise AttributeError(f"`{name}` has an offset and is no factor. Use units.to_si(reading, {name!r}).")
    return unit.size


def to_si(reading: float, unit: str) -> float:
    """A reading in any unit, such as `degF`, `psig` or `Mscf/d`, in SI. Arrays work too."""
    found = parse(unit)
    return reading * found.size + found.offset


def from_si(value: float, unit: str) -> float:
    """An SI value as a reading in any unit. Arrays work too."""
    found = parse(unit)
    return (value - found.offset) / found.size
