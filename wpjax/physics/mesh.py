"""The geometry of cells of any shape, and the flow between them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.pytree import Numbers, pytree


@pytree
class Geometry:
    """What flow needs to know of a grid's cells, whatever their rock. Maps are (nx, ny, nz).

    Attributes:
        volume: map of bulk volume (m³).
        pore_factor: map that multiplies pore volume.
        size: (3, nx, ny, nz) the distances between opposite faces (m).
        centre: (3, nx, ny, nz) x, y and depth (m).
        outline: (nx, ny, 4, 2) the corners of each column in plan, in order round it (m).
        pairs: (connections, 2) cells that share a face, as indices into a flattened map.
        axis: (connections,) 0, 1 or 2: the second cell is next along i, next along j, or lower down.
        half: (connections, 2) each cell's A·d / d·d, for the shared area A and the line d from its centre to its
            face (m).
        factor: (connections,) multiplies transmissibility.
    """

    volume: Numbers
    pore_factor: Numbers
    size: Numbers
    centre: Numbers
    outline: Numbers
    pairs: Numbers
    axis: Numbers
    half: Numbers
    factor: Numbers


def halves(geometry: Geometry, conductivity: Numbers) -> tuple[Numbers, Numbers]:
    """The transmissibility on each side of each connection, for (3, nx, ny, nz) permeabilities, NumPy or JAX."""
    both = conductivity.reshape(3, -1)[geometry.axis[:, None], geometry.pairs] * geometry.half
    return both[:, 0], both[:, 1]


def cross(a: Any, b: Any) -> NDArray[np.float64]:
    """The cross product along the first axis."""
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def dot(a: Any, b: Any) -> NDArray[np.float64]:
    """The dot product along the first axis."""
    return np.asarray(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


def reach(area: Any, line: Any) -> NDArray[np.float64]:
    """|A·d| / d·d."""
    return np.asarray(np.abs(dot(area, line)) / np.maximum(dot(line, line), 1e-60))


def column_at(outline: Numbers, position: Numbers, mapped: Numbers) -> NDArray[np.int32]:
    """The columns that hold positions, or −1. `mapped` are the same outlines in a second frame, which is tried too."""

    def holder(corners: NDArray[np.float64], point: NDArray[np.float64]) -> tuple[int, int] | None:
        near = np.argwhere(((corners.min(axis=2) <= point + 1e-6) & (corners.max(axis=2) >= point - 1e-6)).all(axis=-1))
        out = corners[tuple(near.T)] - point
        after = np.roll(out, -1, axis=1)
        turn = out[..., 0] * after[..., 1] - out[..., 1] * after[..., 0]
        inside = near[((turn >= -1e-6).all(axis=1) | (turn <= 1e-6).all(axis=1)) & turn.any(axis=1)]
        return (int(inside[-1, 0]), int(inside[-1, 1])) if len(inside) else None

    points, cells = np.asarray(position, float), []
    for point in points.reshape(-1, 2):
        found = {holder(np.asarray(corners), point) for corners in (outline, mapped)} - {None}
        if len(found) > 1:
            raise InputError(
                f"({point[0]:g}, {point[1]:g}) m is on the grid both in its own coordinates and in map coordinates",
                "Give the column instead.",
            )
        cells.append(found.pop() if found else (-1, -1))
    return np.array(cells, np.int32).reshape(points.shape)
