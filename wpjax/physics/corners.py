"""Corner-point and block-centred cells: their volumes, and the faces that they share. This is host work.

Everything here is in file order, [layer, j, i], until `assemble`. Large grids are taken a few rows at a time.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.mesh import Geometry, cross, dot, reach

Reals = NDArray[np.float64]
Links = tuple[Any, Any, Reals, Reals]
"""Cells before and after, as flat indices in file order, and the A·d / d·d of each."""

MOST_THROWN = 20_000_000
_BATCH = 2**13


@dataclass(frozen=True)
class Cells:
    """Cells, each on its own.

    Attributes:
        volume: signed, by the grid's handedness.
        size, centre: (3, nz, ny, nx).
        half: (3, 2, nz, ny, nx) A·d / d·d of the whole face before and after along each axis.
        arms: (3, 2, nz, ny, nx) x and y of the coefficients of ξ, η and ξη.
    """

    volume: Reals
    size: Reals
    centre: Reals
    half: Reals
    arms: NDArray[np.floating[Any]]


class Pillars:
    """A corner-point grid. Depths are (nz, 2, ny, 2, nx, 2), and do not fall from one layer to the next."""

    def __init__(self, ends: Reals, depths: Reals) -> None:
        top, bottom = np.moveaxis(ends.reshape(depths.shape[2] + 1, depths.shape[4] + 1, 2, 3), (2, 3), (0, 1))
        length = bottom[2] - top[2]
        upright = np.abs(length) < 1e-9  # a pillar of no length has no direction
        self.slope = np.where(upright, 0.0, (bottom[:2] - top[:2]) / np.where(upright, 1.0, length))
        self.origin, self.depths = top[:2] - self.slope * top[2], depths

    def cells(self) -> Cells:
        """Exact volumes of the trilinear cells, and their faces."""
        nz, _, ny, _, nx, _ = self.depths.shape
        shape, rows = (nz, ny, nx), max(1, _BATCH // (nz * nx))
        size, middle, half = (np.empty((*lead, *shape)) for lead in ((3,), (3,), (3, 2)))
        made = Cells(np.empty(shape), size, middle, half, np.empty((3, 2, *shape), np.float32))
        for start in range(0, ny, rows):
            j = slice(start, min(start + rows, ny))
            corners = np.empty((3, 2, 2, 2, nz, j.stop - start, nx))
            corners[2] = self.depths[:, :, j].transpose(1, 3, 5, 0, 2, 4)
            for b, a in itertools.product((0, 1), repeat=2):
                at = (slice(None), None, None, slice(start + b, j.stop + b), slice(a, nx + a))
                corners[:2, :, b, a] = self.origin[at] + self.slope[at] * corners[2, :, b, a]
            # A cell is a trilinear map of [−1, 1]³. Means and half differences of its corners give the coefficients.
            for first, second in (np.moveaxis(corners, axis, 0) for axis in (1, 2, 3)):
                second -= first
                second /= 2
                first += second
            centre, x, y, xy, z, xz, yz, _ = corners.reshape(3, 8, nz, -1, nx).swapaxes(0, 1)
            volume = 8 * dot(x, cross(y, z))
            for axis, (line, u, du, v, dv) in enumerate(((x, y, xy, z, xz), (y, z, yz, x, xy), (z, x, xz, y, yz))):
                twist = dot(line, cross(du, dv))
                even, odd = dot(line, cross(u, v)) + twist, dot(line, cross(u, dv) + cross(du, v))
                scale = 4 / np.maximum(dot(line, line), 1e-60)
                made.half[axis, 0, :, j], made.half[axis, 1, :, j] = abs(even - odd) * scale, abs(even + odd) * scale
                volume += 8 / 3 * twist
            made.volume[:, j], made.centre[:, :, j], made.arms[:, :, :, j] = volume, centre, (x[:2], y[:2], xy[:2])
            made.size[:, :, j] = 2 * np.sqrt(x[0] ** 2 + x[1] ** 2), 2 * np.sqrt(y[0] ** 2 + y[1] ** 2), 2 * abs(z[2])
        return made

    def _point(self, j: Any, i: Any, depth: Reals) -> Reals:
        return np.concatenate([self.origin[:, j, i] + self.slope[:, j, i] * depth, depth[None]])

    def _arm(self, k: Any, j: Any, i: Any, axis: int) -> Reals:
        """From a cell's centre to that of its next face along an axis."""
        corners = itertools.product((0, 1), repeat=3)
        return np.asarray(
            sum(
                (2 * (a, b)[axis] - 1) / 8 * self._point(j + b, i + a, self.depths[k, c, j, b, i, a])
                for c, b, a in corners
            )
        )

    def links(self, cells: Cells, active: NDArray[np.bool_], axis: int) -> Links:
        """The connections to the next column along i or j: with the same layer, or across a throw with any."""
        z, (nz, ny, nx), (dj, di) = self.depths, active.shape, (axis, 1 - axis)
        # Both are (nz, top or bottom, j, i, which pillar).
        if axis == 0:
            near, far = (part.transpose(0, 1, 2, 4, 3) for part in (z[..., :-1, 1], z[..., 1:, 0]))
        else:
            near, far = z[:, :, :-1, 1], z[:, :, 1:, 0]
        differs = near != far
        differs = differs[:, 0] | differs[:, 1]
        thrown = (differs[..., 0] | differs[..., 1]).any(axis=0)
        found = [neighbours(cells, active, axis, ~thrown)]
        columns, batch, total = np.argwhere(thrown), max(1, 2**21 // nz**2), 0
        for (j, i), first in itertools.product(
            (columns[n : n + batch].T for n in range(0, len(columns), batch)), range(0, nz, 1500)
        ):
            some = slice(first, first + 1500)
            a, b = near[some, :, j, i].transpose(1, 3, 2, 0), far[:, :, j, i].transpose(1, 3, 2, 0)
            p, q = a[..., None], b[..., None, :]
            meet = ((p[1, 0] > q[0, 0]) | (p[1, 1] > q[0, 1])) & ((q[1, 0] > p[0, 0]) | (q[1, 1] > p[0, 1]))
            n, ka, kb = np.nonzero(meet & active[some, j, i].T[:, :, None] & active[:, j + dj, i + di].T[:, None])
            if (total := total + len(n)) > MOST_THROWN:
                cause = f"the grid has more than the limit of {MOST_THROWN:,} connections across throws"
                raise InputError(cause, "Check ZCORN.")
            j, i = j[n], i[n]
            area = self._shared(a[:, :, n, ka], b[:, :, n, kb], (j + dj, i + di), (j + 1, i + 1))
            before, after = (ka + first, j, i), (kb, j + dj, i + di)
            flat = (np.ravel_multi_index(cell, (nz, ny, nx)) for cell in (before, after))
            links: Any = (*flat, reach(area, self._arm(*before, axis)), reach(area, self._arm(*after, axis)))
            kept = dot(area, area) > 1e-16
            found.append((links[0][kept], links[1][kept], links[2][kept], links[3][kept]))
        starts, ends, one, other = map(np.concatenate, zip(*found, strict=True))
        return starts, ends, one, other

    def _shared(self, a: Reals, b: Reals, start: tuple[Any, Any], end: tuple[Any, Any]) -> Reals:
        """The vector area that two faces, (top or bottom, pillar, n), have in common between two pillars.

        Its upper and lower sides are straight between the places where an edge of one face crosses one of the other.
        """
        gap = (a[:, None] - b).reshape(4, 2, -1)
        crossing = gap[:, 0] * gap[:, 1] < 0
        places = np.sort(np.where(crossing, gap[:, 0] / np.where(crossing, gap[:, 0] - gap[:, 1], 1.0), 0.0), axis=0)
        along = np.pad(places[4 - crossing.sum(axis=0).max(initial=0) :], ((1, 1), (0, 0)), constant_values=(0, 1))
        ours, theirs = (face[:, 0, None] + along * (face[:, 1] - face[:, 0])[:, None] for face in (a, b))
        top = np.maximum(ours[0], theirs[0])
        upper, lower = (
            (1 - along) * self._point(start[0][None], start[1][None], z)
            + along * self._point(end[0][None], end[1][None], z)
            for z in (top, np.maximum(np.minimum(ours[1], theirs[1]), top))
        )
        return np.asarray(cross(lower[:, 1:] - upper[:, :-1], upper[:, 1:] - lower[:, :-1]).sum(axis=1) / 2)


def neighbours(cells: Cells, active: NDArray[np.bool_], axis: int, where: Any = True) -> Links:
    """The connections of active cells to the next along an axis, over whole faces."""
    here, there = ((slice(None),) * (2 - axis) + (part,) for part in (slice(None, -1), slice(1, None)))
    joined = np.zeros_like(active)
    joined[here] = active[here] & active[there] & where
    before = np.flatnonzero(joined)
    after = before + (1, active.shape[2], active[0].size)[axis]
    return before, after, cells.half[axis, 1].ravel()[before], cells.half[axis, 0].ravel()[after]


def blocks(size: Reals, tops: Reals) -> Cells:
    """Block-centred cells, (3, nz, ny, nx): each joins its neighbour in the layer, by their mean area and their dip."""
    volume, depth = size.prod(axis=0), tops + size[2] / 2
    half = np.repeat((2 * volume / np.maximum(size, 1e-30) ** 2)[:, None], 2, axis=1)
    for axis in range(2):
        here, there = ((slice(None),) * (2 - axis) + (part,) for part in (slice(None, -1), slice(1, None)))
        length = np.maximum(size[axis], 1e-30)
        a, b, section = length[here], length[there], volume / length
        area = (b * section[here] + a * section[there]) / (a + b)
        dip = 1 / (1 + (2 * (depth[here] - depth[there]) / (a + b)) ** 2)
        half[axis, 1][here], half[axis, 0][there] = 2 * area * dip / a, 2 * area * dip / b
    arms = np.zeros((3, 2, *volume.shape))
    arms[0, 0], arms[1, 1] = size[:2] / 2
    centre = np.stack([size[0].cumsum(axis=2) - size[0] / 2, size[1].cumsum(axis=1) - size[1] / 2, depth])
    return Cells(volume, size, centre, half, arms)


def assemble(cells: Cells, active: NDArray[np.bool_], links: list[Links], factors: list[Reals], pores: Any) -> Geometry:
    """The geometry in the solver's order, [i, j, layer], from the connections along each axis."""
    number = np.arange(active.size, dtype=np.int32).reshape(active.shape[::-1]).T.ravel()
    weight = active | ~active.any(axis=0)
    middle, (x, y, twist) = (
        (part * weight).sum(axis=-3, dtype=float) / weight.sum(axis=0) for part in (cells.centre[:2], cells.arms)
    )
    outline = np.stack([middle + a * x + b * y + a * b * twist for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))])
    return Geometry(
        volume=np.abs(cells.volume).T,
        pore_factor=np.transpose(pores),
        size=cells.size.transpose(0, 3, 2, 1),
        centre=cells.centre.transpose(0, 3, 2, 1),
        outline=outline.transpose(3, 2, 0, 1),
        pairs=np.concatenate([np.stack([number[a], number[b]], axis=1) for a, b, _, _ in links]),
        axis=np.repeat(np.arange(3, dtype=np.int8), [len(link[0]) for link in links]),
        half=np.concatenate([np.stack(link[2:], axis=1) for link in links]),
        factor=np.concatenate(factors),
    )
