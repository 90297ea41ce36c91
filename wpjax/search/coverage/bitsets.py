"""A coverage problem as bit sets, so that what a set adds is a population count.

An element gets bits in proportion to its weight. The plan is cut into square tiles, each with as many 64-bit words as
the fullest needs, and a set is stored as the window of tiles that it reaches.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.pytree import Numbers, pytree
from wpjax.search.coverage.sets import Coverage, Integers, Sets

MOST_BYTES = 2**29
_MOST_BITS = 2**13
_TILES = (1, 2, 3, 4, 5, 6, 8, 11, 16, 22, 32, 64)


@pytree
class BitSets:
    """The sets, and empty ones after them as padding: at least one.

    Attributes:
        windows: (padded sets, rows, words).
        corner: (padded sets, 2) where each window starts in `blank`.
        blank: all the words of the plan, as zeros.
        unit: the weight of a bit.
    """

    windows: Numbers
    corner: Numbers
    blank: Numbers
    unit: Numbers


def _layout(place: Integers, bits: Integers, low: Integers, high: Integers) -> tuple[int, int, Any]:
    """The side of a tile that makes windows smallest, the words in such a tile, and the tiles in a window."""
    shape = np.maximum(place.max(axis=0), high.max(axis=0)) + 1
    counts = np.bincount(place[:, 0] * shape[1] + place[:, 1], bits, shape.prod()).reshape(shape)
    options = []
    for side in _TILES:
        tiles = np.add.reduceat(np.add.reduceat(counts, np.arange(0, shape[0], side)), np.arange(0, shape[1], side), 1)
        options.append((side, -(-max(int(tiles.max()), 1) // 64), (high // side - low // side).max(axis=0) + 1))
    return min(options, key=lambda option: option[1] * option[2].prod())


def bit_sets(problem: Coverage, place: Integers, low: Integers, high: Integers, room: int) -> BitSets:
    """Pack a problem whose elements lie in the columns `place`, and whose sets reach from the columns `low` to `high`.

    If the weights are no small multiples of one step, they are rounded, each carrying its error on to the next, so
    that a run of any length is off by less than a bit. The sets are padded to `room`, as far as memory allows.
    """
    sets, weight = problem.sets, problem.weight
    largest, typical = sets.sums(weight).max(), weight.sum() / np.count_nonzero(weight)
    unit = max(problem.step or min(typical / 4, largest / 1024), largest / _MOST_BITS)
    while True:
        before = np.rint(np.append(0.0, np.cumsum(weight)) / unit).astype(np.int64)
        side, depth, span = _layout(place, np.diff(before), low, high)
        if (8 * len(sets) * depth * span.prod() <= MOST_BYTES and before[-1] < 2**26) or unit > largest:
            break
        unit *= 1.5
    room = max(len(sets) + 1, min(room, MOST_BYTES // (8 * depth * span.prod())))
    corner = np.pad(low // side, ((0, room - len(sets)), (0, 0)))
    rows, across = np.maximum(corner.max(axis=0) + span, place.max(axis=0) // side + 1)
    tile = np.repeat(place[:, 0] // side * across + place[:, 1] // side, np.diff(before))
    order, counts = np.argsort(tile, kind="stable"), np.bincount(tile, minlength=rows * across)
    within = np.empty(len(tile), np.int64)
    within[order] = np.arange(len(tile)) - np.repeat(np.cumsum(counts) - counts, counts)
    # A bit's address in a window is its address in a plan as wide as a window, less that of the window's corner.
    width, before = span[1] * depth * 64, before.astype(np.int32)
    address, origin = tile // across * width + tile % across * depth * 64 + within, corner @ (width, depth * 64)
    windows: NDArray[np.uint64] = np.zeros((len(corner), span[0], span[1] * depth), np.uint64)
    batch, size = max(1, 2**18 // (span[0] * width)), span[0] * width
    for first in range(0, len(sets), batch):
        some = np.arange(first, min(first + batch, len(sets)))
        taken = sets.take(some)
        runs = Sets(len(tile), taken.first, before[taken.start], before[taken.stop])
        sizes = np.diff(np.append(0, np.cumsum(runs.stop - runs.start))[runs.first])
        marks = np.zeros(len(some) * size, bool)
        marks[address.take(runs.members(0, len(some) - 1)) + np.repeat((some - first) * size - origin[some], sizes)] = (
            True
        )
        windows[some] = np.packbits(marks).view(np.uint64).reshape(len(some), span[0], -1)
    return BitSets(windows, (corner * (1, depth)).astype(np.int32), np.zeros((rows, across * depth), np.uint64), unit)
