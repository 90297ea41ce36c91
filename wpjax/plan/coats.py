"""Coats's procedure: add the best next item until the goal is met. Runs on the host."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.checks import Show
from wpjax.physics.plateau import last_state
from wpjax.physics.wells import compress, switch
from wpjax.plan.drilling import Drilling, Problem, add, begin, choose, solve_afresh
from wpjax.plan.order import Level, level_of

MOST_WELLS = 1000
_LONG = 32


@dataclass(frozen=True)
class Goal:
    """When to stop, and how to search.

    Attributes:
        count: the most wells.
        time: hold the demand until then (s).
        prices: of a well, and then of each step of compression.
        shortlist: the most sites to solve exactly for one well.
    """

    count: int | None
    time: float | None
    prices: NDArray[np.float64]
    shortlist: int
    show: Show

    def held(self, level: Level) -> bool:
        """Whether a level is low enough."""
        return self.time is not None and bool(level.compartments > 0 and level.time >= self.time)


@dataclass(frozen=True)
class Found:
    """An order, the levels before it and after each item, each item's gap, and each site's first estimated gain."""

    order: tuple[int, ...]
    levels: list[Level]
    gaps: list[float]
    gain: NDArray[np.float64]


def greedy(
    problem: Problem, goal: Goal, progress: Callable[[float], None], first: Sequence[int] | None = None
) -> Found:
    """Always add the item with the greatest gain for its price. Or add those of `first`, and then the best wells."""
    drilling = begin(problem)
    if goal.time is None and goal.count is not None and goal.count > drilling.allowed.sum():
        raise _too_few(goal.count, int(drilling.allowed.sum()))
    choice, estimate = choose(drilling, 0 if first else goal.shortlist)
    gain, levels, wells = np.where(drilling.allowed, estimate, 0.0), [drilling.level], 0
    gaps: list[float] = []
    while wells != goal.count and not goal.held(drilling.level):
        stage = problem.stage(drilling.order)
        can_drill, can_compress = drilling.allowed.any() and wells < MOST_WELLS, stage + 1 < len(problem.ceilings)
        if goal.time is not None and goal.count is None and len(gaps) == _LONG:
            _require(problem, drilling, goal)
        if not can_drill and goal.time is None:
            raise _too_few(goal.count or 0, wells)
        if not can_drill and not can_compress:
            raise _unmet(problem, f"with all {wells} new wells that may be drilled,", drilling.level, goal.show)
        if first and len(gaps) < len(first):
            drilling, gap = add(problem, drilling, first[len(gaps)]), 0.0
        else:
            choice = choose(drilling, goal.shortlist)[0] if gaps else choice
            weigh = can_compress and (first is None or not can_drill)
            squeezed = _compression_instead(problem, drilling, goal, float(choice.score)) if weigh else None
            drilling, gap = (
                (squeezed, 0.0) if squeezed else (add(problem, drilling, int(choice.item)), float(choice.gap))
            )
        levels.append(drilling.level)
        gaps.append(gap)
        wells = len(gaps) - problem.stage(drilling.order)
        start = float(levels[0].time)
        progress(
            max(wells / (goal.count or np.inf), (float(drilling.level.time) - start) / ((goal.time or np.inf) - start))
        )
    if drilling.level.in_place > problem.initial and drilling.level.time == 0:
        _require(problem, drilling, goal, at_all=True)
    return Found(drilling.order, levels, gaps, gain)


def _compression_instead(problem: Problem, drilling: Drilling, goal: Goal, well_gain: float) -> Drilling | None:
    """The field after the next step of compression, if that gains more for its price than the best well."""
    stage = problem.stage(drilling.order)
    squeezed = add(problem, drilling, problem.count + stage)
    if well_gain == -np.inf:
        return squeezed
    if drilling.level.compartments == 0:
        return None
    # The well's gain is at today's rate, so this one has to be too.
    today = (
        solve_afresh(problem, squeezed.order, squeezed.allowed, drilling.response.rate)
        if problem.field.demand.varies
        else squeezed
    )
    gain = drilling.level.in_place - today.level.in_place
    return squeezed if gain * goal.prices[0] > well_gain * goal.prices[stage + 1] else None


def _require(problem: Problem, drilling: Drilling, goal: Goal, *, at_all: bool = False) -> None:
    """Refuse at once if even every remaining item together could not meet the goal, or `at_all`, the demand."""
    on = np.append(drilling.allowed, np.ones(len(problem.position) - problem.count, bool))
    on[[item for item in drilling.order if item < problem.count]] = True
    state, _, time = last_state(problem.field, compress(switch(problem.wells, on), problem.ceilings[-1]), True)
    level = level_of(state, time)
    # Across compartments more wells can raise the level, so there the figure proves nothing until the sites run out.
    if (level.time == 0) if at_all else (state.ok and state.compartments == 1 and not goal.held(level)):
        raise _unmet(problem, "even with a well on every site,", level, goal.show)


def _unmet(problem: Problem, wells: str, level: Level, show: Show) -> InputError:
    reach = "the field cannot make it at any time"
    if level.time > 0:
        reach = f"it lasts only {show(level.time, 'time')}, down to {show(level.in_place, 'volume')} in place"
    demand = problem.field.demand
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
