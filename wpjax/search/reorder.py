"""Anneal an order of items. The rounds are driven from the host."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.pytree import Numbers, kernel
from wpjax.rooms import close_room, repeating
from wpjax.search.anneal import Chain, advance, anneal
from wpjax.search.ordering import Ordering, cost_of

CHAINS, ROUNDS, MOST_MOVES, _MOST_SIMILAR = 16, 10, 3000, 8


@kernel()
def _cost(ordering: Ordering, order: Numbers) -> tuple[Array, Array]:
    return cost_of(ordering, order)


def _round(
    numbered: tuple[Array, Chain[Array]],
    ordering: Ordering,
    similar: Numbers,
    sizes: Numbers,
    temperatures: Numbers,
    seed: Numbers,
) -> Chain[Array]:
    """`sizes` are those of the order, of `similar` and of the temperatures, without their padding."""
    size, items, alike, moves = sizes

    def propose(key: Array, order: Array) -> Array:
        kind, a, b, item, neighbour = jax.random.randint(key, (5,), 0, jnp.array([4, size, size, items, alike]))
        place = jnp.arange(len(order))
        moved = order[jnp.where(place == b, a, place + ((place >= a) & (place < b)) - ((place <= a) & (place > b)))]
        item = jnp.where(kind == 1, item, similar[order[a], neighbour])
        # An item that is in the order already changes places with the one that it replaces.
        replaced = jnp.where(place == a, item, jnp.where(order == item, order[a], order))
        return jnp.where(kind == 0, moved, replaced)

    key = jax.random.fold_in(jax.random.key(seed[0]), seed[1])
    return anneal(
        lambda order: cost_of(ordering, order)[0], propose, numbered[1], numbered[0], temperatures, key, moves
    )


def reorder(
    ordering: Ordering,
    start: list[int],
    similar: Numbers,
    *,
    room: int,
    moves: int,
    seed: int,
    tick: Callable[[int], None],
) -> list[int]:
    """The cheapest order that annealing finds from `start`, which may run on past its end to leave room for more.

    Args:
        similar: (items, up to 8) the items most like each, which make the small moves.
        room: how many items to pad to.
        moves: for each chain, up to `MOST_MOVES`.
        tick: told how many sets have just been evaluated.
    """
    sizes, ordering = np.array([len(start), *similar.shape, -(-moves // ROUNDS)]), ordering.padded(room)
    similar = np.pad(similar, ((0, room - len(similar)), (0, _MOST_SIMILAR - similar.shape[1])))
    orders = np.tile(start + [-1] * (close_room(len(start), 4) - len(start)), (CHAINS, 1))
    cost, length = jax.device_get(_cost(ordering, orders[0]))
    chains: Chain[Numbers] = Chain(orders, np.full(CHAINS, cost), orders, np.full(CHAINS, cost))
    # The chains start from 0.1% to 30% of an item's mean cost, so that some suit the problem, and all cool 300-fold.
    hottest = (cost / length if np.isfinite(cost) else 0.0) * np.geomspace(1e-3, 0.3, CHAINS)
    schedule = np.geomspace(1, 1 / 300, -(-moves // ROUNDS) * ROUNDS)[:, None] * hottest
    for number, temperatures in enumerate(np.split(schedule, ROUNDS)):
        padded = temperatures[repeating(len(temperatures), MOST_MOVES // ROUNDS)]
        chains = advance(_round, chains, ordering, similar, sizes, padded, np.array([seed, number]))
        tick(temperatures.size * (len(start) + 1))
    best = chains.best[chains.best_energy.argmin()]
    return [int(item) for item in best[: int(_cost(ordering, best)[1])]]
