"""The rate that the field is asked for."""

import jax.numpy as jnp
from jax import Array

from wpjax import units
from wpjax.pytree import Numbers, pytree, real


@pytree
class Demand:
    """The field's required rate.

    Attributes:
        rate: standard volume per second (m³/s).
    """

    rate: Numbers


def continuous_rate(rate: Numbers, compounding: str) -> Array:
    """The rate (1/s) that, compounded continuously, equals `rate` compounded as stated."""
    if compounding not in ("annual", "continuous"):
        raise ValueError(f'compounding is "annual" or "continuous", not {compounding!r}')
    return jnp.log1p(real(rate) * units.yr) / units.yr if compounding == "annual" else real(rate)
