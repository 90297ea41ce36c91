"""Straight lines in plan. Points are (..., 2) arrays that broadcast, from NumPy or from JAX."""

from typing import Any

_Points = Any
"""NumPy arrays stay NumPy arrays, and traced ones stay traced."""


def _dot(a: _Points, b: _Points) -> _Points:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def _is_left(point: _Points, start: _Points, end: _Points) -> _Points:
    along, out = end - start, point - start
    return along[..., 0] * out[..., 1] > along[..., 1] * out[..., 0]


def crosses(a: _Points, b: _Points, start: _Points, end: _Points) -> _Points:
    """Whether the line from a to b crosses that from start to end. Lines that only touch may go either way."""
    return (_is_left(a, start, end) != _is_left(b, start, end)) & (_is_left(start, a, b) != _is_left(end, a, b))


def squared_distance(point: _Points, start: _Points, end: _Points) -> _Points:
    """From a point to the nearest point between start and end, which may coincide."""
    along, out = end - start, point - start
    share = (_dot(out, along) / _dot(along, along).clip(1e-30)).clip(0.0, 1.0)
    gap = out - share[..., None] * along
    return _dot(gap, gap)


def clash(ends: _Points, others: _Points, spacing: Any) -> _Points:
    """Whether wells touch, or come nearer than `spacing` (m). Equality is allowed.

    Wells are (..., 1, 2) points or (..., 2, 2) pairs of ends.
    """
    limit = (1 - 1e-9) * spacing**2 + 1e-12
    a, b, c, d = ends[..., 0, :], ends[..., -1, :], others[..., 0, :], others[..., -1, :]
    if ends.shape[-2] == others.shape[-2] == 1:
        return _dot(a - c, a - c) < limit
    # Rounding can make lines that lie along one line seem to cross, however far apart they are.
    meet = crosses(a, b, c, d) & (_dot(a + b - c - d, a + b - c - d) <= 2 * (_dot(a - b, a - b) + _dot(c - d, c - d)))
    for point, start, end in ((a, c, d), (b, c, d), (c, a, b), (d, a, b)):
        meet = meet | (squared_distance(point, start, end) < limit)
    return meet
