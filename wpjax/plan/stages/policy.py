"""What to do from any state, for when the field turns out otherwise than planned."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array

from wpjax.physics.tank import advance, in_table, state_near
from wpjax.plan.stages.development import Setup, Terms
from wpjax.plan.stages.forward import Option, options, ranked
from wpjax.plan.stages.reach import floor_from, wells_for
from wpjax.plan.stages.recursion import Lattice, between
from wpjax.pytree import Numbers, kernel, pytree, real, take


@pytree
class Decision:
    """What to do in a stage. All is NaN unless `ok`.

    Attributes:
        rate: m³/s.
        wells, capacity: to have in place. Without a plant, capacity is infinite.
        ok: whether there is such a stage and state, and the floor can be held from it to the end.
    """

    rate: Array
    wells: Array
    capacity: Array
    ok: Array


@pytree
class Policy:
    """The value of every state of a lattice, from which `decide` looks one stage ahead. It is as fine as that."""

    setup: Setup
    terms: Terms
    lattice: Lattice
    future: Array

    @kernel()
    def decide(self, stage: Numbers, pressure: Numbers, wells: Numbers, capacity: Numbers = 0.0) -> Decision:
        """The decision at the start of a stage, counted from 0, with these wells and this capacity (m³/s) in place.

        The arguments broadcast against each other.
        """
        given = jnp.broadcast_arrays(jnp.asarray(stage, int), real(pressure), real(wells), real(capacity))
        found = jax.lax.map(lambda start: _decide(self, *start), [part.ravel() for part in given])
        decision: Decision = jax.tree.map(lambda leaf: leaf.reshape(given[0].shape), found)
        return decision


def state_at(policy: Policy, stage: Numbers, pressure: Array) -> Array:
    """The tank's state at a stage's start. With a table, the water that has entered is taken to be as planned."""
    known = jnp.where(stage > 0, policy.lattice.known[stage - 1], policy.setup.first)
    return state_near(policy.setup.tank, known, pressure)


def _decide(policy: Policy, stage: Array, pressure: Array, wells: Array, capacity: Array) -> Decision:
    setup, (terms, lattice, future) = policy.setup, take((policy.terms, policy.lattice, policy.future), stage)
    state = state_at(policy, stage, pressure)
    _, fewest, held = floor_from(setup, policy.terms, stage, state, wells)

    def best(levels: Lattice, values: Array) -> Option:
        found = options(setup, terms, levels, values, state, wells, capacity)
        return take(found, ranked(found, levels).argmax())

    # The lattice skips counts of wells and sizes of plant, so a second look takes in those near the first choice.
    first, size = best(lattice, future), len(lattice.wells)
    counts = jnp.maximum(first.wells - size // 2, fewest[stage]) + jnp.arange(size)
    sizes = lattice.capacity if setup.plant is None else jnp.sort(jnp.append(lattice.capacity, first.rate))
    future = between(between(future, lattice.wells, counts, 1), lattice.capacity, sizes, 2)
    found = best(dataclasses.replace(lattice, wells=counts, capacity=sizes), future)

    # With a table, the recursion's tank is a rough one. The decision has to hold in the exact one.
    end = advance(setup.tank, terms.flows, state, found.rate, setup.step)[0]
    enough = wells_for(setup, terms, found.rate, pressure, end) <= found.wells
    most = found.wells * terms.productivity * (jnp.minimum(pressure, end) - setup.bhp)
    rate = jnp.where(enough, found.rate, jnp.maximum(most, terms.least))
    ok = held.all() & (stage >= 0) & (stage < setup.count) & in_table(setup.tank, pressure) & (pressure >= setup.bhp)
    ok &= (wells >= 0) & (wells == jnp.round(wells)) & (capacity >= 0)
    parts = rate, found.wells, jnp.inf if setup.plant is None else found.capacity
    return Decision(*(jnp.where(ok, part, jnp.nan) for part in parts), ok=ok)  # type: ignore[misc]
