"""Branch and bound for a coverage problem."""

from collections.abc import Callable

import numpy as np

from wpjax.search.coverage.relaxation import Budget, Relaxation

_STEPS = 8


def branch(root: Relaxation, value: float, budget: Budget, found: Callable[[list[int]], object]) -> float:
    """Look for choices that cover more than `value`, and tell `found` the names of the sets of each better one.

    Returns a bound on the choices that were not reached within the budget: zero if there are none. Those that were
    reached are ruled out of `root`, so a later call goes on from there.
    """
    best, above = value, root.problem.above

    def offer(names: list[int], covered: float) -> None:
        nonlocal best
        if covered >= above(best):
            best = covered
            found(names)

    def descend(node: Relaxation, names: list[int], covered: float) -> bool:
        """Whether every choice that adds to these sets was reached."""
        if node.problem.quota.sum() > 1:
            node.tighten(_STEPS, above(best) - covered, budget)
        while node.allowed.any() and node.bound >= above(best) - covered:
            node.narrow(budget)
            problem, count = node.problem, len(node.allowed)
            gain = problem.sets.sums(problem.weight)
            # Work on this many sets until enough are gone to narrow the problem again.
            while True:
                needed = above(best) - covered
                node.allowed = node.allowed & (node.ceilings(0.0, gain) >= needed)
                node.tighten(0, needed, budget)
                if node.allowed.sum() <= 0.5 * count:
                    break
                if not budget.spend(2 * problem.sets.work + 200_000):
                    return False
                index = int(np.where(node.allowed, node.price, -np.inf).argmax())
                taken = [*names, int(problem.name[index])]
                offer(taken, covered + gain[index])
                if problem.quota.sum() == 2:
                    # The last set needs no bound: it is the one that gains most.
                    wanted = problem.quota - (np.arange(len(problem.quota)) == problem.kind[index]) > 0
                    last = problem.sets.sums(problem.left([index])) * (node.allowed & wanted[problem.kind])
                    last[problem.clashes(index)] = 0.0
                    offer([*taken, int(problem.name[last.argmax()])], covered + gain[index] + last.max())
                elif problem.quota.sum() > 2 and not descend(node.given(index), taken, covered + gain[index]):
                    return False
                node.allowed[index] = False
            if problem.quota.sum() > 1:
                node.tighten(_STEPS, above(best) - covered, budget)
        return True

    return 0.0 if descend(root, [], 0.0) else root.bound
