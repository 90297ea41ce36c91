"""The units of a figure, and the numbers along its axes."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, MaxNLocator
from numpy.typing import NDArray

from wpjax.errors import InputError, nearest
from wpjax.measures import SYSTEMS, UNITS, usual_unit
from wpjax.pytree import Numbers
from wpjax.units import CURRENCIES, from_si, parse

Units: TypeAlias = str | Mapping[str, str]
"""A system, "field", "metric" or "si"; or units by quantity, such as {"time": "yr"}, with the rest metric."""

Reals = NDArray[np.float64]
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MULTIPLES = {0: "", 6: "million", 9: "billion"}


def unit_system(system: str, *, oil: bool = False, currency: str = "USD") -> dict[str, str]:
    """The unit of each quantity, to change and pass as any figure's `units`.

    Args:
        system: "field", "metric" or "si".
        oil: in field units, gives volumes in barrels and not in cubic feet.
        currency: that of the economics.
    """
    if system not in SYSTEMS:
        raise InputError(f"`{system}` is not a system of units", f"Give one of {', '.join(SYSTEMS)}.", subject="units")
    if currency not in CURRENCIES:
        raise InputError(f"`{currency}` is not a currency", f"Give one of {', '.join(CURRENCIES)}.", subject="currency")
    return {measure: usual_unit(measure, system, oil=oil).replace("USD", currency) for measure in UNITS}


class Scale:
    """Reads SI values in a figure's units."""

    def __init__(self, units: Units) -> None:
        self.units = unit_system(units) if isinstance(units, str) else unit_system("metric") | dict(units)
        for measure, unit in self.units.items():
            if measure not in UNITS:
                remedy = nearest(measure, UNITS) + "`unit_system` lists them."
                raise InputError(f"`{measure}` is not a quantity", remedy, subject="units")
            if parse(unit).dimension != parse(UNITS[measure][2]).dimension:
                remedy = f"Give one such as `{UNITS[measure][1]}`."
                raise InputError(f"`{unit}` is not a unit of {measure}", remedy, subject="units")

    def __call__(self, values: Numbers, measure: str) -> Reals:
        """Values in the unit of their measure."""
        array: Numbers = np.asarray(values, float)
        return np.asarray(from_si(array, self.units[measure]))

    def name(self, axis: Axis, title: str, measure: str) -> None:
        """`name_axis`, with the unit of a measure."""
        name_axis(axis, title, self.units[measure])


class Grouped(Formatter):
    """Ticks in full, with no offset, over a power of ten that the axis's name gives."""

    def __init__(self, power: int = 0) -> None:
        self.size = 10.0**power

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{x / self.size:,.12g}")

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        """With as many decimals as tell them apart."""
        ticks = np.asarray(values) / self.size
        slack = 1e-3 * (np.abs(np.diff(ticks)).min() if len(ticks) > 1 else np.abs(ticks).sum())
        places = next((n for n in range(12) if np.all(np.abs(ticks.round(n) - ticks) <= slack)), 12)
        return [self.fix_minus(f"{tick:z,.{places}f}") for tick in ticks]


def pretty(unit: str) -> str:
    """A unit as it is printed: md·ft, m³."""
    return unit.replace("^2", "²").replace("^3", "³").replace("sm3", "sm³").replace("km2", "km²").replace("*", "·")


def power_for(largest: float) -> int:
    """The power of ten to take out of numbers up to this size, so that they are short."""
    return 0 if largest == 0 or 1e-3 <= largest < 2e6 else 3 * math.floor(math.log10(largest / 2) / 3)


def with_unit(title: str, unit: str, power: int = 0) -> str:
    """Such as "NPV [million USD]"."""
    shown = f"{_MULTIPLES.get(power, '10' + str(power).translate(_RAISED))} {pretty(unit)}".strip()
    return f"{title} [{shown}]" if shown else title


def name_axis(axis: Axis, title: str, unit: str = "") -> None:
    """Name an axis that has all its data, and number it."""
    power = power_for(float(np.abs(axis.get_view_interval()).max()))
    axis.set_major_formatter(Grouped(power))
    if axis.axis_name == "x":  # type: ignore[attr-defined]
        widest = max(map(len, Grouped(power).format_ticks(list(axis.get_majorticklocs()))))
        inches = axis.axes.get_position().width * axis.axes.figure.bbox.width / axis.axes.figure.dpi
        axis.set_major_locator(MaxNLocator(int(np.clip(inches / (0.085 * widest + 0.25), 1, 8)), steps=[1, 2, 5, 10]))
    axis.set_label_text(with_unit(title, unit, power), parse_math=False, usetex=False)


def count_axis(axis: Axis, title: str) -> None:
    """Name an axis of whole numbers."""
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter(Grouped())
    axis.set_label_text(title)
