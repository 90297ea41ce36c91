"""One plan for an ensemble, and what it is worth beside plans that know less, or more. Runs on the host."""

import dataclasses
from collections.abc import Callable

import jax
import numpy as np

from wpjax.physics.ensemble import Ensemble, alone
from wpjax.physics.solver import factor_bytes
from wpjax.physics.wells import Wells
from wpjax.plan.campaign import Campaign, Single
from wpjax.plan.coats import Found, Goal, greedy
from wpjax.plan.drilling import pose
from wpjax.plan.economics import Compression
from wpjax.plan.order import Plan
from wpjax.plan.realizations import naming
from wpjax.plan.robust import Robust
from wpjax.pytree import Numbers, pytree, stack

# Time is reckoned in bytes of factor, which are made at some hundreds of millions a second.
_VISIT_BYTES, _COMPILING_BYTES = 3e6, 3e9


@pytree
class RobustPlan:
    """One order for every realization of an ensemble.

    It is compared with plans of as many wells and the same compression. Their figures are None if it was not compared.

    Attributes:
        order, cell: as in a `Plan`.
        each: a `Plan` with a first axis of realizations: the order's figures in each.
        gain, gap: as in a `Plan`, of the objective: the mean, over the realizations or the worst of them, of what they
            produce before they fall short of the demand (m³).
        produced: (3, realizations) what each produces until then (m³): under the plan that was made on one realization,
            under this plan, and under the best that was found for it alone.
        end: (3, realizations) when each falls short (s).
        ensemble_gain: the objective of this plan, less that of the plan made on one realization (m³).
        knowledge_gain: what knowing the true realization before drilling would add to it (m³).
    """

    order: Numbers
    cell: Numbers
    each: Plan
    gain: Numbers
    gap: Numbers
    produced: Numbers = None
    end: Numbers = None
    ensemble_gain: Numbers = None
    knowledge_gain: Numbers = None


def campaign_of_one(
    ensemble: Ensemble, sites: Wells, start: Robust, compression: Compression | None, number: int, count: int
) -> Campaign:
    """The campaign of one realization, for `count` wells.

    A `Single` keeps its factor and so is quicker, but has its own code to compile, which only much work repays.
    """
    ensemble = dataclasses.replace(ensemble, footprint=start.ensemble.footprint)
    if len(ensemble) * count * (factor_bytes(ensemble.grid.shape) + _VISIT_BYTES) < _COMPILING_BYTES:
        return Robust.begin(alone(ensemble, number), sites, start.problem, 1.0, count)
    field = ensemble.field(number)
    problem = pose(field, sites, start.problem.spacing, count, compression)
    untrimmed = dataclasses.replace(problem.field, reservoir=field.reservoir)  # a footprint of its own would compile
    return Single.begin(dataclasses.replace(problem, field=untrimmed))


def compared(
    plan: RobustPlan,
    start: Robust,
    begin_alone: Callable[[int, int], Campaign],
    goal: Goal,
    found: Found,
    base: int,
    progress: Callable[[float], None],
) -> RobustPlan:
    """The plan with its comparisons. Each realization is planned alone in turn, and `base` stands for them all."""
    problem, count = start.problem, len(start.ensemble)
    squeezes = [item for item in found.order if item >= problem.count]
    goal = dataclasses.replace(goal, count=len(found.order) - len(squeezes), time=None, strict=False)
    orders, levels = [], []
    for number in range(count):
        with naming(np.arange(count) == number):
            own = greedy(begin_alone(number, goal.count or 0), goal, lambda _: None, squeezes)
        orders.append(own.order)
        levels.append(jax.tree.map(np.squeeze, own.levels[-1]))
        progress((number + 1) / count)
    rivals = (start.level_of(orders[base]), found.levels[-1], stack(levels))
    produced = np.maximum(start.survey.initial - np.stack([level.in_place for level in rivals]), 0.0)
    end = np.stack([level.time for level in rivals])
    # A greedy order is not always the best, and whoever knew the realization could take any of the three.
    best = produced.argmax(axis=0), np.arange(count)
    produced[2], end[2] = produced[best], end[best]
    ensemble_gain, knowledge_gain = np.diff([goal.mean(row) for row in produced])
    return dataclasses.replace(
        plan, produced=produced, end=end, ensemble_gain=ensemble_gain, knowledge_gain=knowledge_gain
    )
