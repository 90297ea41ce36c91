"""The problem that the searches for a cheapest order share.

Items are added one at a time. Each set of items has a level, and adding an item to a set costs the item's price times
a weight that rises with the set's level. An order ends when its level is down to a target, or it has enough items.
"""

import dataclasses
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.pytree import Numbers, pytree, take


@pytree
class Ordering:
    """Which items to add, and in what order.

    Attributes:
        objective: a `jax.tree_util.Partial` from sets, (sets, size) items padded with −1, to (levels, weights).
        price: of each item.
        counted: whether each item counts towards `count`.
        needs: the item that must come before each, or −1.
        clash: (items, items), true for two that exclude each other, and for an item with itself.
        count: the most counted items. If `target` is −inf, an order ends with that many.
        target: the level to get down to.
    """

    objective: Callable[[Array], tuple[Array, Array]]
    price: Numbers
    counted: Numbers
    needs: Numbers
    clash: Numbers
    count: Numbers
    target: Numbers

    def padded(self, room: int) -> "Ordering":
        """With its arrays as long as this, though it has no more items. On the host."""
        more, arrays = (0, room - len(self.price)), (self.price, self.counted, self.needs, self.clash)
        price, counted, needs, clash = (np.pad(part, more) for part in arrays)
        return dataclasses.replace(self, price=price, counted=counted, needs=needs, clash=clash)

    def ended(self, level: Numbers, counted: Numbers) -> Numbers:
        """Whether sets of these levels, with so many counted items, end an order."""
        return (level <= self.target) | ((counted == self.count) & (self.target == -float("inf")))


def evaluate(members: Array, objective: Callable[[Array], tuple[Array, Array]]) -> tuple[Array, Array]:
    """The objective of one set."""
    return take(objective(members[None]), 0)


def cost_of(ordering: Ordering, order: Array) -> tuple[Array, Array]:
    """(cost, length) of an order, padded with −1, to its end. The cost is infinite if it breaks a rule or has none."""
    size, counted = len(order), jnp.cumsum(ordering.counted[order])
    before = jnp.tri(size + 1, size, k=-1, dtype=bool)
    level, weight = ordering.objective(jnp.where(before, order, -1))
    ended = ordering.ended(level[1:], counted) & (order >= 0)
    length = ended.argmax() + 1
    clashes = (before[:-1] & ordering.clash[order[:, None], order]).any(axis=1)
    ready = (ordering.needs[order] < 0) | (before[:-1] & (ordering.needs[order][:, None] == order)).any(axis=1)
    costs = jnp.where(clashes | ~ready | (counted > ordering.count), jnp.inf, ordering.price[order] * weight[:-1])
    total = jnp.where(ended.any(), jnp.where(jnp.arange(size) < length, costs, 0.0).sum(), jnp.inf)
    return total, length
