"""What a match may change, and the coordinates in which it does."""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.pytree import Numbers, pytree, real

FURTHEST = 1e6
_MOST_SCALES = 1e3
_SOFTNESS = 0.02


@pytree
class Unknown:
    """A number or a map to fit.

    It changes by a factor of up to a million, so it keeps its sign and a map keeps its zeros; or, if it has a `scale`,
    by an amount of up to a thousand of those. A map changes as a whole, unless it has a `smoothing`.

    Attributes:
        start: the first guess.
        low, high: limits on it, in every cell.
        scale: a change that would matter, for what may be zero or negative, such as a skin.
        smoothing: lets each column of a map, (nx, ny) or (nx, ny, nz), change on its own. The changes are correlated
            over this many cells: one number, or one along i and one along j.
        spread: with `smoothing`, how far the map is expected to be out: the standard deviation of the logarithm of
            the factor, or of the amount in scales.
    """

    start: Numbers
    low: Numbers = -math.inf
    high: Numbers = math.inf
    scale: Numbers = None
    smoothing: Numbers = None
    spread: Numbers = 1.0


def check_unknowns(unknowns: Sequence[Unknown]) -> None:
    """Refuse concrete unknowns that cannot be fitted. The error's `item` is not set, as that would name a well."""
    if not unknowns:
        raise InputError("there is nothing to fit", "Give at least one unknown.", subject="unknowns")
    for number, unknown in enumerate(unknowns):
        start, smoothing = np.asarray(unknown.start, float), unknown.smoothing
        moving = start if unknown.scale is not None else start[start != 0]
        rules = [
            (np.isfinite(start).all(), "has a start that is not finite", "Give a first guess."),
            (
                unknown.scale is not None or (moving.size and (moving > 0).all()),
                "does not start above zero, so no factor can change it",
                "Give a first guess above zero, or a `scale`.",
            ),
            (unknown.scale is None or 0 < unknown.scale < np.inf, "has a scale that is not above zero", "Give one."),
            (
                unknown.low < unknown.high and ((moving >= unknown.low) & (moving <= unknown.high)).all(),
                "does not start within its limits",
                "Give a low limit below a high one, with the start between them.",
            ),
            (
                smoothing is None or (start.ndim in (2, 3) and np.shape(smoothing) in ((), (2,))),
                "has a smoothing, but is not a map with one or two lengths",
                "Give a whole map to start from.",
            ),
            (
                smoothing is None or ((np.asarray(smoothing) > 0).all() and 0 < unknown.spread < np.inf),
                "has a smoothing or a spread that is not above zero",
                "Give larger ones.",
            ),
        ]
        for holds, cause, remedy in rules:
            if not holds:
                raise InputError(f"unknown {number} {cause}", remedy, subject="unknowns")


def changed(unknown: Unknown, change: Array) -> Array:
    """Its value after a change: the logarithm of a factor, or a number of scales."""
    start = real(unknown.start)
    return start * jnp.exp(change) if unknown.scale is None else real(start + unknown.scale * change)


def _room(unknown: Unknown) -> tuple[Array, Array]:
    """The least and the greatest change of each cell."""
    start, widest = real(unknown.start), math.log(FURTHEST) if unknown.scale is None else _MOST_SCALES

    def towards(limit: Array, furthest: float) -> Array:
        if unknown.scale is None:
            holds = (start > 0) & (limit > 0) & (limit < jnp.inf)
            change = jnp.log(jnp.where(holds, limit, 1.0) / jnp.where(holds, start, 1.0))
        else:
            holds = jnp.isfinite(limit)
            change = (jnp.where(holds, limit, 0.0) - start) / unknown.scale
        return jnp.where(holds, jnp.clip(change, -widest, widest), furthest)

    return towards(real(unknown.low), -widest), towards(real(unknown.high), widest)


def limits(unknowns: Sequence[Unknown]) -> tuple[Array, Array]:
    """The least and the greatest change of each unknown that changes as a whole."""
    rooms = [_room(unknown) for unknown in unknowns if unknown.smoothing is None]
    low, high = real([low.max() for low, _ in rooms]), real([high.min() for _, high in rooms])
    return low, jnp.maximum(high, low + 1e-12)


def noise_size(unknown: Unknown) -> int:
    """How many coordinates a smoothed map takes; none for any other unknown."""
    return 0 if unknown.smoothing is None else math.prod(np.shape(unknown.start)[:2])


def _blur(count: int, length: Array) -> Array:
    """Turns white noise along a row into noise of unit variance whose correlation is exp(−distance² / 2 length²)."""
    weights = jnp.exp(-(((jnp.arange(count) - jnp.arange(count)[:, None]) / length) ** 2))
    return weights / jnp.sqrt((weights**2).sum(axis=1, keepdims=True))


def _smoothed(unknown: Unknown, noise: Array) -> Array:
    (nx, ny, *layers), lengths = np.shape(unknown.start), jnp.broadcast_to(real(unknown.smoothing), (2,))
    change = unknown.spread * _blur(nx, lengths[0]) @ noise.reshape(nx, ny) @ _blur(ny, lengths[1]).T
    change, (low, high) = change[..., None] if layers else change, _room(unknown)
    softness = _SOFTNESS * jnp.clip(high - low, 1e-9, 1.0)
    eased = jax.nn.softplus((low - change) / softness) - jax.nn.softplus((change - high) / softness)
    return changed(unknown, jnp.clip(change + softness * eased, low, high))


def values_at(unknowns: Sequence[Unknown], point: Array) -> tuple[Array, ...]:
    """The unknowns at a point: the changes of those that change as a whole, then the noise of each smoothed map."""
    whole, offset, values = 0, sum(unknown.smoothing is None for unknown in unknowns), []
    for unknown in unknowns:
        if size := noise_size(unknown):
            values.append(_smoothed(unknown, point[offset : offset + size]))
            offset += size
        else:
            values.append(changed(unknown, point[whole]))
            whole += 1
    return tuple(values)
