"""What any plan can and must do. Less oil now never leaves less pressure later, so the floor itself tells."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.tank import advance, march, state_near
from wpjax.plan.stages.development import MOST_WELLS, SLACK, Setup, Terms
from wpjax.pytree import kernel, pytree


def wells_for(setup: Setup, terms: Terms, rate: Array, start: Array, end: Array) -> Array:
    """The fewest wells that hold a rate between two pressures; infinite if none can."""
    drawdown = jnp.minimum(start, end) - setup.bhp
    count = jnp.ceil(rate / (terms.productivity * drawdown) * (1 - SLACK / 2))
    return jnp.where(drawdown > 0, count, jnp.where((drawdown == 0) & (rate == 0), 0.0, jnp.inf))


def floor_from(setup: Setup, terms: Terms, first: Array, state: Array, wells: Array) -> tuple[Array, Array, Array]:
    """Produce the floor from the start of stage `first` on.

    Returns:
        For every stage: the state at its end, the fewest wells that any plan has in it, and whether the floor holds.
    """
    counted = jnp.arange(setup.count) >= first

    def stage(start: Array, now: tuple[Terms, Array]) -> tuple[Array, tuple[Array, Array]]:
        end = jnp.where(now[1], advance(setup.tank, now[0].flows, start, now[0].least, setup.step), start)
        return end, (end, jnp.where(now[1], wells_for(setup, now[0], now[0].least, start[0], end[0]), 0.0))

    states, needed = lax.scan(stage, state, (terms, counted))[1]
    drillable = jnp.cumsum(jnp.where(counted, terms.drilling, 0.0))
    # Under a limit on drilling, a well that is needed later may have to be drilled now.
    fewest = jnp.maximum(lax.cummax(lax.cummax(needed) - drillable, reverse=True) + drillable, wells)
    return states, fewest, needed <= jnp.minimum(wells + drillable, MOST_WELLS)


@pytree
class Reach:
    """The bounds of every plan, stage by stage.

    Attributes:
        terms: the development's, with no `most` far above a rate that would take the tank from full to bhp.
        highest: the tank's state at each stage's end if the floor is produced.
        lowest: the pressure at each stage's end if the most is produced, whether or not wells could.
        fewest, held: as `floor_from` gives them.
    """

    terms: Terms
    highest: Array
    lowest: Array
    fewest: Array
    held: Array


@kernel(brief=True)
def reach_of(setup: Setup, terms: Terms) -> Reach:
    """It decides exactly whether there is any plan at all."""
    highest, fewest, held = floor_from(setup, terms, jnp.zeros((), int), setup.first, setup.wells)
    full = state_near(
        setup.tank, setup.first, jnp.maximum(highest[:, 0].max(), jnp.maximum(setup.first[0], setup.tank.discovery))
    )

    def useful(now: Terms) -> Array:
        rates = now.most * 0.5 ** jnp.arange(0.0, 32.0, 0.5)
        ends = jax.vmap(lambda rate: advance(setup.tank, now.flows, full, rate, setup.step, 4)[0])(rates)
        return jnp.maximum(jnp.where(ends < setup.bhp, 1.1 * rates, now.most).min(initial=now.most), now.least)

    most = jax.vmap(useful)(terms)
    lowest = march(setup.tank, terms.flows, setup.first, most, setup.step)[1:, 0]
    return Reach(dataclasses.replace(terms, most=most), highest, lowest, fewest, held)
