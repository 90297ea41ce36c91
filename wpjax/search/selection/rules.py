"""Choosing sites, each with one of several starts: the rules, and every plan that keeps them.

An option is `start * sites + site`. A plan is a row of options, with −1 for an empty place.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.pytree import Numbers, pytree, static

Plans = NDArray[np.int32]
Values = NDArray[np.float64]
Objective = Callable[[Plans], Values]
"""The values of a batch of plans, to be maximised."""

_CHUNK = 4096


@pytree
class Rules:
    """What a plan must keep to.

    Attributes:
        count: the most options in a plan.
        starts: how many starts there are.
        per_start: the most options with one start.
        cost: (sites,) what each site takes from the budget.
        clash: (sites, sites) true where two sites exclude each other, as on the diagonal.
    """

    count: int = static()
    starts: int = static()
    per_start: Numbers
    cost: Numbers
    budget: Numbers
    clash: Numbers

    @property
    def sites(self) -> int:
        """How many sites there are."""
        return len(self.cost)

    def allow(self, plans: Any) -> Any:
        """Whether each of some plans, (..., places), keeps the rules. NumPy arrays stay on the host."""
        site, start, used = plans % self.sites, plans // self.sites, plans >= 0
        both = used[..., :, None] & used[..., None, :]
        clashes = (self.clash[site[..., :, None], site[..., None, :]] & both).sum(axis=(-1, -2))
        crowd = ((start[..., :, None] == start[..., None, :]) & both).sum(axis=-1)
        paid = (self.cost[site] * used).sum(axis=-1) <= self.budget
        return (clashes == used.sum(axis=-1)) & (crowd <= self.per_start).all(axis=-1) & paid

    def padded(self, plans: Numbers) -> Plans:
        """Plans with empty places added, up to `count`."""
        rows = np.asarray(plans, np.int32)
        return np.concatenate([rows, np.full((*rows.shape[:-1], self.count - rows.shape[-1]), -1, np.int32)], axis=-1)


def loads(rules: Rules) -> Iterator[tuple[int, ...]]:
    """Every way to fill the starts, as the ascending starts of a plan's places. The first is the empty plan's."""
    waiting: list[tuple[int, ...]] = [()]
    while waiting:
        yield (load := waiting.pop())
        if len(load) < rules.count:
            first = load[-1] + (load.count(load[-1]) >= rules.per_start) if load else 0
            waiting += [(*load, start) for start in range(first, rules.starts)]


def how_many(rules: Rules) -> int:
    """The number of plans, before clashes and the budget rule any out."""
    ways = [1] + [0] * rules.count
    for _ in range(rules.starts):
        ways = [
            sum(ways[n - k] * math.comb(rules.sites - n + k, k) for k in range(min(n, rules.per_start) + 1))
            for n in range(rules.count + 1)
        ]
    return sum(ways)


def open_sites(rules: Rules, chosen: Plans) -> NDArray[np.bool_]:
    """(plans, sites): which sites neither clash with nor overspend plans that have no empty place."""
    site = chosen % rules.sites
    free: NDArray[np.bool_] = rules.cost[site].sum(axis=1)[:, None] + rules.cost <= rules.budget
    for column in site.T:
        free &= ~rules.clash[column]
    return free


def every_plan(rules: Rules) -> Iterator[Plans]:
    """Each plan that keeps the rules, once, in chunks."""

    def extend(chosen: Plans, load: tuple[int, ...]) -> Iterator[Plans]:
        if (depth := chosen.shape[1]) == len(load):
            yield rules.padded(chosen)
            return
        for first in range(0, len(chosen), _CHUNK):
            part = chosen[first : first + _CHUNK]
            free = open_sites(rules, part)
            if depth and load[depth] == load[depth - 1]:
                free &= np.arange(rules.sites) > part[:, -1:] % rules.sites
            row, site = np.nonzero(free)
            yield from extend(np.column_stack([part[row], (load[depth] * rules.sites + site).astype(np.int32)]), load)

    return itertools.chain.from_iterable(extend(np.zeros((1, 0), np.int32), load) for load in loads(rules))


def best_of_all(objective: Objective, rules: Rules, batch: int, progress: Callable[[float], None]) -> Plans:
    """The best of every plan. `objective` gets them in multiples of `batch`, but for the last time."""
    best, most, done, total = rules.padded([]), 0.0, 0, how_many(rules)
    waiting = np.zeros((0, rules.count), np.int32)
    for chunk in itertools.chain(every_plan(rules), [None]):
        waiting = waiting if chunk is None else np.concatenate([waiting, chunk])
        while len(waiting) >= (1 if chunk is None else batch):
            plans, waiting = waiting[:batch], waiting[batch:]
            values, done = objective(plans), done + len(plans)
            if values.max() > most:
                best, most = plans[values.argmax()], values.max()
            progress(done / total)
    return best
