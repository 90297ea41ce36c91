"""The kinds of value that a key can take. Each checks a value and turns it into what a statement needs."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from wpjax import units
from wpjax.errors import nearest
from wpjax_dsl import measures, realizations
from wpjax_dsl.graph import Node
from wpjax_dsl.source import SpecError
from wpjax_dsl.values import Condition, Group, Quantity, Text, Value, condition, describe, first_cell, quantity

if TYPE_CHECKING:
    from wpjax_dsl.scope import Scope


@dataclass(frozen=True)
class Slot:
    """Where a value is going.

    Attributes:
        path: the value's path; a tuple's items add `.1`, `.2` and so on.
        within: the cells in which a map is used, and so has to be in range.
    """

    scope: "Scope"
    key: str
    path: str
    within: Any = True


class Kind(Protocol):
    """What a key takes."""

    def take(self, value: Value, slot: Slot) -> Any:
        """Check the value and convert it."""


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
    advice: str = "Check the value and its unit."
    blank: float | None = None

    def take(self, value: Value, slot: Slot) -> Node:
        found, key, display = quantity(value, f"`{slot.key}`"), slot.key, slot.scope.display
        if found.dimension != measures.dimension(self.measure):
            raise self._wrong_unit(found, key)
        numbers = np.asarray(found.node.value)
        if numbers.ndim and not self.map:
            raise SpecError(
                found.span, f"`{key}` needs a single number, not a map", "Leave out coordinates and `read`."
            )
        realizations.check_use(slot.scope, found)
        if self.blank is not None and realizations.gaps(found.node):
            found = replace(found, node=realizations.filled(found.node, self.blank))
            numbers = np.asarray(found.node.value)
        if (unit := found.unit_text) and units.parse(unit).dimension == found.dimension:
            display.written.setdefault(self.measure, unit)
        # Below 1e-40 in SI nothing is physical, and products of such numbers underflow.
        low = (numbers < self.least) | (self.positive & (numbers < 1e-40))
        faulty = (low | ~(numbers <= self.most)) & (slot.within if numbers.ndim else True)
        if faulty.any():
            index, place = first_cell(np.asarray(faulty))
            bad = float(np.broadcast_to(numbers, faulty.shape)[index])
            if np.isnan(bad):
                raise SpecError(found.span, f"`{key}` has a missing value{place}", "Give every active cell a value.")
            shown = display.show(bad, self.measure) if np.isfinite(bad) else "infinite"
            if bad > self.most:
                rule, remedy = f"it cannot be above {display.show(self.most, self.measure)}", self.advice
            elif self.least == 0:
                rule = "it must be positive" if self.positive else "it cannot be negative"
                remedy = (
                    "Give a larger value."
                    if self.positive
                    else "Use 0 for none, also in place of a missing-value code."
                )
                remedy = remedy if self.map or self.positive else "Give zero or more."
            else:
                rule, remedy = (
                    f"it cannot be below {display.show(self.least, self.measure)}",
                    "Check the value and its unit.",
                )
            raise SpecError(found.span, f"`{key}` is {shown}{place}, but {rule}", remedy)
        if self.frozen:
            slot.scope.structural(found.node)
        return found.node if self.discrete or self.frozen else slot.scope.parameter(slot.path, found, self.measure)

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


@dataclass(frozen=True)
class Words:
    """Text in quotes or a bare word, as a str; one of `choices` if there are any."""

    choices: tuple[str, ...] = ()

    def take(self, value: Value, slot: Slot) -> str:
        if not isinstance(value, Text) or not value.text:
            raise SpecError(value.span, f"`{slot.key}` needs a word, or text in quotes", "Put it in quotes.")
        if self.choices and value.text not in self.choices:
            remedy = nearest(value.text, self.choices) + f"The choices are {', '.join(self.choices)}."
            raise SpecError(value.span, f"`{slot.key}` cannot be `{value.text}`", remedy)
        return value.text


@dataclass(frozen=True)
class WordList(Words):
    """One of `Words`, or a tuple of them, as a list."""

    def take(self, value: Value, slot: Slot) -> Any:
        return [Words.take(self, item, slot) for item in (value.items if isinstance(value, Group) else (value,))]


@dataclass(frozen=True)
class File:
    """A path from the spec's folder, as a str."""

    def take(self, value: Value, slot: Slot) -> str:
        return slot.scope.file(Words().take(value, slot))


@dataclass(frozen=True)
class Flag:
    """`true` or `false`, as a bool."""

    def take(self, value: Value, slot: Slot) -> bool:
        if not isinstance(value, Condition) or np.ndim(value.node.value):
            raise SpecError(value.span, f"`{slot.key}` cannot be `{value.span.text}`", "Write `true` or `false`.")
        return bool(slot.scope.structural(value.node))


@dataclass(frozen=True)
class Where:
    """A condition on cells, as a graph node. It is false wherever a file that it reads has no value.

    Attributes:
        ensemble: it may have realizations whatever the spec's studies are, as only those that take them read it.
    """

    ensemble: bool = False

    def take(self, value: Value, slot: Slot) -> Node:
        found = condition(value, f"`{slot.key}`")
        if not self.ensemble:
            realizations.check_use(slot.scope, found)
        return realizations.filled(found.node, False)


@dataclass(frozen=True)
class Several:
    """A tuple of values of the given kinds, of which the first `fewest` are needed. A lone value is a tuple of one."""

    kinds: tuple[Kind, ...]
    shape: str
    fewest: int | None = None

    def take(self, value: Value, slot: Slot) -> tuple[Any, ...]:
        items = value.items if isinstance(value, Group) else (value,)
        if not (self.fewest or len(self.kinds)) <= len(items) <= len(self.kinds):
            raise SpecError(value.span, f"`{slot.key}` cannot be {describe(value)}", f"Write it as {self.shape}.")
        paths = [f"{slot.path}.{k}" for k in range(1, len(items) + 1)] if isinstance(value, Group) else [slot.path]
        return tuple(
            kind.take(item, Slot(slot.scope, slot.key, path))
            for kind, item, path in zip(self.kinds, items, paths, strict=False)
        )


@dataclass(frozen=True)
class ListOf:
    """Any number of tuples of one kind, as a list. A lone tuple is a list of one."""

    kind: Several

    def take(self, value: Value, slot: Slot) -> list[tuple[Any, ...]]:
        items = rows_of(value)
        return [self.kind.take(item, Slot(slot.scope, slot.key, f"{slot.path}.{k}")) for k, item in enumerate(items, 1)]


@dataclass(frozen=True)
class Series:
    """Up to `most` values of one kind, as a tuple. A lone value is a tuple of one."""

    kind: Kind
    most: int

    def take(self, value: Value, slot: Slot) -> tuple[Any, ...]:
        return Several((self.kind,) * self.most, f"a list of at most {self.most:,}", fewest=1).take(value, slot)


def rows_of(value: Value) -> tuple[Value, ...]:
    """The tuples in a list of tuples."""
    return value.items if isinstance(value, Group) and isinstance(value.items[0], Group) else (value,)


DURATION = Number("time", least=1.0, most=1e4 * units.yr, frozen=True)
MOMENT = Number("time", most=1e4 * units.yr, frozen=True)
CELL = Several((Whole(-(10**9)), Whole(-(10**9))), "(i, j), counting from 1")
