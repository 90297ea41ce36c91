"""The rock that a well drains, after Wang and Deutsch: that of the objects it cuts, within its radius in plan.

The cells that one object has in one column are drained together, so they are one piece. With the pieces in order of
object, i and j, what a well takes from one row of an object is a run of consecutive pieces. This is host work.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.geometry import squared_distance
from wpjax.physics.grid import Grid, Mesh
from wpjax.pytree import Numbers, pytree

Integers = NDArray[np.integer[Any]]
_BATCH = 2**16


@pytree
class Drains:
    """Vertical wells as connected volume sees them. Each attribute is one value, or one for each well.

    Attributes:
        cell: (wells, 2) columns, from 0.
        radius: of drainage (m).
        layers: the first and the last open layer, from 0; all by default.
    """

    cell: Numbers
    radius: Numbers = 0.0
    layers: Numbers = None


def spread(counts: Integers) -> tuple[Integers, Integers]:
    """For `counts[k]` copies of each k: that k, and the number of the copy."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


class Pieces:
    """The net rock of all realizations. Objects are numbered through them all, from 1.

    Attributes:
        objects: (nx, ny, nz, realizations) the object of each cell, or 0.
        owner, realization, column, volume: of each piece; `column` is (pieces, 2).
    """

    def __init__(self, labels: Integers, volumes: NDArray[np.float64]) -> None:
        _, nx, ny, _ = labels.shape
        self.objects = np.zeros((*labels.shape[1:], len(labels)), np.int32)
        keys, sums, before = [], [], 0
        for number, (label, volume) in enumerate(zip(labels, volumes, strict=True)):
            net = label > 0
            self.objects[..., number][net] = own = label[net] + before
            key, piece = np.unique(
                own.astype(np.int64) * (nx * ny) + np.flatnonzero(net) // net.shape[2], return_inverse=True
            )
            keys.append(key)
            sums.append(np.bincount(piece, volume[net], len(key)))
            before += int(label.max())
        self.key, self.volume = np.concatenate(keys), np.concatenate(sums).astype(float)
        self.realization = np.repeat(np.arange(len(labels)), [len(key) for key in keys])
        row, j = np.divmod(self.key, ny)
        self.owner, self.column = row // nx, np.stack([row % nx, j], axis=1)

        # Each object's rows, and a table of the first piece at or after each j in each, so that nothing is searched.
        first = np.searchsorted(self.owner, np.arange(before + 2))
        some, i = first[1:] > first[:-1], np.append(self.column[:, 0], 0)
        self._top, self._bottom = np.where(some, i[first[:-1]], nx), np.where(some, i[first[1:] - 1], -1)
        heights = np.maximum(self._bottom - self._top + 1, 0)
        self._row, (owner, down) = np.cumsum(heights) - heights - self._top, spread(heights)
        rows = owner * nx + self._top[owner] + down
        start, stop = np.searchsorted(row, rows), np.searchsorted(row, rows, "right")
        self._left = np.where(stop > start, j[np.minimum(start, len(j) - 1)], 0)
        self._right = np.where(stop > start, j[stop - 1] + 1, 0)
        widths = self._right - self._left + 1
        self._entry, (line, along) = np.cumsum(widths) - widths - self._left, spread(widths)
        self._piece = np.searchsorted(self.key, rows[line] * ny + self._left[line] + along).astype(np.int32)

    def cut(self, columns: Integers, path: Integers, layers: tuple[int, int]) -> tuple[Integers, Integers]:
        """Pairs of a well and an object that it cuts. Each well passes through its column plus the offsets `path`."""
        cells = columns[:, None] + path
        found = np.sort(self.objects[cells[..., 0], cells[..., 1], layers[0] : layers[1] + 1].reshape(len(columns), -1))
        new = np.diff(found, prepend=0) > 0
        return np.nonzero(new)[0], found[new]

    def runs(
        self, columns: Integers, footprint: "Footprint", layers: tuple[int, int]
    ) -> Iterator[tuple[Integers, Integers, Integers]]:
        """What wells drain, some wells at a time: how many runs each has, and the runs' first and past-last pieces."""
        reach, cells = (
            len(footprint.low) // 2,
            len(footprint.path) * (layers[1] - layers[0] + 1) * self.objects.shape[3],
        )
        batch = max(1, _BATCH // max(cells, self.objects.shape[3] * len(footprint.low)))
        for some in (columns[k : k + batch] for k in range(0, len(columns), batch)):
            well, body = self.cut(some, footprint.path, layers)
            i, j = some[well].T
            top = np.maximum(self._top[body], i - reach)
            pair, down = spread(np.maximum(np.minimum(self._bottom[body], i + reach) - top + 1, 0))
            row, line, middle = (self._row[body] + top)[pair] + down, (top - i + reach)[pair] + down, j[pair]
            left, right, entry = self._left[row], self._right[row], self._entry[row]
            start, stop = (
                self._piece[entry + np.minimum(np.maximum(middle + side[line], left), right)]
                for side in (footprint.low, footprint.high)
            )
            kept = stop > start
            yield np.bincount(well[pair[kept]], minlength=len(some)), start[kept], stop[kept]


@dataclass(frozen=True)
class Footprint:
    """A well's shape, in offsets from its column.

    Attributes:
        path: (columns, 2) those that it passes through.
        low, high: for each offset along i, centred on zero, the first and the past-last offset along j in its radius.
    """

    path: Integers
    low: Integers
    high: Integers


def footprint(grid: Grid, radius: float, half: Numbers = (0.0, 0.0)) -> Footprint:
    """That of a well which runs from −`half` to `half` (m) about its column's centre. Equality is within the radius."""
    if isinstance(grid, Mesh) and not grid.regular:
        raise InputError(
            "connected volume needs columns of one size, in rows along x and y", "Use a `Grid`.", subject="grid"
        )
    sides, half = np.array([float(grid.dx), float(grid.dy)]), np.asarray(half, float)
    reach = np.minimum((radius + np.abs(half)) / sides + 1, np.array(grid.shape[:2]) - 1).astype(int)
    offsets = np.stack(np.meshgrid(*(np.arange(-n, n + 1) for n in reach), indexing="ij"), axis=-1)
    within = squared_distance(offsets * sides, -half, half) <= (1 + 1e-9) * radius**2
    low = within.argmax(axis=1) - reach[1]
    # A well cuts the cells whose inside it enters, not those whose corner it touches.
    room, across = sides / 2 * (1 - 1e-9), np.array([-half[1], half[0]])
    entered = (np.abs(offsets * sides) < np.abs(half) + room).all(axis=-1)
    entered &= np.abs((offsets * sides) @ across) <= room @ np.abs(across)
    spare = int(within.any(axis=1).argmax())
    rows = slice(spare, len(low) - spare)
    return Footprint(offsets[entered], low[rows], (low + within.sum(axis=1))[rows])
