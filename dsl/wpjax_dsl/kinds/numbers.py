"""Quantities, maps and whole numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from wpjax import units
from wpjax_dsl import measures, realizations
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds.slot import Slot
from wpjax_dsl.source import SpecError
from wpjax_dsl.values import Quantity, Value, describe, first_cell, quantity

_DATE = re.compile(r"\d{4}(-\d\d?(-\d\d?)?|/\d\d?/\d\d?)( \w+)?")
_CHECK = "Check the value and its unit."


@dataclass(frozen=True)
class Number:
    """A quantity, as a graph node. It is a parameter unless `discrete`.

    Attributes:
        least, most: its range in SI; `least` itself is excluded if `positive`.
        frozen: it is a time that the solver stops at, so nothing that it is computed from can be varied afterwards.
        advice: the remedy for a value above `most`.
        blank: what a map takes where a file has no value; by default that is an error.
    """

    measure: str = "number"
    least: float = 0.0
    most: float = 1e30
    positive: bool = False
    map: bool = False
    discrete: bool = False
    frozen: bool = False
    advice: str = _CHECK
    blank: float | None = None

    def take(self, value: Value, slot: Slot) -> Node:
        found, key, display = quantity(value, f"`{slot.key}`"), slot.key, slot.scope.display
        if self.measure == "time" and _DATE.fullmatch(found.span.text):
            raise SpecError(found.span, f"`{key}` takes a time from time zero, not a date", "Give one such as `2 yr`.")
        if found.dimension != measures.dimension(self.measure):
            raise self._wrong_unit(found, key)
        if np.ndim(found.node.value) and not self.map:
            raise SpecError(
                found.span, f"`{key}` needs a single number, not a map", "Leave out coordinates and `read`."
            )
        realizations.check_use(slot.scope, found)
        if self.blank is not None and realizations.gaps(found.node):
            found = replace(found, node=realizations.filled(found.node, self.blank))
        if (unit := found.unit_text) and units.parse(unit).dimension == found.dimension:
            display.written.setdefault(self.measure, unit)
        self._check_range(found, slot)
        if self.frozen:
            slot.scope.structural(found.node)
        return found.node if self.discrete or self.frozen else slot.scope.parameter(slot.path, found, self.measure)

    def _check_range(self, found: Quantity, slot: Slot) -> None:
        numbers, key, display = np.asarray(found.node.value), slot.key, slot.scope.display
        # Below 1e-40 in SI nothing is physical, and products of such numbers underflow.
        low = (numbers < self.least) | (self.positive & (numbers < 1e-40))
        faulty = (low | ~(numbers <= self.most)) & (slot.within if numbers.ndim else True)
        if not faulty.any():
            return
        index, place = first_cell(np.asarray(faulty))
        bad = float(np.broadcast_to(numbers, faulty.shape)[index])
        if np.isnan(bad):
            raise SpecError(found.span, f"`{key}` has a missing value{place}", "Give every active cell a value.")
        if bad > self.most:
            rule, remedy = f"it cannot be above {display.show(self.most, self.measure)}", self.advice
        elif self.least != 0:
            rule, remedy = f"it cannot be below {display.show(self.least, self.measure)}", _CHECK
        elif self.positive:
            rule, remedy = "it must be positive", "Give a larger value."
        else:
            rule = "it cannot be negative"
            remedy = "Use 0 for none, also in place of a missing-value code." if self.map else "Give zero or more."
        shown = display.show(bad, self.measure) if np.isfinite(bad) else "infinite"
        raise SpecError(found.span, f"`{key}` is {shown}{place}, but {rule}", remedy)

    def _wrong_unit(self, found: Quantity, key: str) -> SpecError:
        if self.measure == "number":
            return SpecError(
                found.span, f"`{key}` is a plain number, but this is {describe(found)}", "Remove the unit."
            )
        remedy = f"Give a {self.measure} in a unit such as {measures.examples(self.measure)}."
        if not found.unit and found.dimension == units.PLAIN:
            return SpecError(found.span, f"`{key}` needs a unit", remedy)
        return SpecError(found.span, f"`{key}` has the wrong unit: `{found.span.text}` is {describe(found)}", remedy)


def positive(measure: str = "number") -> Number:
    """A single quantity above zero."""
    return Number(measure, positive=True)


def fraction(name: str, *, map: bool = False) -> Number:
    """A number from 0 to 1."""
    return Number(most=1.0, map=map, advice=f"Give {name} as a fraction, or if it is in percent, write `%` after it.")


@dataclass(frozen=True)
class Whole:
    """A whole number, as an int. It shapes the model, so it is no parameter."""

    least: int = 1
    most: int = 10**9

    def take(self, value: Value, slot: Slot) -> int:
        found = quantity(value, f"`{slot.key}`")
        number = slot.scope.structural(found.node)
        if (
            found.dimension != units.PLAIN
            or np.ndim(number)
            or not np.isfinite(number)
            or abs(number - round(number)) > 1e-9
        ):
            raise SpecError(
                found.span, f"`{slot.key}` needs a whole number, not `{found.span.text}`", "Give one, with no unit."
            )
        if not self.least <= round(number) <= self.most:
            raise SpecError(
                found.span, f"`{slot.key}` has {number:,.0f}", f"Give a number from {self.least} to {self.most:,}."
            )
        return round(float(number))


DURATION = Number("time", least=1.0, most=1e4 * units.yr, frozen=True)
MOMENT = Number("time", most=1e4 * units.yr, frozen=True)
