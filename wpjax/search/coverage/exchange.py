"""Good choices for a coverage problem, quickly: the greedy one, and exchanges that improve any."""

import numpy as np

from wpjax.search.coverage.sets import TIE, Coverage, Flags, Reals


class _Choice:
    """A choice that keeps count of what it covers and what it blocks."""

    def __init__(self, problem: Coverage, start: list[int]) -> None:
        self.problem, self.quota = problem, problem.quota.copy()
        self.covers, self.blocks = np.zeros(problem.sets.size, np.int16), np.zeros(len(problem.sets), np.int16)
        self.chosen: list[int] = []
        for index in start:
            self.change(index, 1)

    def change(self, index: int, by: int) -> None:
        self.covers[self.problem.sets.members(index)] += by
        self.blocks += np.int16(by) * self.problem.clashes(index)
        self.quota[self.problem.kind[index]] -= by
        (self.chosen.append if by > 0 else self.chosen.remove)(index)

    def allowed(self) -> Flags:
        return np.asarray((self.blocks == 0) & (self.quota > 0)[self.problem.kind])

    def gains(self) -> Reals:
        return np.where(self.allowed(), self.problem.sets.sums(self.problem.weight * (self.covers == 0)), -1.0)


def _first_best(scores: Reals) -> int:
    return int(np.argmax(scores >= scores.max() * (1 - TIE)))


def extend(problem: Coverage, start: list[int], favour: Reals | float = 1.0) -> list[int]:
    """Add the set whose gain times its `favour` is greatest, for as long as any is allowed. Ties go to the first."""
    choice = _Choice(problem, start)
    while choice.allowed().any():
        choice.change(_first_best(choice.gains() * favour), 1)
    return choice.chosen


def packed(problem: Coverage) -> list[int]:
    """Each set in turn that is still allowed, whatever it gains: this finds room for more than `extend` does."""
    choice = _Choice(problem, [])
    while (allowed := choice.allowed()).any():
        choice.change(int(allowed.argmax()), 1)
    return choice.chosen


def polish(problem: Coverage, start: list[int], work: float) -> list[int]:
    """Move one set at a time to the best place for it, until none can gain or `work` is spent."""
    choice, settled = _Choice(problem, extend(problem, start)), 0
    for _ in range(int(work / problem.sets.work)):
        if settled == len(choice.chosen):
            break
        old = choice.chosen[0]
        choice.change(old, -1)
        gains = choice.gains()
        better = gains.max() > gains[old] * (1 + 2 * TIE)
        choice.change(_first_best(gains) if better else old, 1)
        settled = 1 if better else settled + 1
    return extend(problem, choice.chosen)
