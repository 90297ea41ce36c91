"""Coats's procedure: add the best next item until the goal is met. Runs on the host."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.checks import Show
from wpjax.plan.campaign import Campaign
from wpjax.plan.order import Level
from wpjax.plan.spread import mean_of_worst
from wpjax.pytree import Numbers
from wpjax.search.greedy import Choice

MOST_WELLS = 1000
_LONG = 32


@dataclass(frozen=True)
class Goal:
    """When to stop, and how to search.

    Attributes:
        count: the most wells.
        time: hold the demand until then (s); one time, or one for each realization.
        prices: of a well, and then of each step of compression.
        shortlist: the most sites to solve exactly for one well.
        worst: the fraction of the realizations, the worst, whose mean has to hold it.
        last: when the demand ends for good (s). A realization gets no credit for lasting longer.
        strict: running out of sites is an error, and not a reason to stop.
    """

    count: int | None
    time: Numbers
    prices: NDArray[np.float64]
    shortlist: int
    show: Show
    worst: float = 1.0
    last: float = np.inf
    strict: bool = True

    def mean(self, values: Numbers) -> float:
        """The mean of the worst realizations' values; or the value of a lone field."""
        return float(mean_of_worst(np.atleast_1d(values), self.worst))

    def shortfall(self, level: Level) -> float:
        """How much longer the demand has to be held (s); infinite if no time is set."""
        if self.time is None:
            return np.inf
        return -self.mean(np.minimum(np.asarray(level.time), self.last) - np.minimum(self.time, self.last))

    def held(self, level: Level) -> bool:
        """Whether a level is low enough."""
        return bool(np.any(level.compartments)) and self.shortfall(level) <= 0

    def done(self, wells: int, first: Level, level: Level) -> float:
        """The fraction of the way from the first level."""
        whole = self.shortfall(first)
        return max(wells / (self.count or np.inf), 1 - self.shortfall(level) / whole if 0 < whole < np.inf else 0.0)


@dataclass(frozen=True)
class Found:
    """An order, the levels before it and after each item, each item's gap, and each site's first estimated gain."""

    order: tuple[int, ...]
    levels: list[Level]
    gaps: list[float]
    gain: NDArray[np.float64]


def greedy(
    campaign: Campaign, goal: Goal, progress: Callable[[float], None], first: Sequence[int] | None = None
) -> Found:
    """Always add the item with the greatest gain for its price. Or add those of `first`, and then the best wells."""
    if goal.strict and goal.time is None and goal.count is not None and goal.count > campaign.allowed.sum():
        raise _too_few(goal.count, int(campaign.allowed.sum()))
    choice, estimate = campaign.choose(0 if first else goal.shortlist)
    gain, levels, gaps = np.where(campaign.allowed, estimate, 0.0), [campaign.level], list[float]()
    while not goal.held(campaign.level) and (len(gaps) < len(first or ()) or _goes_on(campaign, goal)):
        if first and len(gaps) < len(first):
            campaign, gap = campaign.add(first[len(gaps)]), 0.0
        else:
            choice = campaign.choose(goal.shortlist)[0] if gaps else choice
            campaign, gap = _best_step(campaign, goal, choice, weigh=first is None)
        levels.append(campaign.level)
        gaps.append(gap)
        progress(goal.done(_wells(campaign), levels[0], campaign.level))
    if goal.strict and _never_holds(campaign) and not np.any((best := campaign.all_in()).time != 0):
        raise _unmet(campaign, "even with a well on every site,", best, goal)
    return Found(campaign.order, levels, gaps, gain)


def _wells(campaign: Campaign) -> int:
    return len(campaign.order) - campaign.problem.stage(campaign.order)


def _options(campaign: Campaign) -> tuple[bool, bool]:
    """Whether a well, and whether a step of compression, is left to take."""
    can_drill = bool(campaign.allowed.any()) and _wells(campaign) < MOST_WELLS
    return can_drill, campaign.problem.stage(campaign.order) + 1 < len(campaign.problem.ceilings)


def _goes_on(campaign: Campaign, goal: Goal) -> bool:
    """Whether another item is wanted, while the demand is not yet held. A goal that is out of reach is refused."""
    wells, (can_drill, can_compress) = _wells(campaign), _options(campaign)
    if wells == goal.count or not (can_drill or goal.strict):
        return False
    if goal.time is not None and goal.count is None and len(campaign.order) == _LONG:
        best = campaign.all_in()
        # Across compartments more wells can raise the level, so there this proves nothing until the sites run out.
        if np.all(best.compartments == 1) and np.isfinite(best.in_place).all() and not goal.held(best):
            raise _unmet(campaign, "even with a well on every site,", best, goal)
    if not can_drill and goal.time is None:
        raise _too_few(goal.count or 0, wells)
    if not can_drill and not can_compress:
        raise _unmet(campaign, f"with all {wells} new wells that may be drilled,", campaign.level, goal)
    return True


def _best_step(campaign: Campaign, goal: Goal, well: Choice, *, weigh: bool) -> tuple[Campaign, float]:
    """After the best well, or if they are to be weighed, compression that gains more for its price; and the gap."""
    (can_drill, can_compress), stage = _options(campaign), campaign.problem.stage(campaign.order)
    if can_compress and (not can_drill or (weigh and np.any(campaign.level.compartments))):
        squeezed = campaign.add(campaign.problem.count + stage)
        if not can_drill or campaign.gain_of(squeezed) * goal.prices[0] > well.score * goal.prices[stage + 1]:
            return squeezed, 0.0
    return campaign.add(int(well.item)), float(well.gap)


def _never_holds(campaign: Campaign) -> bool:
    return bool(np.all(campaign.level.time == 0) and np.any(campaign.level.compartments))


def _unmet(campaign: Campaign, wells: str, level: Level, goal: Goal) -> InputError:
    reach, show, demand = "the field cannot make it at any time", goal.show, campaign.problem.field.demand
    if (time := goal.mean(np.minimum(level.time, goal.last))) > 0:
        reach = f"it lasts only {show(time, 'time')}, down to {show(-goal.mean(-level.in_place), 'volume')} in place"
    if np.ndim(level.time):
        reach += f", on average over the {'' if goal.worst == 1 else 'worst '}realizations"
    rate = "" if demand.varies else f" of {show(demand.rate, 'rate')}"
    return InputError(
        f"the candidate sites cannot meet the demand{rate}: {wells} {reach}",
        "Lower the demand rate or the flowing pressure, allow more sites, or stop sooner.",
        subject="rate",
    )


def _too_few(count: int, possible: int) -> InputError:
    return InputError(
        f"the count is {count}, but the sites and their spacing leave room for only {possible}",
        "Lower the count or the spacing, or allow more sites.",
        subject="count",
    )
