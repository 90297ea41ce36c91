"""How a figure is spread over realizations, which are its first axis. NumPy arrays stay on the host."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wpjax.pytree import Numbers

CASES = {"P90": 0.1, "P50": 0.5, "P10": 0.9}
"""Each case, and the fraction of the realizations below it."""


def _arrays(values: Numbers) -> Any:
    return jnp if isinstance(values, jax.Array) else np


def percentiles(values: Numbers) -> Numbers:
    """P90, P50 and P10 along the first axis: the values that are exceeded with 90%, 50% and 10% probability.

    So P90 is the low case. Each is interpolated linearly between two realizations. It is infinite if either of those
    is, and NaN if any realization is. Works under `jit`, `vmap` and `grad`.
    """
    arrays = _arrays(values)
    ranked = arrays.sort(arrays.asarray(values, float), axis=0)
    place = np.round(np.array([*CASES.values()]) * (len(ranked) - 1), 9)
    low, high = ranked[np.floor(place).astype(int)], ranked[np.ceil(place).astype(int)]
    share = (place % 1).reshape(-1, *[1] * (ranked.ndim - 1))
    step = arrays.where(arrays.isinf(high), 0.0, high) - arrays.where(arrays.isinf(low), 0.0, low)
    return arrays.where(arrays.isnan(ranked[-1]), np.nan, arrays.where(arrays.isinf(high), high, low + share * step))


def mean_of_worst(values: Numbers, fraction: float) -> Numbers:
    """The mean of the lowest `fraction` of the realizations, the last of which may count in part."""
    arrays = _arrays(values)
    if fraction == 1:
        return arrays.mean(values, axis=0)
    weights = np.clip(round(fraction * len(values), 9) - np.arange(len(values)), 0, 1)
    weights[0] = weights[0] or 1.0
    weights = weights[weights > 0]  # zero times infinity would be NaN
    return arrays.tensordot(weights / weights.sum(), arrays.sort(values, axis=0)[: len(weights)], 1)
