"""Deciding stage by stage, as the thesis's program does: each stage takes its own greatest profit."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.interpolation import broken_line
from wpjax.physics.tank import advance
from wpjax.plan.stages.development import MOST_WELLS, SLACK, Setup, Stages, Terms, run
from wpjax.plan.stages.reach import wells_for
from wpjax.plan.stages.recursion import Response
from wpjax.pytree import kernel, real

_SAMPLES, _ZOOMS = 33, 5
Start = tuple[Array, Array, Array]


def _decide(setup: Setup, terms: Terms, state: Array, wells: Array, capacity: Array) -> tuple[Array, Array, Array]:
    """(rate, wells, addition). The rate decides the other two, and is sought on ever finer samples of the tank."""
    smallest, most = (
        0.0 if setup.plant is None else setup.plant.smallest,
        jnp.minimum(wells + terms.drilling, MOST_WELLS),
    )

    def zoom(ends: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], tuple[Array, Array, Array]]:
        samples = jnp.linspace(*ends, _SAMPLES)
        pressures = jax.vmap(lambda rate: advance(setup.tank, terms.flows, state, rate, setup.step)[0])(samples)
        # Profit drops where one more well or a plant is needed. Between samples, the best is just before a drop.
        needed = jnp.clip(wells_for(setup, terms, samples, state[0], pressures), wells, most + 1)
        counts = jnp.clip(needed[:, None] + jnp.array([-1.0, 0.0]), wells, most).ravel()
        corners = Response(state[0], samples, pressures).deliverable(counts * terms.productivity, setup.bhp)
        rates = jnp.clip(jnp.concatenate([samples, corners, capacity + real([0.0, smallest])]), *ends)
        count = jnp.maximum(wells_for(setup, terms, rates, state[0], broken_line(samples, pressures, rates)), wells)
        added = jnp.where(rates > capacity * (1 + SLACK / 2), jnp.maximum(rates - capacity, smallest), 0.0)
        cash = terms.sales(rates) - terms.outlay(setup.plant, count, count - wells, added)
        best, gap = jnp.where(count <= most, cash, -jnp.inf).argmax(), samples[1] - samples[0]
        closer = jnp.maximum(rates[best] - gap, terms.least), jnp.minimum(rates[best] + gap, terms.most)
        return closer, (rates[best], jnp.minimum(count[best], most), added[best])

    rate, count, added = lax.scan(zoom, (terms.least, terms.most), length=_ZOOMS)[1]
    return rate[-1], count[-1], added[-1]


@kernel()
def stepwise(setup: Setup, terms: Terms) -> Stages:
    """It is not `ok` if it runs into a stage whose floor it can no longer hold."""

    def stage(start: Start, now: Terms) -> tuple[Start, tuple[Array, Array, Array, Array]]:
        rate, wells, added = _decide(setup, now, *start)
        state = advance(setup.tank, now.flows, start[0], rate, setup.step)
        return (state, wells, start[2] + added), (rate, wells, added, state)

    first = setup.first
    start = first, real(setup.wells), real(jnp.inf if setup.plant is None else setup.plant.capacity)
    rate, wells, added, states = lax.scan(stage, start, terms)[1]
    return run(setup, terms, rate, wells, added, jnp.concatenate([first[None], states]))
