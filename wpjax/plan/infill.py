"""Which wells to drill, and in what order. The search is discrete: it runs on the host, outside `jit`."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Literal, TypedDict, Unpack, overload

import jax
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics.checks import Show, show_si
from wpjax.physics.demand import Demand
from wpjax.physics.ensemble import Ensemble
from wpjax.physics.field import Field, initial_in_place, uniform_in_place
from wpjax.physics.padding import padded, without_wells
from wpjax.physics.wells import Wells
from wpjax.plan.campaign import Single
from wpjax.plan.cheaper import cheaper
from wpjax.plan.coats import Found, Goal, greedy
from wpjax.plan.drilling import pose
from wpjax.plan.economics import Compression, Economics
from wpjax.plan.infill_checks import check_fields, check_objective, check_request
from wpjax.plan.order import Plan, make_plan
from wpjax.plan.realizations import each_realization
from wpjax.plan.robust import Robust
from wpjax.plan.robust_plan import RobustPlan, campaign_of_one, compared
from wpjax.pytree import Numbers, kernel

METHODS = ("greedy", "beam", "anneal", "exact")
_time_to_produce = kernel(brief=True)(Demand.time_to_produce)


class _Options(TypedDict, total=False):
    """The keywords of `infill`, for its overloads."""

    count: int | None
    until_time: float | None
    until_in_place: float | None
    until_pressure: float | None
    spacing: float
    economics: Economics | None
    compression: Compression | None
    method: Literal["greedy", "beam", "anneal", "exact"]
    seed: int
    shortlist: int | None
    progress: Callable[[float], None] | None
    show: Show
    worst: float
    compare: int | None


@overload
def infill(field: Field, sites: Wells, **options: Unpack[_Options]) -> Plan: ...
@overload
def infill(field: Ensemble, sites: Wells, **options: Unpack[_Options]) -> RobustPlan: ...


def infill(
    field: Field | Ensemble,
    sites: Wells,
    *,
    count: int | None = None,
    until_time: float | None = None,
    until_in_place: float | None = None,
    until_pressure: float | None = None,
    spacing: float = 0.0,
    economics: Economics | None = None,
    compression: Compression | None = None,
    method: Literal["greedy", "beam", "anneal", "exact"] = "greedy",
    seed: int = 0,
    shortlist: int | None = None,
    progress: Callable[[float], None] | None = None,
    show: Show = show_si,
    worst: float = 1.0,
    compare: int | None = 0,
) -> Plan | RobustPlan:
    """Choose wells, and their order, to hold the demand, by semi-steady state.

    Not for use under `jit` or `grad`. Pass the plan's `order` to `replay` for its true dates, and to that or to
    `evaluate_order` to differentiate it.

    Args:
        field: with the wells that it already has, if any. An `Ensemble` gets one greedy order for all realizations, as
            a `RobustPlan`. A site may then be dry in some, and `until_` holds for their mean, or that of the `worst`.
        sites: the wells that could be drilled; see `free_cells`.
        count: stop after this many wells.
        until_time: stop once the demand is held to this time (s).
        until_in_place: stop once it is held down to this much gas or oil in place (m³).
        until_pressure: stop once it is held down to what would settle at this pressure if shut in (Pa).
        spacing: the least distance from a new well to any other (m).
        economics: for the plan's cost.
        compression: steps that the plan may take between wells. They do not count towards `count`.
        method: "greedy" is Coats's order: always the step with the most gain for its cost. The others minimise
            `semi_steady_cost`, never do worse than greedy, and need economics and a constant demand. "exact" proves its
            answer, for up to 20 sites. "beam" and "anneal" take any number, and search up to 500 of the best.
        seed: makes annealing repeatable.
        shortlist: the most sites to solve exactly for one step; by default 2,000,000 / cells, and at least 64. A bound
            usually rules out the rest much sooner. The plan's `gap` says where it did not.
        progress: called with the fraction done.
        show: writes a figure in an error message; SI by default.
        worst: for an ensemble, go by the mean of this fraction of the realizations: those that produce least before
            they fall short of the demand.
        compare: for an ensemble, the realization, from 0, whose own plan this one is compared with. None skips that,
            and the search of each realization alone that perfect knowledge takes.

    Raises:
        InputError: if the input is invalid, or the sites cannot meet the demand.
    """
    untils = [limit for limit in (until_time, until_in_place, until_pressure) if limit is not None]
    if method not in METHODS or len(untils) > 1:
        raise ValueError(f"method is one of {METHODS}, and at most one of the until_ arguments may be given")
    check_fields(field, sites, show)
    if count is None and not untils:
        raise InputError(
            "nothing says when to stop drilling", "Give a count, or a time or level to hold the demand to."
        )
    check_request(field, np.size(sites.cell) // 2, count, method, economics, compression, show)
    check_objective(field, worst, compare)

    one = field.field(0) if isinstance(field, Ensemble) else field
    problem = pose(one, sites, spacing, 8 if count is None else count, compression)
    if until_in_place is not None or until_pressure is not None:
        until_time = _time_to(field, until_in_place, until_pressure)
    steps: Numbers = [] if compression is None else np.broadcast_to(compression.cost, np.shape(compression.bhp))
    prices = np.append(1.0 if economics is None else economics.well, steps).astype(float)
    most = max(64, 2_000_000 // one.reservoir.pore_volume.size) if shortlist is None else max(shortlist, 1)
    goal = Goal(count, until_time, prices, most, show, worst, _last_day(field.demand))

    def report(start: float, share: float) -> Callable[[float], None]:
        return lambda done: progress(start + share * float(np.clip(done, 0, 1))) if progress else None

    def plan_of(found: Found) -> Plan:
        return make_plan(sites, found.order, found.levels, economics, compression)

    start = Robust.begin(field, sites, problem, worst, count) if isinstance(field, Ensemble) else Single.begin(problem)
    share = 0.6 if isinstance(start, Robust) and compare is not None else 1 if method == "greedy" else 0.1
    found = greedy(start, goal, report(0, share))
    gain, gap, plan = np.zeros(one.reservoir.shape[:2]), np.array(found.gaps, float), plan_of(found)
    gain[tuple(np.reshape(sites.cell, (-1, 2)).T)] = found.gain
    if isinstance(field, Ensemble) and isinstance(start, Robust):
        each, alone = jax.device_get(plan), functools.partial(campaign_of_one, field, sites, start, compression)
        robust = RobustPlan(each.order[0], each.cell[0], each, gain, gap)
        return robust if compare is None else compared(robust, start, alone, goal, found, compare, report(0.6, 0.4))
    if method == "greedy" or economics is None or plan.semi_steady_cost is None:
        return dataclasses.replace(plan, gain=jax.device_put(gain), gap=jax.device_put(gap))

    del start  # and its factor
    cost = least = float(plan.semi_steady_cost)
    if order := found.order and cheaper(problem, goal, found, economics, cost, method, seed, report(0.1, 0.9)):
        # The search may have summed over groups of cells, so its order is solved again in full. With only a count to
        # meet, the cost does not depend on the last well, which is therefore the best of all sites.
        held = goal.held(found.levels[-1])
        other = greedy(Single.begin(problem), goal, report(1, 0), order if held else order[:-1])
        if goal.held(other.levels[-1]) >= held and _rank(better := plan_of(other)) < _rank(plan):
            plan, least = better, min(_rank(better)[0], cost)
    saving = jax.device_put(np.float64(cost - least))
    return dataclasses.replace(plan, gain=jax.device_put(gain), saving=saving, optimal=method == "exact")


def _rank(plan: Plan) -> tuple[float, float]:
    """Cheapest first; and of equal cost, the one that lasts longest."""
    return float(np.asarray(plan.semi_steady_cost)), float(np.asarray(plan.after.in_place)[-1])


def _amounts(field: Field, pressure: Numbers) -> tuple[Array, Array]:
    """What a field holds at first, and what it would at a pressure."""
    initial = initial_in_place(field.reservoir, field.fluid)
    return initial, initial if pressure is None else uniform_in_place(without_wells(field), pressure)


def _time_to(field: Field | Ensemble, level: Numbers, pressure: float | None) -> Numbers:
    """When the field, or each realization, is down to a level, or to that of a pressure (s)."""
    if isinstance(field, Ensemble):
        initial, settled = each_realization(_amounts, dataclasses.replace(field, wells=padded(field.wells)), pressure)
    else:
        initial, settled = _amounts(field, pressure)
    volume, demand = np.asarray(initial) - np.asarray(settled if level is None else level), field.demand
    if not np.mean(volume) > 0:
        raise InputError(
            "the field is already below the level to hold the demand to", "Give a lower one.", subject="until"
        )
    if not demand.varies:
        return volume / float(demand.rate)
    return np.reshape([_time_to_produce(demand, each) for each in np.ravel(volume)], np.shape(volume))


def _last_day(demand: Demand) -> float:
    """When a demand ends for good (s)."""
    return float(np.ravel(demand.times)[-1]) if demand.times is not None and np.ravel(demand.rate)[-1] == 0 else np.inf
