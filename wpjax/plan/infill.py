"""Which wells to drill, and in what order. The search is discrete: it runs on the host, outside `jit`."""

import dataclasses
from collections.abc import Callable

import jax
import numpy as np

from wpjax.errors import InputError
from wpjax.physics.checks import Show, check, check_wells, show_si
from wpjax.physics.field import Field, initial_in_place, uniform_in_place
from wpjax.physics.semisteady import solve_connections
from wpjax.physics.wells import Wells, switch
from wpjax.plan.drilling import Drilling, Problem, begin, choose, drill, pose
from wpjax.plan.economics import Economics
from wpjax.plan.order import Plan, date

MOST_WELLS = 1000
_LONG = 32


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
    shortlist: int | None = None,
    progress: Callable[[float], None] | None = None,
    show: Show = show_si,
) -> Plan:
    """Coats's order: each next well is the one that lets the field hold its rate down to the lowest level.

    Not for use under `jit` or `grad`. To differentiate, pass the plan's `order` to `evaluate_order`.

    Args:
        field: with the wells that it already has, if any.
        sites: the wells that could be drilled; see `free_cells`.
        count: stop after this many wells.
        until_time: stop once the demand is held to this time (s).
        until_in_place: stop once it is held down to this much gas or oil in place (m³).
        until_pressure: stop once it is held down to what would settle at this pressure if shut in (Pa).
        spacing: the least distance from a new well to any other (m).
        economics: for the plan's cost.
        shortlist: the most sites to solve exactly for one step; by default 2,000,000 / cells, and at least 64. A bound
            usually rules out the rest much sooner. The plan's `gap` says where it did not.
        progress: called with the fraction done.
        show: writes a figure in an error message; SI by default.

    Raises:
        InputError: if the input is invalid, or the sites cannot meet the demand.
    """
    check(field, show=show)
    check_wells(field.reservoir, field.fluid, sites, show)
    initial = float(initial_in_place(field.reservoir, field.fluid))
    target = _target(field, initial, until_time, until_in_place, until_pressure)
    if count is None and target is None:
        raise InputError(
            "nothing says when to stop drilling", "Give a count, or a time or level to hold the demand to."
        )
    if count is not None and not 0 <= count <= MOST_WELLS:
        raise InputError(f"the count is {count}", f"Give a count from 0 to {MOST_WELLS}.", subject="count")
    if not np.size(sites.cell):
        raise InputError("there is no site to drill", "Allow at least one.", subject="sites")

    problem = pose(field, sites, spacing, 8 if count is None else count)
    most = max(64, 2_000_000 // field.reservoir.pore_volume.size) if shortlist is None else max(shortlist, 1)
    drilling = begin(problem)
    levels, free = [drilling.level], drilling.allowed
    gaps: list[jax.Array] = []
    if target is None and count is not None and count > free.sum():
        raise _too_few(count, int(free.sum()))
    choice, estimate = choose(problem, drilling, most)
    while len(gaps) != count and not _holds(problem, drilling, target):
        if target is not None and (len(gaps) == _LONG or not drilling.allowed.any()) and count is None:
            _require(problem, drilling, initial, target, show)
        if not drilling.allowed.any() or len(gaps) == MOST_WELLS:
            if target is None:
                raise _too_few(count or 0, len(gaps))
            raise _unmet(
                problem, f"with {len(gaps)} new wells, all that may be drilled,", levels[-1].in_place, initial, show
            )
        if gaps:
            choice, _ = choose(problem, drilling, most)
        drilling = drill(problem, drilling, int(choice.item))
        levels.append(drilling.level)
        gaps.append(choice.gap)
        if progress:
            fall = 0.0 if target is None else (levels[0].in_place - levels[-1].in_place) / (levels[0].in_place - target)
            progress(float(np.clip(max(fall, len(gaps) / (count or np.inf)), 0, 1)))
    if drilling.level.in_place > initial:
        _require(problem, drilling, initial, initial, show)

    order, cell = np.array(drilling.order, int), np.asarray(sites.cell).reshape(-1, 2)
    plan = date(field, order, cell[order], jax.tree.map(lambda *rows: np.stack(rows), *levels), economics)  # type: ignore[arg-type]
    gain = np.zeros(field.reservoir.shape[:2])
    gain[tuple(cell[free].T)] = np.asarray(estimate)[free]
    return dataclasses.replace(plan, gain=jax.device_put(gain), gap=jax.device_put(np.array(gaps, float)))


def _target(
    field: Field, initial: float, time: float | None, amount: float | None, pressure: float | None
) -> float | None:
    """The level to get down to."""
    if sum(limit is not None for limit in (time, amount, pressure)) > 1:
        raise ValueError("give only one of until_time, until_in_place and until_pressure")
    if time is not None:
        return initial - float(field.demand.rate) * time
    return amount if pressure is None else float(uniform_in_place(field, pressure))


def _holds(problem: Problem, drilling: Drilling, target: float | None) -> bool:
    return target is not None and bool(drilling.level.compartments > 0 and drilling.level.in_place <= target)


def _require(problem: Problem, drilling: Drilling, initial: float, target: float, show: Show) -> None:
    """Refuse at once if even a well on every remaining site could not get down to `target`."""
    on = np.append(drilling.allowed, np.ones(len(problem.position) - problem.count, bool))
    on[list(drilling.order)] = True
    state = solve_connections(problem.field, switch(problem.wells, on), problem.field.demand.rate, True)
    # Across compartments more wells can raise the level, so there the figure proves nothing until the sites run out.
    if state.in_place > target and (state.compartments == 1 or target == initial):
        raise _unmet(problem, "even with a well on every site,", state.in_place, initial, show)


def _unmet(problem: Problem, wells: str, level: jax.Array, initial: float, show: Show) -> InputError:
    rate = float(problem.field.demand.rate)
    if level >= initial:
        reach = "the field cannot make it at any time"
    else:
        time = (initial - float(level)) / rate
        reach = f"it lasts only {show(time, 'time')}, down to {show(float(level), 'volume')} in place"
    return InputError(
        f"the candidate sites cannot meet the demand of {show(rate, 'rate')}: {wells} {reach}",
        "Lower the demand rate or the flowing pressure, allow more sites, or stop sooner.",
        subject="rate",
    )


def _too_few(count: int, possible: int) -> InputError:
    return InputError(
        f"the count is {count}, but the sites and their spacing leave room for only {possible}",
        "Lower the count or the spacing, or allow more sites.",
        subject="count",
    )
