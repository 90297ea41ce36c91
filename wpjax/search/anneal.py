"""Simulated annealing of any state, with many chains under `vmap`."""

from collections.abc import Callable
from typing import Generic, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.pytree import Numbers, choose, pytree

S = TypeVar("S")


@pytree
class Chain(Generic[S]):
    """Where a chain is, and the lowest that it has been. Batches have a first axis of chains."""

    state: S
    energy: Numbers
    best: S
    best_energy: Numbers


def anneal(
    energy: Callable[[S], Array], propose: Callable[[Array, S], S], chains: Chain[S], temperatures: Array, key: Array
) -> Chain[S]:
    """One Metropolis move of every chain at each of `temperatures`, (moves, chains). Works under `jit`.

    `propose(key, state)` makes a neighbour. One whose energy is infinite or NaN is never accepted.
    """

    def move(chain: Chain[S], temperature: Array, key: Array) -> Chain[S]:
        proposing, accepting = jax.random.split(key)
        state = propose(proposing, chain.state)
        new = energy(state)
        accepted, lowest = (
            new - chain.energy <= temperature * jax.random.exponential(accepting),
            new < chain.best_energy,
        )
        return Chain(
            choose(accepted, state, chain.state),
            jnp.where(accepted, new, chain.energy),
            choose(lowest, state, chain.best),
            jnp.where(lowest, new, chain.best_energy),
        )

    keys = jax.random.split(key, temperatures.shape)
    chains, _ = lax.scan(lambda chains, row: (jax.vmap(move)(chains, *row), None), chains, (temperatures, keys))
    return chains
