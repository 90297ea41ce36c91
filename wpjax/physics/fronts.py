"""The order of nested dissection (George, 1973) for a grid's columns. This is worked out on the host, from the shape.

A line of columns cuts the grid in two, another cuts each half, and so on. The lines run diagonally: columns touch only
along their sides, so a diagonal line separates as well as a straight one, and encloses twice the area for its length.
A front is a box's cut, followed by the rim of earlier cuts that the box touches. The fronts of one depth form a level,
and are padded to one size so that they can be worked on as a batch.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.int32]
Whole = NDArray[np.int64]


@dataclass(frozen=True)
class Level:
    """The fronts of one depth. In every table, −1 is padding.

    Attributes:
        cut: (fronts, s) the columns that each eliminates.
        rim: (fronts, b) the columns that it passes its Schur complement to. The last entry is padding.
        parent: (fronts,) its front in the level above.
        above: (fronts, b) where each column of its rim stands in that front, counting the cut first.
        below: (2, fronts, s + b) where each of its columns stands in the flattened rims of the level below, for each
            of its two halves. The last level has no halves.
    """

    cut: Table
    rim: Table
    parent: Table
    above: Table
    below: Table


def _halve(box: Whole, diagonals: Whole) -> Whole:
    """For each column −1, 0 or 1: before, on or beyond the shorter of the two diagonals that halve its box."""
    size = np.bincount(box)
    boxes, least, side = np.arange(len(size)), np.full(len(size), np.inf), np.zeros_like(box)
    for line in diagonals:
        first = np.full(len(size), line.max())
        np.minimum.at(first, box, line)
        line = line - first[box]
        width = line.max() + 1
        on = np.bincount(box * width + line, minlength=len(size) * width).reshape(-1, width)
        upto = on.cumsum(axis=1)
        larger = np.maximum(upto - on, size[:, None] - upto)
        middle = (larger + on / (1 + on.max())).argmin(axis=1)
        cost = on[boxes, middle] + larger[boxes, middle] / (1 + size)
        side = np.where((cost < least)[box], np.sign(line - middle[box]), side)
        least = np.minimum(least, cost)
    return side


def _rows(row: Whole, values: Whole, count: int) -> Table:
    """Values that are sorted by their row, as a padded table."""
    place = np.arange(len(row)) - np.searchsorted(row, np.arange(count))[row]
    table = np.full((count, place.max(initial=0) + 1), -1, np.int32)
    table[row, place] = values
    return table


def _find(front: Table, parent: Table, rim: Table, columns: int) -> Table:
    """Where the columns of each rim stand in the parent's front."""
    keys = (np.arange(len(front))[:, None] * (columns + 1) + front + 1).ravel()
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], parent[:, None] * np.int64(columns + 1) + rim + 1) % len(keys)]
    return np.where(rim >= 0, found % front.shape[1], -1).astype(np.int32)


@functools.lru_cache(maxsize=4)
def dissect(shape: tuple[int, int, int], footprint: bytes | None) -> tuple[Level, ...]:
    """The levels, from the first cut down to the leaves. `footprint` has a bit for each column, set if it counts."""
    nx, ny, nz = shape
    count, leaf = nx * ny, max(4, 16 // nz)
    live = np.arange(count) if footprint is None else np.flatnonzero(np.unpackbits(np.frombuffer(footprint, np.uint8)))
    i, j = np.divmod(np.arange(count), ny)
    number = np.pad(np.arange(count).reshape(nx, ny), 1, constant_values=-1)
    beside = np.stack([number[:-2, 1:-1], number[2:, 1:-1], number[1:-1, :-2], number[1:-1, 2:]]).reshape(4, -1)
    diagonals, box, halves = np.stack([i + j, i - j]), np.zeros_like(live), np.zeros(1, int)
    box_of, done = np.full(count + 1, -1), live[:0]
    levels: list[Level] = []
    while len(live):
        side = _halve(box, diagonals[:, live]) if np.bincount(box).max() > leaf else np.zeros_like(box)
        box_of[live], on = box, np.flatnonzero(side == 0)
        on = on[np.argsort(box[on], kind="stable")]
        touched = box_of[beside[:, done]]
        keys = np.sort((touched * count + done)[touched >= 0])
        cut = _rows(box[on], live[on], len(halves))
        rim = _rows(*np.divmod(keys[np.diff(keys, prepend=-1) > 0], count), len(halves))
        rim = rim if rim[-1, -1] < 0 else np.pad(rim, ((0, 0), (0, 1)), constant_values=-1)
        parent, above = (halves // 2).astype(np.int32), np.full_like(rim, -1)
        if levels:
            above = _find(np.hstack([levels[-1].cut, levels[-1].rim]), parent, rim, count)
            front, place = np.nonzero(rim >= 0)
            levels[-1].below[halves[front] % 2, parent[front], above[front, place]] = front * rim.shape[1] + place
        levels.append(Level(cut, rim, parent, above, np.full((2, len(cut), cut.shape[1] + rim.shape[1]), -1, np.int32)))
        box_of[live[on]], done, live = -1, np.append(done, live[on]), live[side != 0]
        half = 2 * box[side != 0] + (side[side != 0] > 0)
        used = np.bincount(half) > 0
        halves, box = np.flatnonzero(used), (used.cumsum() - 1)[half]
    return (*levels[:-1], replace(levels[-1], below=levels[-1].below[:0]))


@functools.lru_cache(maxsize=4)
def slots(shape: tuple[int, int, int], footprint: bytes | None) -> Table:
    """Where each column stands among all the padded cuts, end to end; −1 if it is outside the footprint."""
    cuts = np.concatenate([level.cut.ravel() for level in dissect(shape, footprint)])
    slot = np.full(shape[0] * shape[1], -1, np.int32)
    slot[cuts[cuts >= 0]] = np.flatnonzero(cuts >= 0)
    return slot


@functools.lru_cache(maxsize=4)
def family_tree(shape: tuple[int, int, int], footprint: bytes | None) -> tuple[Table, Table, Table]:
    """With the fronts numbered through all levels: each level's first, each column's own, and each one's parent."""
    levels = dissect(shape, footprint)
    first = np.cumsum([0, *(len(level.cut) for level in levels)], dtype=np.int32)
    sizes = np.repeat([level.cut.shape[1] for level in levels], np.diff(first))
    own = np.repeat(np.arange(first[-1], dtype=np.int32), sizes)[np.maximum(slots(shape, footprint), 0)]
    parent = np.concatenate([level.parent + first[max(depth - 1, 0)] for depth, level in enumerate(levels)])
    return first[:-1], own, parent
