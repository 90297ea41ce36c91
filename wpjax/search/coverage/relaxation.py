"""An upper bound on a coverage problem, by Lagrangian relaxation, and the sets that it rules out.

Put a price on each element, from nothing up to its weight. No choice covers more than the unpriced weight of all
elements plus the prices of the dearest sets. Likewise, charge a rent for each place in a set's room, and pay all rents
out once. Any prices and rents give a true bound; a primal-dual iteration makes it nearly that of the linear programme.
"""

import dataclasses
import math
import time
from dataclasses import dataclass

import numpy as np

from wpjax.search.coverage.sets import Coverage, Flags, Reals

# Steps for the logarithms of the sets' fractions, for the prices and for the rents; found by trial on a range of maps.
_PRIMAL, _DUAL, _RENT = 4.0, 0.4, 0.1
# Without these the iterates circle for ever: the last two steps shrink, and old prices are slowly forgotten.
_SHRINK, _LEAST_PACE, _MEMORY = 0.983, 0.2, 0.98


@dataclass
class Budget:
    """What a search may still spend: `Sets.work`, and time until a reading of `time.monotonic`."""

    work: float = math.inf
    deadline: float = math.inf

    def spend(self, work: float) -> bool:
        """Whether there was that much left."""
        self.work -= work
        return self.work >= 0 and time.monotonic() < self.deadline


class Relaxation:
    """The state of the iteration. It speaks only for the choices that beat every `floor` that it has been given.

    Attributes:
        problem: it narrows as sets are ruled out.
        allowed: the sets that are not.
        bound: the least so far, which came from `base` and `price`, of each set.
    """

    def __init__(self, problem: Coverage, allowed: Flags | None = None, after: "Relaxation | None" = None) -> None:
        self.problem, self.allowed = problem, np.ones(len(problem.sets), bool) if allowed is None else allowed
        self._share: Reals = after._share if after else np.ones(problem.sets.size)
        self._logit: Reals = after._logit if after else np.zeros(len(problem.sets))
        self._rent: Reals = after._rent if after else np.zeros(0 if problem.room is None else problem.room.size)
        self._pace = 0.7 if after else 1.0
        self.base, self.price = self._last = self._priced()
        self.bound, self._before = self.limit(self.base, self.price), self.price

    def _priced(self) -> tuple[float, Reals]:
        problem, priced = self.problem, self.problem.weight * self._share
        price = problem.sets.sums(priced) - (0.0 if problem.room is None else problem.room.sums(self._rent))
        return float((problem.weight - priced).sum() + self._rent.sum()), price

    def _dearest(self, price: Reals) -> list[Reals]:
        """For each kind, as many of the highest prices as its quota, with the least first. To take no set costs 0."""
        found = []
        for kind, quota in enumerate(self.problem.quota):
            prices = np.append(price[self.allowed & (self.problem.kind == kind)], np.zeros(quota))
            found.append(np.partition(prices, -quota)[-quota:] if quota else prices[:0])
        return found

    def limit(self, base: float, price: Reals) -> float:
        """The bound that some prices give."""
        return base + float(sum(top.sum() for top in self._dearest(price)))

    def ceilings(self, base: float, price: Reals) -> Reals:
        """For each set, the bound that some prices give on the choices that hold it."""
        tops = self._dearest(price)
        least = np.array([top[0] if len(top) else np.inf for top in tops])[self.problem.kind]
        return np.asarray(base + sum(top.sum() for top in tops) + np.minimum(price - least, 0.0))

    def fractions(self) -> Reals:
        """How much of each set the relaxation takes."""
        taken = np.zeros(len(self.allowed))
        for kind, quota in enumerate(self.problem.quota):
            if (own := self.allowed & (self.problem.kind == kind)).any():
                odds = np.exp(np.maximum(self._logit[own] - self._logit[own].max(), -60.0))
                taken[own] = quota * odds / odds.sum()
        return taken

    def tighten(self, steps: int, needed: float, budget: Budget) -> None:
        """Iterate, and rule out the sets that are in no choice which covers as much as `needed`."""
        problem, (mean_base, mean_price) = self.problem, self._last
        for _ in range(steps):
            if self.bound < needed or not budget.spend(3 * problem.sets.work):
                break
            scale, price = self.bound / problem.quota.sum(), self._last[1]
            self._logit, self._before = _MEMORY * self._logit + _PRIMAL / scale * (2 * price - self._before), price
            taken, self._pace = self.fractions(), max(_SHRINK * self._pace, _LEAST_PACE)
            self._share = np.clip(self._share + _DUAL * self._pace * (1 - problem.sets.spread(taken)), 0.0, 1.0)
            if (room := problem.room) is not None:
                step = _RENT * self._pace * scale * len(room) / max(int((room.stop - room.start).sum()), 1)
                self._rent = np.maximum(self._rent + step * (room.spread(taken) - 1), 0.0)
            self._last = self._priced()
            # The iterates circle round the best prices, so their mean is often better than any of them.
            mean_base, mean_price = 0.8 * mean_base + 0.2 * self._last[0], 0.8 * mean_price + 0.2 * self._last[1]
            for base, price in (self._last, (mean_base, mean_price)):
                if (bound := self.limit(base, price)) < self.bound:
                    self.bound, self.base, self.price = bound, base, price
        self.allowed = self.allowed & (self.ceilings(self.base, self.price) >= needed)
        self.bound = min(self.bound, self.limit(self.base, self.price)) if self.allowed.any() else 0.0

    def narrow(self, budget: Budget) -> None:
        """Drop the sets that are ruled out, if they are enough to repay the work."""
        if 0 < self.allowed.sum() <= 0.6 * len(self.allowed):
            budget.spend(8 * self.problem.sets.work)
            kept, self.allowed = self.allowed, self.allowed[self.allowed]
            self.problem, self._share = self.problem.narrowed(kept, self._share)
            self._logit, self.price = self._logit[kept], self.price[kept]
            self._last = self._priced()
            self._before = self._last[1]

    def given(self, index: int) -> "Relaxation":
        """That of what is left to choose once a set is taken."""
        problem = self.problem
        quota = problem.quota - (np.arange(len(problem.quota)) == problem.kind[index])
        allowed = self.allowed & ~problem.clashes(index) & (quota > 0)[problem.kind]
        return Relaxation(dataclasses.replace(problem, weight=problem.left([index]), quota=quota), allowed, self)
