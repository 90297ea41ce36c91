"""Tuples, and lists of them."""

from dataclasses import dataclass
from typing import Any

from wpjax_dsl.kinds.numbers import Whole
from wpjax_dsl.kinds.slot import Kind, Slot
from wpjax_dsl.source import SpecError
from wpjax_dsl.values import Group, Value, describe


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


CELL = Several((Whole(-(10**9)), Whole(-(10**9))), "(i, j), counting from 1")
