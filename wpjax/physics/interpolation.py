"""Cubic and linear interpolation, differentiable in the data as well as in the query."""

import jax.numpy as jnp
from jax import Array

from wpjax.pytree import ratio


def cubic_coefficients(y: Array, start_slope: Array, end_slope: Array) -> Array:
    """Hermite coefficients (4, intervals), lowest power first, for slopes taken per whole interval."""
    rise = jnp.diff(y)
    return jnp.stack([y[:-1], start_slope, 3 * rise - 2 * start_slope - end_slope, start_slope + end_slope - 2 * rise])


def count_up_to(x: Array, query: Array) -> Array:
    """How many of an ascending x are at most each query. A search is a loop, which takes longer to compile."""
    query = jnp.asarray(query)
    if len(x) <= 32 or not query.ndim:
        return (x <= query[..., None]).sum(axis=-1, dtype=jnp.int32)
    return jnp.searchsorted(x, query, side="right")


def piece(coefficients: Array, interval: Array) -> tuple[Array, ...]:
    """The four coefficients of each `interval`."""
    return tuple(row.at[interval].get(mode="clip", wrap_negative_indices=False) for row in coefficients)


def cubic(coefficients: Array, interval: Array, t: Array) -> Array:
    """The cubic of each `interval` at the fraction `t` of its width."""
    a, b, c, d = piece(coefficients, interval)
    return a + t * (b + t * (c + t * d))


def hermite(x: Array, y: Array, slope: Array, query: Array) -> Array:
    """The curve through (x, y) with the given slopes, for ascending x."""
    width = jnp.diff(x)
    interval = count_up_to(x[1:-1], query)
    coefficients = cubic_coefficients(y, slope[:-1] * width, slope[1:] * width)
    return cubic(coefficients, interval, (query - x[interval]) / width[interval])


def pchip_slopes(x: Array, y: Array) -> Array:
    """Slopes that keep a Hermite curve monotone between its points (Fritsch and Butland, 1984)."""
    width = jnp.diff(x)
    secant = jnp.diff(y) / width
    if len(x) == 2:
        return jnp.repeat(secant, 2)
    left, right = secant[:-1], secant[1:]
    w_left, w_right = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    inner = jnp.where(left * right > 0, ratio((w_left + w_right) * left * right, w_left * right + w_right * left), 0.0)

    ends, neighbours = jnp.array([0, len(width) - 1]), jnp.array([1, len(width) - 2])
    h0, h1, d0, d1 = width[ends], width[neighbours], secant[ends], secant[neighbours]
    outer = ((2 * h0 + h1) * d0 - h0 * d1) / (h0 + h1)
    overshoots = (d0 * d1 <= 0) & (jnp.abs(outer) > 3 * jnp.abs(d0))
    outer = jnp.where(outer * d0 <= 0, 0.0, jnp.where(overshoots, 3 * d0, outer))
    return jnp.concatenate([outer[:1], inner, outer[1:]])


def bracket(x: Array, query: Array) -> tuple[Array, Array]:
    """(interval, fraction of its width) for a short x that never descends. Beyond x, the fraction leaves 0 to 1."""
    if len(x) == 1:
        return jnp.zeros(jnp.shape(query), int), jnp.zeros(jnp.shape(query))
    interval = (x[1:-1] <= query[..., None]).sum(axis=-1)
    return interval, ratio(query - x[interval], x[interval + 1] - x[interval])


def broken_line(x: Array, y: Array, query: Array) -> Array:
    """Straight lines through (x, y), continued beyond both ends."""
    interval, t = bracket(x, query)
    return y[interval] + t * (y[interval + 1] - y[interval])
