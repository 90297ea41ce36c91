"""Costs, and the one rule for discounting them."""

from typing import Literal

import jax.numpy as jnp
from jax import Array

from wpjax.physics.demand import continuous_rate
from wpjax.pytree import Numbers, pytree, real, static


@pytree
class Economics:
    """Money is in any one currency.

    Attributes:
        well: the cost of drilling one well.
        discount: the discount rate (1/s): 10% a year is `0.10 / units.yr`.
        compounding: "annual" discounts by (1 + r)^−years, "continuous" by exp(−r t).
    """

    well: Numbers
    discount: Numbers
    compounding: Literal["annual", "continuous"] = static("annual")


def discount_factor(economics: Economics, time: Numbers) -> Array:
    """What a unit of money at `time` (s) is worth at time zero."""
    return jnp.exp(-continuous_rate(economics.discount, economics.compounding) * real(time))
