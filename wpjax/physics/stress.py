"""Permeability that falls with the pressure, as exp(−α (initial pressure − p)) (Zhang et al., 2019, Eq. 1).

One α holds for all the rock, so the factor moves into the fluid's potential and flow stays linear in that.
"""

import jax.numpy as jnp
from jax import Array

from wpjax.pytree import Numbers, real

MOST_LOSS = 10.0  # α × initial pressure; beyond it, the gas's table has too few points at low pressures


def in_range(stress: Numbers, initial_pressure: Numbers) -> Array:
    """α, or NaN if it is negative or too large."""
    return real(stress) * jnp.where((stress >= 0) & (stress * initial_pressure <= MOST_LOSS), 1.0, jnp.nan)
