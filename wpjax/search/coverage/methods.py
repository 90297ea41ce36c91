"""The searches for a coverage problem, put together, with the bound that goes with each."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from wpjax.search.coverage.branch import branch
from wpjax.search.coverage.exchange import extend, packed, polish
from wpjax.search.coverage.programme import programme
from wpjax.search.coverage.relaxation import Budget, Relaxation
from wpjax.search.coverage.sets import Coverage, Sets
from wpjax.search.coverage.wander import MOVES, VISITS, Ground, wander

METHODS = ("auto", "greedy", "anneal", "exact", "mip")
MOST_BRANCHED = 100
_WORK = 4e9


class Search:
    """The best choice so far, a bound on all choices, and how the two came to be.

    Attributes:
        effort: scales every budget of work.
        history: (stage, value, bound) whenever either changed.
    """

    def __init__(self, problem: Coverage, start: list[int], effort: float, progress: Callable[[float], None]) -> None:
        self.problem, self.effort, self.progress = problem, effort, progress
        self.relaxation = Relaxation(problem)
        self.choice: list[int] = []
        self.value, self._limit = 0.0, min(self.relaxation.bound, float(problem.weight.sum()))
        self.history: list[tuple[str, float, float]] = []
        self.offer("greedy", extend(problem, []))
        if start:
            self.offer("greedy", extend(problem, start))

    @property
    def optimal(self) -> bool:
        """Whether no choice can be better."""
        return self._limit < self.problem.above(self.value)

    @property
    def bound(self) -> float:
        """What no choice can exceed."""
        step = self.problem.step
        return self.value if self.optimal else math.floor(self._limit / step + 1e-3) * step if step else self._limit

    def _note(self, stage: str, limit: float = math.inf) -> None:
        self._limit = min(self._limit, limit)
        if not self.history or self.history[-1][1:] != (self.value, self.bound):
            self.history.append((stage, self.value, self.bound))

    def offer(self, stage: str, choice: list[int]) -> None:
        """Keep a choice if it is better."""
        if (value := self.problem.value(choice)) >= self.problem.above(self.value) or not self.history:
            self.choice, self.value = choice, value
            self._note(stage)

    def improve(self, stage: str, choice: list[int]) -> None:
        """`offer` a choice once it is polished."""
        self.offer(stage, polish(self.problem, choice, self.effort * _WORK))

    def relax(self, rounds: int, *, rounding: bool) -> None:
        """Lower the bound; and with `rounding`, try the choices that the relaxation leans towards."""
        relaxation, budget = self.relaxation, Budget(self.effort * max(_WORK, 200 * self.problem.sets.work))
        for number in range(1, rounds + 1):
            if self.optimal or budget.work < 0:
                break
            relaxation.tighten(10, self.problem.above(self.value), budget)
            relaxation.narrow(budget)
            self._note("bound", relaxation.bound)
            if rounding and not self.optimal and (number % 4 == 0 or budget.work < 0):
                narrow = relaxation.problem
                leaning = polish(narrow, extend(narrow, [], relaxation.fractions() + 1e-9), self.effort * _WORK)
                self.offer("rounding", narrow.name[leaning].tolist())

    def branch(self, budget: Budget) -> None:
        """Branch and bound. A budget of work is not spent where it would plainly be too small."""
        count = self.problem.quota.sum()
        hopeful = budget.work == math.inf or count <= 4 or self.relaxation.allowed.sum() <= 3000
        if hopeful and not self.optimal and count <= MOST_BRANCHED:
            self._note("branch", branch(self.relaxation, self.value, budget, lambda names: self.offer("branch", names)))

    def anneal(self, ground: Callable[[], Ground], seed: int, moves: int | None) -> None:
        """Anneal, for `moves` moves in all or for a number that suits the problem, and stop early at the bound."""
        if self.optimal:
            return
        bits, count, empty = ground().bits, int(self.problem.quota.sum()), len(self.problem.sets)
        chains, window = int(np.clip(2**23 // bits.blank.size, 4, 64)), math.prod(bits.windows.shape[1:])
        each = chains * VISITS * MOVES
        if moves is None:
            work = 100 + 2 * window + 2 * count + (bits.blank.size + count * (100 + 2 * window)) / MOVES
            moves = int(max(min(self.effort * _WORK / work, 3 * count * each), 8 * count * chains * MOVES))
        rounds, last = -(-moves // each), None
        for number, best in enumerate(
            wander(ground(), self.problem, self.choice, chains=chains, rounds=rounds, seed=seed)
        ):
            self.progress(number / rounds)
            if not np.array_equal(last or [], best[0]):
                last = best[0].tolist()
                self.offer("anneal", [index for index in last if index != empty])
            if self.optimal:
                return
        # Bits may be rounded, so the chains are judged again by the true weights.
        choices = [[index for index in row if index != empty] for row in best[:8].tolist()]
        self.improve("anneal", max(choices, key=self.problem.value))

    def run(self, method: str, ground: Callable[[], Ground], seed: int, moves: int | None, seconds: float) -> None:
        """One of `METHODS`. `seconds` limits "exact" and "mip"; the others do not depend on the clock."""
        deadline = time.monotonic() + seconds if method in ("exact", "mip") else math.inf
        if method == "anneal":
            self.anneal(ground, seed, moves)
        elif method != "greedy" and not self.optimal:
            self.improve("exchange", self.choice)
        self.relax(12, rounding=method not in ("greedy", "anneal"))
        if method == "mip" and not self.optimal:
            choice, limit = programme(self.relaxation, deadline - time.monotonic())
            self.offer("mip", choice)
            self._note("mip", limit)
        elif method in ("auto", "exact"):
            # A proof often costs less than compiling the annealer.
            self.branch(Budget(self.effort * _WORK / 4, deadline))
            if time.monotonic() < deadline:
                self.anneal(ground, seed, moves)
                self.relax(1, rounding=False)
            self.branch(Budget(deadline=deadline) if method == "exact" else Budget(self.effort * _WORK))
        self.choice = extend(self.problem, self.choice)
        self.offer("greedy", self.choice)


def room_for(problem: Coverage) -> int:
    """The most sets, up to the quota, that were found to fit together, whatever they cover."""
    most, count = len(packed(problem)), len(problem.sets)
    if most < problem.quota.sum() <= MOST_BRANCHED:
        # To fit the most sets is to cover the most if each has one element of its own.
        edges = np.arange(count + 1, dtype=np.int32)
        own = dataclasses.replace(
            problem, sets=Sets(count, edges, edges[:-1], edges[1:]), weight=np.ones(count), step=1.0
        )
        found: list[list[int]] = []
        branch(Relaxation(own), most, Budget(_WORK / 2), found.append)
        most = max(map(len, found), default=most)
    return most
