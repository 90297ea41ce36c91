"""What an expression means: a graph node with a dimension, text, or a tuple of these."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wpjax.units import AREA, PLAIN, Dimension
from wpjax_dsl import measures
from wpjax_dsl.graph import Node
from wpjax_dsl.source import Span, SpecError


@dataclass(frozen=True)
class Quantity:
    """A number or a map, in SI.

    Attributes:
        unit: the units that it was written in, as (name, power).
        offset: it was read on a scale with an offset, such as degF, so multiplying it would be ambiguous.
    """

    span: Span
    node: Node
    dimension: Dimension = PLAIN
    unit: tuple[tuple[str, float], ...] = ()
    offset: bool = False

    @property
    def unit_text(self) -> str | None:
        """Its unit as one string, if that is a simple one."""
        powers: dict[str, float] = {}
        for name, power in self.unit:
            powers[name] = powers.get(name, 0) + power
        if any(power not in range(-9, 10) for power in powers.values()):
            return None
        terms = [
            (power, name if abs(power) == 1 else f"{name}^{abs(power):g}") for name, power in powers.items() if power
        ]
        top = "*".join(text for power, text in terms if power > 0) or "1"
        return top + "".join(f"/{text}" for power, text in terms if power < 0) if terms else None


@dataclass(frozen=True)
class Condition:
    """True or false, for the whole field or cell by cell."""

    span: Span
    node: Node


@dataclass(frozen=True)
class Text:
    """A string."""

    span: Span
    text: str


@dataclass(frozen=True)
class Group:
    """A tuple."""

    span: Span
    items: tuple["Value", ...]


Value = Quantity | Condition | Text | Group


def describe(value: Value) -> str:
    """What kind of thing a value is, for a message."""
    if isinstance(value, Quantity):
        measure = measures.measure_of(value.dimension)
        if value.dimension == AREA and not any(name.lower().endswith(("d", "darcy")) for name, _ in value.unit):
            return "an area"
        return (
            "a plain number"
            if measure == "number"
            else f"a {measure or f'quantity in {measures.base_units(value.dimension)}'}"
        )
    if isinstance(value, Group):
        return f"a list of {len(value.items)}"
    return "a condition" if isinstance(value, Condition) else "text"


def quantity(value: Value, needs: str) -> Quantity:
    """`value`, which must be a number or a map."""
    if not isinstance(value, Quantity):
        remedy = "Give a number."
        if isinstance(value, Condition):
            remedy = "Use `region` to give a value where a condition holds."
        elif isinstance(value, Text) and re.search(r"\.[^\W\d]\w*$", value.text):
            remedy = f"For a map from a file, write `read({value.span.text})`, and then its unit if it has one."
        raise SpecError(value.span, f"{needs} needs a number, but `{value.span.text}` is {describe(value)}", remedy)
    return value


def condition(value: Value, needs: str) -> Condition:
    """`value`, which must be true or false."""
    if not isinstance(value, Condition):
        raise SpecError(
            value.span,
            f"{needs} needs a condition, but `{value.span.text}` is {describe(value)}",
            'Write `true`, `false`, or a comparison such as `i > 5` or `read("active.csv") == 1`.',
        )
    return value


def first_cell(faulty: NDArray[np.bool_]) -> tuple[tuple[int, ...], str]:
    """The index of the first true entry in file order, and words that say where it is."""
    if faulty.ndim == 4:
        number = int(faulty.any(axis=(1, 2, 3)).argmax())
        index, place = first_cell(faulty[number])
        return (number, *index), f"{place} of realization {number + 1}"
    index = tuple(int(k) for k in np.argwhere(faulty.T)[0][::-1])
    shown = index if faulty.ndim and faulty.shape[2] > 1 else index[:2]
    return index, f" in cell {tuple(k + 1 for k in shown)}" if index else ""
