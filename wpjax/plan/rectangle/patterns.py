"""Regular patterns of wells in a rectangle. This is discrete work, on the host."""

import numpy as np
from numpy.typing import NDArray

from wpjax.physics.rectangle.field import Rectangle
from wpjax.pytree import Numbers


def _lattice(count: int, aspect: float, staggered: bool) -> NDArray[np.float64]:
    """Points in the unit square, in rows along its first axis, which is `aspect` times as long as its second."""
    pitch = np.sqrt(3) / 2 if staggered else 1.0  # between rows, over that along one
    rows = int(np.clip(np.floor(np.sqrt(count / aspect / pitch) + 0.5), 1, count))
    lengths = np.diff((2 * np.arange(rows + 1) * count + rows) // (2 * rows))  # the longer rows are spread evenly
    row = np.repeat(np.arange(rows), lengths)
    place = np.concatenate([np.arange(length) for length in lengths])
    shift = (0.25 if staggered and rows > 1 else 0.0) * (-1.0) ** row
    return np.stack([(place + 0.5 + shift) / lengths[row], (row + 0.5) / rows], axis=1)


def pattern_of(rectangle: Rectangle, count: int, staggered: bool, existing: Numbers) -> NDArray[np.float64]:
    """(count, 2) positions of new wells (m), in evenly spaced rows whose lengths differ by at most one.

    Rows run along the longer side, as the flow sees it. The pattern is made for the new and the `existing` wells
    together, and each of those then takes a place of its own, as near to it as can be.
    """
    sides, existing = np.asarray(rectangle.size, float), np.reshape(existing, (-1, 2))
    if not count:
        return np.zeros((0, 2))
    scale = np.array([np.sqrt(float(rectangle.anisotropy)), 1.0])
    aspect = float(sides[0] * scale[0] / sides[1])
    points = _lattice(count + len(existing), max(aspect, 1 / aspect), staggered)[:, :: 1 if aspect >= 1 else -1] * sides
    if len(existing):
        from scipy.optimize import linear_sum_assignment

        _, taken = linear_sum_assignment((((existing[:, None] - points) * scale) ** 2).sum(axis=2))
        points = np.delete(points, taken, axis=0)
    return np.asarray(points)
