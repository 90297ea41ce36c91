"""Words, paths and conditions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wpjax.errors import nearest
from wpjax_dsl import realizations
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds.slot import Slot
from wpjax_dsl.source import SpecError
from wpjax_dsl.values import Condition, Group, Text, Value, condition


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
