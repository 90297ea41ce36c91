"""The best selection under a pairwise model, by branch and bound. It runs on the host, many nodes at a time.

The number of places at each start is fixed first. An option then has an exact number of partners still to come, so it
can be charged its share of that many of its mildest penalties, and the best options so scored bound the rest of the
plan. Prices on the sites keep that bound from using one site at several starts. Penalties may have either sign.
"""

import itertools
from dataclasses import dataclass
from time import monotonic

import numpy as np

from wpjax.search.selection.rules import Plans, Rules, Values, loads, open_sites

_MOST_LOADS = 20_000
_NUMBERS_AT_ONCE = 200_000
_TIE = 1e-9


@dataclass(frozen=True)
class Proof:
    """A plan, a value that no plan exceeds, and whether the plan reaches it."""

    plan: Plans
    bound: float
    optimal: bool


def pair_value(matrix: Values, plan: Plans) -> float:
    """The sum of a matrix over all pairs of a plan's options."""
    return float(matrix[np.ix_(plan[plan >= 0], plan[plan >= 0])].sum())


def can_branch(rules: Rules) -> bool:
    """Whether there are few enough ways to fill the starts."""
    return next(itertools.islice(loads(rules), _MOST_LOADS, None), None) is None


def _leading(scores: Values, places: int) -> Values:
    """For each site, the best sum of `places` scores of which its own is the first."""
    sums = scores
    for _ in range(places - 1):
        after = np.maximum.accumulate(sums[:, :0:-1], axis=1)[:, ::-1]
        sums = scores + np.pad(after, ((0, 0), (0, 1)), constant_values=-np.inf)
    return sums


class _Tree:
    def __init__(self, matrix: Values, rules: Rules, plan: Plans) -> None:
        starts, sites = rules.starts, rules.sites
        self.rules, self.plan, self.best = rules, plan, pair_value(matrix, plan)
        self.slack = _TIE * np.abs(np.diag(matrix)).max()
        pairs = (matrix + matrix.T - 2 * np.diag(np.diag(matrix))).reshape(starts, sites, starts, sites)
        # Any split of a pair's value is valid. This one leaves each option what it costs its partners on average.
        usual = pairs.mean(axis=3, keepdims=True)
        share = np.where(rules.clash[:, None], -np.inf, (pairs + usual - usual.transpose(2, 3, 0, 1)) / 2)
        mildest = np.cumsum(-np.sort(-share, axis=3)[..., : rules.count], axis=3)
        self.mildest = np.pad(mildest, ((0, 0), (0, 0), (0, 0), (1, 0)))
        self.alone, self.pairs = np.diag(matrix).reshape(starts, sites), pairs.reshape(-1, starts, sites)

    def partners(self, load: tuple[int, ...]) -> tuple[list[int], list[int], Values]:
        """The starts of these places, how many each has, and the most that an option gets from the other places."""
        starts = sorted(set(load))
        places = [load.count(start) for start in starts]
        rows = [sum(self.mildest[s, :, t, n - (s == t)] for t, n in zip(starts, places, strict=True)) for s in starts]
        return starts, places, np.array(rows)

    def root(self, load: tuple[int, ...], rounds: int) -> tuple[float, Values]:
        """A bound for a load, and the prices of the sites that give it, by subgradient steps."""
        starts, places, partners = self.partners(load)
        scores, prices = self.alone[starts] + partners, np.zeros(self.rules.sites)
        taken, lowest = np.arange(self.rules.sites) < np.array(places)[:, None], (np.inf, prices)
        for turn in range(rounds if len(starts) > 1 else 1):
            order = np.argsort(prices - scores, axis=1)
            bound = np.take_along_axis(scores - prices, order, axis=1)[taken].sum() + prices.sum()
            lowest = (bound, prices) if bound < lowest[0] else lowest
            excess = np.bincount(order[taken], minlength=len(prices)) - 1.0
            excess[(prices == 0) & (excess < 0)] = 0
            if bound <= self.best + self.slack or not excess.any():
                break
            prices = np.maximum(prices + 0.93**turn * (bound - self.best) * excess / (excess @ excess), 0)
        return lowest

    def search(self, load: tuple[int, ...], deadline: float) -> float:
        """Improve the best plan with this load. Returns a bound on the plans that there was no time for."""
        rules, (bound, prices) = self.rules, self.root(load, 60)
        tables, sites = {}, np.arange(rules.sites)
        order = np.argsort(prices - self.alone[load[0]] - self.partners(load)[2][0])
        rank, batch = np.argsort(order), max(_NUMBERS_AT_ONCE // (rules.sites * len(set(load))), 1)
        stack = [(np.zeros((1, 0), np.int32), np.zeros(1), np.full(1, bound))]
        while stack and monotonic() < deadline:
            chosen, total, bounds = stack.pop()
            alive = bounds > self.best + self.slack
            chosen, total, bounds, depth = chosen[alive], total[alive], bounds[alive], chosen.shape[1]
            if not len(total):
                continue
            if depth == len(load):
                self.plan, self.best = rules.padded(chosen[total.argmax()]), float(total.max())
                continue
            if depth not in tables:
                tables[depth] = (*self.partners(load[depth:]), self.pairs[:, sorted(set(load[depth:]))])
            starts, places, partners, pairs = tables[depth]
            gains = np.tile(self.alone[starts], (len(total), 1, 1))
            for column in chosen.T:
                gains += pairs[column]
            free = open_sites(rules, chosen)
            scores = np.where(free[:, None], gains + partners - prices, -np.inf)[:, :, order]
            if depth and load[depth] == load[depth - 1]:
                scores[:, 0][sites <= rank[chosen[:, -1:] % rules.sites]] = -np.inf
            rest = total + free @ prices
            for k in range(1, len(starts)):
                rest += _leading(scores[:, k], places[k]).max(axis=1)
            below = np.minimum(rest[:, None] + _leading(scores[:, 0], places[0]), bounds[:, None])
            row, place = np.nonzero(below > self.best + self.slack)
            site, below = order[place], below[row, place]
            children = np.column_stack([chosen[row], (load[depth] * rules.sites + site).astype(np.int32)])
            totals = total[row] + gains[row, 0, site]
            below = totals if depth + 1 == len(load) else below
            ranked = np.argsort(below)
            for part in np.array_split(ranked, len(ranked) // batch + 1):
                stack.append((children[part], totals[part], below[part]))
        return max((float(bounds.max(initial=-np.inf)) for _, _, bounds in stack), default=-np.inf)


def branch_and_bound(matrix: Values, rules: Rules, plan: Plans, seconds: float) -> Proof:
    """Maximise `pair_value`, starting from a good plan that keeps the rules."""
    deadline, tree = monotonic() + seconds, _Tree(matrix, rules, plan)
    roots = sorted(((tree.root(load, 1)[0], load) for load in loads(rules) if load), reverse=True)
    left = -np.inf
    for bound, load in roots:
        if bound > tree.best + tree.slack:
            left = max(left, tree.search(load, deadline) if monotonic() < deadline else bound)
    optimal = bool(left <= tree.best + tree.slack)
    return Proof(tree.plan, tree.best if optimal else left, optimal)
