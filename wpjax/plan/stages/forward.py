"""The forward pass: decisions from the recursion's values, with the tank's true state."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.tank import advance
from wpjax.plan.stages.development import Setup, Terms
from wpjax.plan.stages.recursion import Lattice, between, building_options, choices, drilling_options
from wpjax.pytree import kernel, pytree, real, take

BEAM = 16


@pytree
class Option:
    """One decision: its own profit, and that with the best future added."""

    rate: Array
    wells: Array
    capacity: Array
    cash: Array
    value: Array


def options(
    setup: Setup, terms: Terms, lattice: Lattice, future: Array, state: Array, wells: Array, capacity: Array
) -> Option:
    """From one state, the best decision for each count of wells: without building and, if there is a plant, with."""
    drilled, drilling = drilling_options(terms, lattice.wells, wells)
    built, building = building_options(setup, terms, lattice.capacity, capacity)
    future = jnp.append(future, between(future, lattice.wells, drilled[-2:], 1), axis=1)
    if setup.plant is not None:
        future = jnp.append(future, between(future, lattice.capacity, built[-2:], 2), axis=2)
    c = choices(setup, terms, lattice, future, state, drilled, built)
    inner = jnp.where(c.rates[:, None, None] <= c.top, c.sales[:, None, None] + future, -jnp.inf).max(axis=0)
    total = jnp.maximum(inner, jnp.maximum(c.at_floor, c.at_top)) - drilling[:, None] - building
    n, size = jnp.arange(len(drilled)), jnp.full(len(drilled), len(built) - 1)
    if setup.plant is not None:
        n, size = jnp.tile(n, 2), jnp.append(size, jnp.where(built > capacity, total, -jnp.inf).argmax(axis=1))
    top = c.top[n, size]
    within = jnp.where(c.rates[:, None] <= top, c.sales[:, None] + future[:, n, size], -jnp.inf)
    pick = jnp.concatenate([c.at_top[n, size][None], within, c.at_floor[n, size][None]]).argmax(axis=0)
    rate = jnp.where(pick == 0, top, jnp.append(c.rates, terms.least)[pick - 1])
    cash = terms.sales(rate) - drilling[n] - building[size] - lattice.forfeit * c.short[n, size]
    return Option(rate, drilled[n], built[size], cash, total[n, size])


def ranked(option: Option, lattice: Lattice) -> Array:
    """Its value, less a trifle for its wells and plant, so that of equal plans the one that invests last wins."""
    size = option.wells / (1 + lattice.wells[-1]) + option.capacity / lattice.capacity[-1]
    return option.value - 1e-12 * lattice.forfeit * size


@kernel()
def best_few(setup: Setup, terms: Terms, lattice: Lattice, future: Array) -> Option:
    """The `BEAM` best plans that differ in their wells or in when they build, as (plans, stages), by beam search."""

    def stage(
        beam: tuple[Array, Array, Array, Array], now: tuple[Terms, Lattice, Array]
    ) -> tuple[tuple[Array, Array, Array, Array], tuple[Option, Array]]:
        earned, states, wells, capacity = beam
        found = jax.vmap(lambda *start: options(setup, *now, *start))(states, wells, capacity)
        value, order = lax.top_k((earned[:, None] + ranked(found, now[1])).ravel(), 8 * BEAM)
        parent, found = order // found.value.shape[1], take(jax.tree.map(jnp.ravel, found), order)
        # Of plans that reach one state, only the first has a future.
        marks = jnp.stack([states[parent, 0], found.rate, found.wells, found.capacity])
        repeated = jnp.tril((jnp.abs(marks[:, None] - marks[..., None]) <= 1e-12 * marks[:, None]).all(0), -1).any(1)
        value, order = lax.top_k(jnp.where(repeated, -jnp.inf, value), BEAM)
        parent, found = parent[order], take(found, order)
        states = jax.vmap(lambda state, rate: advance(setup.tank, now[0].flows, state, rate, setup.step))(
            states[parent], found.rate
        )
        total = jnp.where(value > -jnp.inf, value - found.value + found.cash, -jnp.inf)
        found = Option(found.rate, found.wells, found.capacity, found.cash, value)
        return (total, states, found.wells, found.capacity), (found, parent)

    def trace(plan: Array, step: tuple[Option, Array]) -> tuple[Array, Option]:
        return step[1][plan], take(step[0], plan)

    first = setup.first, setup.wells, lattice.capacity[0, 0] if setup.plant is None else setup.plant.capacity
    states, wells, capacity = (jnp.repeat(real(part)[None], BEAM, axis=0) for part in first)
    earned = jnp.where(jnp.arange(BEAM) == 0, 0.0, -jnp.inf)
    _, steps = lax.scan(stage, (earned, states, wells, capacity), (terms, lattice, future))
    plans: Option = jax.tree.map(
        jnp.transpose, lax.scan(trace, jnp.arange(BEAM, dtype=jnp.int32), steps, reverse=True)[1]
    )
    return plans
