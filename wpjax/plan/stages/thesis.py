"""The profit function that the thesis itself maximises."""

import jax.numpy as jnp
from jax import Array

from wpjax.pytree import Numbers, kernel, real


@kernel()
def thesis_profit(
    rate: Numbers,
    drawdown: Numbers,
    unit_capacity: Numbers,
    *,
    demand: Numbers,
    productivity: Numbers,
    step: Numbers,
    price: Numbers,
    opex: Numbers,
    well_cost: Numbers,
    unit_cost: Numbers,
    penalty: Numbers,
) -> Array:
    """Each stage's profit by Eq. III-19 of Ebnolnassir (1970) as printed, for comparison. It is not discounted.

    Wells and separation units come in fractions, and are refunded when fewer are needed. The penalty falls on a
    rate below demand too.

    Args:
        rate, drawdown, unit_capacity: q, Δo − ΔP and Cp, in time order: one value before the first stage, then one for
            each. So the thesis's n + 1 is the entry before its n. `productivity`, A, is one value or such a list.
        demand, step, price, well_cost, unit_cost, penalty: MD, Δ, Ppc, Cdw, Cis and Oc; one value or one per stage.
        opex: Cow + Ocs, likewise.
    """
    rate = real(rate)
    wells, separators = rate / (real(productivity) * real(drawdown)), rate / real(unit_capacity)
    volume = (rate[1:] + rate[:-1]) / 2 * real(step)
    costs = jnp.diff(wells) * real(well_cost) + jnp.diff(separators) * real(unit_cost) + volume * real(opex)
    return real(volume * real(price) - costs - real(penalty) * (rate[1:] - real(demand)) ** 2 * real(step))
