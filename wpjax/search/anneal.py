"""Simulated annealing of any state, one chain at a time: `evaluate_batch` runs many."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.batch import evaluate_batch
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
    energy: Callable[[S], Array],
    propose: Callable[[Array, S], S],
    chain: Chain[S],
    number: Array,
    temperatures: Array,
    key: Array,
    moves: Numbers = None,
) -> Chain[S]:
    """One Metropolis move of chain `number` at each of its `temperatures`, (moves, chains). Works under `vmap`.

    `propose(key, state)` makes a neighbour. One whose energy is infinite or NaN is never accepted. All chains share
    one `key`, so what a chain does is the same however they are divided between devices. If the temperatures are
    padded, `moves` says how many to use.
    """

    temperatures, keys = temperatures[:, number], jax.random.split(key, temperatures.shape)[:, number]

    def move(turn: Array, chain: Chain[S]) -> Chain[S]:
        temperature, (proposing, accepting) = temperatures[turn], jax.random.split(keys[turn])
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

    last: Chain[S] = lax.fori_loop(0, len(keys) if moves is None else moves, move, chain)
    return last


def advance(turn: Callable[..., Chain[S]], chains: Chain[S], *shared: Any) -> Chain[S]:
    """`turn((number, chain), *shared)` for all chains at once, on the host. The caller has sized them to fit."""
    return evaluate_batch(turn, (np.arange(len(chains.energy), dtype=np.int32), chains), *shared, bytes_each=1)
