"""Weighted maximum coverage: choose a few sets whose union weighs the most. This is host work."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.geometry import clash

Integers = NDArray[np.integer[Any]]
Reals = NDArray[np.float64]
Flags = NDArray[np.bool_]
TIE = 1e-9


def _whole(values: Reals) -> tuple[NDArray[np.uint64], float]:
    """Values as integers that add up to about 2^62 or less, and the size of one."""
    unit = 2.0 ** (int(np.frexp(max(values.sum(), 1e-250))[1]) - 62)
    return (values / unit).astype(np.int64).view(np.uint64), unit


@dataclass(frozen=True)
class Sets:
    """Sets that are each a few runs of consecutive elements, so that their sums are differences of prefix sums.

    The sums are of integers. They may wrap round, but their differences are exact.

    Attributes:
        size: the number of elements.
        first: (sets + 1,) where each set's runs begin in `start` and `stop`.
        start, stop: of each run, its first element and the one after its last. A set's runs do not overlap.
    """

    size: int
    first: Integers
    start: Integers
    stop: Integers

    def __len__(self) -> int:
        return len(self.first) - 1

    @property
    def work(self) -> int:
        """About how many nanoseconds `sums` takes. Budgets go by this and not by the clock, so that runs repeat."""
        return 30_000 + 2 * len(self.start) + 8 * self.size + 30 * len(self)

    @functools.cached_property
    def _matrices(self) -> tuple[Any, Any]:
        from scipy.sparse import csr_array

        ones, first, shape = (
            np.ones(len(self.start), np.uint64),
            self.first.astype(np.int32),
            (len(self), self.size + 1),
        )
        return csr_array((ones, self.start, first), shape), csr_array((ones, self.stop, first), shape)

    @functools.cached_property
    def _transposes(self) -> tuple[Any, Any]:
        return self._matrices[0].T, self._matrices[1].T

    def sums(self, values: Reals) -> Reals:
        """For each set, the sum of its elements' values, which must not be negative."""
        (whole, unit), (starts, stops), before = _whole(values), self._matrices, np.zeros(self.size + 1, np.uint64)
        np.cumsum(whole, out=before[1:])
        return np.asarray((stops @ before - starts @ before).view(np.int64) * unit)

    def spread(self, values: Reals) -> Reals:
        """For each element, the sum of the values of the sets that hold it."""
        (whole, unit), (starts, stops) = _whole(values), self._transposes
        return np.asarray(np.cumsum(starts @ whole - stops @ whole)[:-1].view(np.int64) * unit)

    def members(self, first: int, last: int | None = None) -> Integers:
        """The elements of one set, or of each from `first` to `last` in turn."""
        runs = slice(self.first[first], self.first[(first if last is None else last) + 1])
        return ranges(self.start[runs], self.stop[runs])

    def take(self, sets: Integers) -> "Sets":
        """Some of the sets."""
        first = self.first.astype(np.int32)
        runs, counts = ranges(first[sets], first[sets + 1]), np.diff(first)[sets]
        return Sets(self.size, np.append(0, np.cumsum(counts)), self.start[runs], self.stop[runs])

    def merged(self, kept: Flags) -> tuple["Sets", Integers]:
        """The sets over groups of the `kept` elements that no set tells apart, and the group of each kept element."""
        edges = np.zeros(self.size + 1, bool)
        edges[self.start] = edges[self.stop] = True
        stretch = np.cumsum(edges)
        used = np.zeros(stretch[-1] + 1, bool)
        used[stretch[:-1][kept]] = True
        number = (np.cumsum(used) - used).astype(np.int32)[stretch]
        start, stop = number[self.start], number[self.stop]
        some = stop > start
        first = np.append(0, np.cumsum(some, dtype=np.int32))[self.first]
        return Sets(int(used.sum()), first, start[some], stop[some]), number[:-1][kept]


def ranges(start: Integers, stop: Integers) -> Integers:
    """The integers of each range in turn."""
    counts = stop - start
    values = np.repeat(stop - np.cumsum(counts, dtype=stop.dtype), counts)
    values += np.arange(len(values), dtype=values.dtype)
    return values


@dataclass(frozen=True)
class Coverage:
    """A problem. A choice is a list of sets, with at most its quota of each kind and no two that clash.

    Attributes:
        weight: of each element.
        kind: of each set.
        quota: for each kind.
        ends: (sets, 1 or 2, 2) where each set stands, as a point or a line.
        spacing: the least distance between two that are chosen.
        room: for each set, places that no other chosen set can have; or None. It only makes bounds tighter.
        step: every weight is a multiple of this; or zero.
        name: of each set, its index in the problem that this one was narrowed from, through any number of steps.
    """

    sets: Sets
    weight: Reals
    kind: Integers
    quota: Integers
    ends: Reals
    spacing: float
    room: Sets | None
    step: float
    name: Integers

    def left(self, choice: list[int]) -> Reals:
        """The weights, with zero for what a choice covers."""
        weight = self.weight.copy()
        for index in choice:
            weight[self.sets.members(index)] = 0.0
        return weight

    def value(self, choice: list[int]) -> float:
        """What a choice covers."""
        return float((self.weight - self.left(choice)).sum())

    def clashes(self, index: int) -> Flags:
        """The sets that cannot be chosen with this one, itself among them."""
        return np.asarray(clash(self.ends, self.ends[index], self.spacing))

    def above(self, value: float) -> float:
        """The least that a bound must reach to leave room for a better choice than one of this value."""
        return value + max(self.step * (1 - 1e-3), TIE * value, 1e-300)

    def take(self, allowed: Flags) -> "Coverage":
        """The problem with only some sets."""
        index = np.flatnonzero(allowed)
        parts: dict[str, Any] = {name: getattr(self, name)[index] for name in ("kind", "ends", "name")}
        room = None if self.room is None else self.room.take(index)
        return dataclasses.replace(self, sets=self.sets.take(index), room=room, **parts)

    def narrowed(self, allowed: Flags, share: Reals) -> tuple["Coverage", Reals]:
        """`take`, with only the elements that still matter; and `share` of each element, averaged to suit."""
        some = self.take(allowed)
        kept = (self.weight > 0) & (some.sets.spread(np.ones(len(some.sets))) > 0)
        sets, group = some.sets.merged(kept)
        weights = (self.weight, self.weight * share)
        weight, priced = (np.bincount(group, part[kept], sets.size).astype(float) for part in weights)
        return dataclasses.replace(some, sets=sets, weight=weight), np.minimum(priced / weight, 1.0)
