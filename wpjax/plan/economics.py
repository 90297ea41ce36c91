"""Costs and revenue, and the one rule for discounting them."""

from typing import Literal

import jax.numpy as jnp
from jax import Array

from wpjax.physics.demand import accumulated, continuous_rate
from wpjax.pytree import Numbers, pytree, real, static


@pytree
class Economics:
    """Money is in any one currency. For development stages, a cost or price may be a list with one for each.

    Attributes:
        well: the cost of drilling one well.
        discount: the discount rate (1/s): 10% a year is `0.10 / units.yr`.
        compounding: "annual" discounts by (1 + r)^−years, "continuous" by exp(−r t).
        price: of a standard m³. Without it there is no NPV.
        opex: the cost of producing a standard m³.
        upkeep: the cost of one open well for one second.
        horizon: when cash flows stop counting towards an NPV (s).
        efficiency: for a geothermal field, the fraction of the heat that is sold. `price` and `opex` are then of a
            joule sold.
    """

    well: Numbers
    discount: Numbers
    compounding: Literal["annual", "continuous"] = static(default="annual")
    price: Numbers = None
    opex: Numbers = 0.0
    upkeep: Numbers = 0.0
    horizon: Numbers = None
    efficiency: Numbers = 1.0


@pytree
class Compression:
    """Steps that a plan may take, in this order, instead of drilling.

    Attributes:
        bhp: (steps,) descending: after a step, no well's lowest flowing pressure is above its value (Pa).
        cost: of each step, on top of those before it.
    """

    bhp: Numbers
    cost: Numbers


def discount_rate(economics: Economics) -> Array:
    """The discount rate, compounded continuously (1/s)."""
    return continuous_rate(economics.discount, economics.compounding)


def discount_factor(economics: Economics, time: Numbers) -> Array:
    """What a unit of money at `time` (s) is worth at time zero; nothing if that time never comes."""
    never = jnp.isinf(time)
    return jnp.where(never, 0.0, jnp.exp(-discount_rate(economics) * jnp.where(never, 0.0, real(time))))


def operating_value(economics: Economics, discounted: Array, start: Array, horizon: Array) -> Array:
    """Revenue from discounted production, less the upkeep of wells that open at `start`, (..., wells)."""
    rate = -discount_rate(economics)
    open_time = (accumulated(rate, horizon) - accumulated(rate, jnp.clip(start, 0.0, horizon))).sum(axis=-1)
    return (real(economics.price) - real(economics.opex)) * discounted - real(economics.upkeep) * open_time
