"""Which wells to drill, and in what order. The search is discrete: it runs on the host, outside `jit`."""

import dataclasses
from collections.abc import Callable
from typing import Literal

import jax
import numpy as np

from wpjax.errors import InputError
from wpjax.physics.checks import Show, check_grid, check_wells, show_si
from wpjax.physics.field import Field, uniform_in_place
from wpjax.physics.wells import Wells
from wpjax.plan.cheaper import MOST_EXACT_SITES, cheaper, refuse_exact
from wpjax.plan.coats import MOST_WELLS, Found, Goal, greedy
from wpjax.plan.drilling import Problem, pose
from wpjax.plan.economics import Compression, Economics
from wpjax.plan.order import Plan, make_plan
from wpjax.pytree import Numbers

METHODS = ("greedy", "beam", "anneal", "exact")


def infill(
    field: Field,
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
) -> Plan:
    """Choose wells, and their order, to hold the demand, by semi-steady state.

    Not for use under `jit` or `grad`. Pass the plan's `order` to `replay` for its true dates, and to that or to
    `evaluate_order` to differentiate it.

    Args:
        field: with the wells that it already has, if any.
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

    Raises:
        InputError: if the input is invalid, or the sites cannot meet the demand.
    """
    check_grid(field, show)
    check_wells(field.reservoir, field.fluid, sites, show)
    untils = [limit for limit in (until_time, until_in_place, until_pressure) if limit is not None]
    if method not in METHODS or len(untils) > 1:
        raise ValueError(f"method is one of {METHODS}, and at most one of the until_ arguments may be given")
    if count is None and not untils:
        raise InputError(
            "nothing says when to stop drilling", "Give a count, or a time or level to hold the demand to."
        )
    check_request(field, np.size(sites.cell) // 2, count, method, economics, compression, show)

    problem = pose(field, sites, spacing, 8 if count is None else count, compression)
    if until_pressure is not None:
        until_in_place = float(uniform_in_place(field, until_pressure))
    if until_in_place is not None:
        until_time = _time_to(problem, until_in_place)
    steps: Numbers = [] if compression is None else np.broadcast_to(compression.cost, np.shape(compression.bhp))
    most = max(64, 2_000_000 // field.reservoir.pore_volume.size) if shortlist is None else max(shortlist, 1)
    goal = Goal(
        count, until_time, np.append(1.0 if economics is None else economics.well, steps).astype(float), most, show
    )

    def report(start: float, share: float) -> Callable[[float], None]:
        return lambda done: progress(start + share * float(np.clip(done, 0, 1))) if progress else None

    def plan_of(found: Found) -> Plan:
        levels = jax.tree.map(lambda *rows: np.stack(rows), *found.levels)
        return make_plan(sites, np.array(found.order, int), levels, economics, compression)

    found = greedy(problem, goal, report(0, 1 if method == "greedy" else 0.1))
    gain = np.zeros(field.reservoir.shape[:2])
    gain[tuple(np.reshape(sites.cell, (-1, 2)).T)] = found.gain
    plan = dataclasses.replace(plan_of(found), gain=jax.device_put(gain))
    if method == "greedy" or economics is None or plan.semi_steady_cost is None:
        return dataclasses.replace(plan, gap=jax.device_put(np.array(found.gaps, float)))

    cost = least = float(plan.semi_steady_cost)
    if order := found.order and cheaper(problem, goal, found, economics, cost, method, seed, report(0.1, 0.9)):
        # The search may have summed over groups of cells, so its order is solved again in full. With only a count to
        # meet, the cost does not depend on the last well, which is therefore the best of all sites.
        other = greedy(problem, goal, report(1, 0), order if goal.held(found.levels[-1]) else order[:-1])
        better = plan_of(other)
        if goal.held(other.levels[-1]) >= goal.held(found.levels[-1]) and _rank(better) < _rank(plan):
            plan, least = dataclasses.replace(better, gain=plan.gain), min(_rank(better)[0], cost)
    return dataclasses.replace(plan, saving=jax.device_put(np.float64(cost - least)), optimal=method == "exact")


def _rank(plan: Plan) -> tuple[float, float]:
    """Cheapest first; and of equal cost, the one that lasts longest."""
    return float(np.asarray(plan.semi_steady_cost)), float(np.asarray(plan.after.in_place)[-1])


def _time_to(problem: Problem, level: float) -> float:
    if level >= problem.initial:
        raise InputError(
            "the field is already below the level to hold the demand to", "Give a lower one.", subject="until"
        )
    demand = problem.field.demand
    return (
        float(demand.time_to_produce(np.float64(problem.initial - level)))
        if demand.varies
        else (problem.initial - level) / float(demand.rate)
    )


def check_request(
    field: Field,
    sites: int,
    count: int | None,
    method: str,
    economics: Economics | None,
    compression: Compression | None,
    show: Show,
) -> None:
    """Refuse what no search could do, before any is started."""
    if count is not None and not 0 <= count <= MOST_WELLS:
        raise InputError(f"the count is {count}", f"Give a count from 0 to {MOST_WELLS}.", subject="count")
    if not sites:
        raise InputError("there is no site to drill", "Allow at least one.", subject="sites")
    if method == "exact" and sites > MOST_EXACT_SITES:
        raise refuse_exact(f"takes at most {MOST_EXACT_SITES} sites, and there are {sites:,}")
    if economics is None and (method != "greedy" or compression is not None):
        user = f"method={method}" if compression is None else "choosing between wells and compression"
        raise InputError(
            f"{user} goes by cost, but there are no economics",
            "Give a well's cost and a discount rate.",
            subject="method",
        )
    if economics is not None and not (economics.well >= 0 and economics.discount >= 0):
        raise InputError(
            "the cost of a well or the discount rate is negative", "Give zero or more.", subject="economics"
        )
    if method != "greedy" and field.demand.varies:
        raise InputError(
            f"method={method} needs a constant demand", "Use method=greedy, which follows any demand.", subject="method"
        )
    if compression is not None:
        pressures = np.append(field.fluid.initial_pressure, compression.bhp)
        if not ((np.diff(pressures) < 0).all() and pressures[-1] >= 0 and np.all(np.asarray(compression.cost) >= 0)):
            raise InputError(
                f"compression does not descend from {show(pressures[0], 'pressure')}, or has a negative cost",
                "List their pressures from the highest to the lowest.",
                subject="compression",
            )
