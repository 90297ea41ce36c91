"""Dynamic programming over sets of items, one size of set at a time: exact, or as a beam. Runs on the host.

What an order costs from a set onward does not depend on how the set was reached, so only the cheapest way to each set
is kept. That turns n! orders into 2ⁿ sets.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wpjax.batch import chunks
from wpjax.devices import side_by_side
from wpjax.pytree import take
from wpjax.rooms import close_room
from wpjax.search.ordering import Ordering, evaluate

_TIE = 1e-11
Floats = NDArray[np.float64]


def _evaluate(
    ordering: Ordering, sets: NDArray[np.int16], batch: Callable[[int], int], tick: Callable[[int], None]
) -> tuple[Floats, Floats]:
    """In batches of few shapes, so that few are compiled."""
    size, parts = close_room(max(sets.shape[1], 1), 4), []
    padded = np.pad(sets.astype(np.int32), ((0, 0), (0, size - sets.shape[1])), constant_values=-1)
    for part in chunks(evaluate, padded, ordering.objective, size=batch(size), threads=side_by_side(2**25)):
        parts.append(np.stack(part))
        tick(len(part[0]))
    level, weight = np.concatenate(parts, axis=1)
    if np.isnan(level).any():
        raise FloatingPointError("the objective gave NaN")
    return level, weight


def cheapest(
    ordering: Ordering,
    *,
    width: int | None,
    ceiling: float,
    least_weight: float,
    batch: Callable[[int], int],
    tick: Callable[[int], None] = lambda _: None,
) -> list[int] | None:
    """The cheapest order that costs no more than `ceiling`, if there is one. Of equals, the one that ends lowest.

    Args:
        width: how many sets of each size to keep; None keeps all, which is exact.
        least_weight: no set that an order passes through has a lower weight. It prunes sets that cannot beat `ceiling`.
        batch: how many sets of a size to evaluate at once.
        tick: told how many sets have just been evaluated.
    """
    price, counted, needs, clash = map(np.asarray, (ordering.price, ordering.counted, ordering.needs, ordering.clash))
    count, items = int(ordering.count), np.arange(len(price))
    # A set's key is the sum of its items' keys: bits where they fit, and otherwise random, which a beam can afford.
    item_key = 1 << items if len(items) < 63 else np.random.default_rng(0).integers(2**56, size=len(items))
    cheapest_counted = price[counted].min(initial=0.0 if not counted.any() else np.inf)
    must_fill = ordering.target == -np.inf

    orders, key, cost = np.zeros((1, 0), np.int16), np.zeros(1, np.int64), np.zeros(1)
    (_, weight), barred, number = (
        _evaluate(ordering, orders, batch, tick),
        np.zeros((1, len(items)), bool),
        np.zeros(1, int),
    )
    best: tuple[float, float, list[int]] | None = None
    while len(orders):
        allowed = ~barred & (number[:, None] + counted <= count)
        for later in np.flatnonzero(needs >= 0):
            allowed[:, later] &= (orders == needs[later]).any(axis=1)
        parent, item = np.nonzero(allowed)
        cost, number, key = (
            cost[parent] + price[item] * weight[parent],
            number[parent] + counted[item],
            key[parent] + item_key[item],
        )
        to_come = must_fill * (count - number) * cheapest_counted * least_weight
        hopeful = np.flatnonzero(cost + to_come <= ceiling * (1 + _TIE))
        hopeful = hopeful[np.lexsort((cost[hopeful], key[hopeful]))]
        kept = hopeful[np.diff(key[hopeful], prepend=-1) != 0]
        if not len(kept):
            break
        parent, item, cost, number, key = take((parent, item, cost, number, key), kept)
        orders = np.column_stack([orders[parent], item.astype(np.int16)])
        level, weight = _evaluate(ordering, orders, batch, tick)

        ended = np.asarray(ordering.ended(level, number))
        if ended.any():
            least = cost[ended].min()
            pick = np.where(ended & (cost <= least * (1 + _TIE)), level, np.inf).argmin()
            if best is None or least < best[0] * (1 - _TIE) or level[pick] < best[1]:
                best, ceiling = (least, level[pick], orders[pick].tolist()), min(ceiling, least)
        going = np.flatnonzero(~ended)
        if width is not None and len(going) > width:
            # Half are kept for their cost with the next few items in view, and half for their level alone.
            ahead = np.clip(count - number[going], 1, 3) if must_fill else 2
            by_cost = np.lexsort((level[going], cost[going] + ahead * cheapest_counted * weight[going]))
            going = going[np.union1d(by_cost[: -(-width // 2)], np.argsort(level[going])[: width // 2])]
        barred = barred[parent[going]] | clash[item[going]]
        orders, cost, number, key, weight = take((orders, cost, number, key, weight), going)
    return None if best is None else best[2]
