"""The wells that together drain the most connected rock (Wang and Deutsch). This is discrete work, on the host."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from wpjax.errors import InputError
from wpjax.physics.drainage import Drains, Pieces
from wpjax.physics.field import initial_content
from wpjax.physics.grid import Grid
from wpjax.physics.wells import Fluid
from wpjax.plan.cover.reach import Candidates, Family, drained, families
from wpjax.plan.cover.request import check_cover, counted_rock, listed_sites, one_by_one, open_span
from wpjax.plan.cover.results import Cover, Curve, History, drainage
from wpjax.plan.economics import Economics
from wpjax.pytree import Numbers, require_float64
from wpjax.search.coverage.methods import Search, room_for
from wpjax.search.coverage.sets import Reals


def cover(
    grid: Grid,
    objects: Numbers,
    volume: Numbers,
    *,
    radius: Numbers,
    count: int | None = None,
    counts: Sequence[int] = (),
    sites: Numbers = None,
    spacing: float = 0.0,
    layers: tuple[int, int] | None = None,
    length: float = 0.0,
    directions: int = 4,
    existing: Drains | None = None,
    injectors: Drains | None = None,
    economics: Economics | None = None,
    recovery: float = 1.0,
    fluid: Fluid | None = None,
    method: Literal["auto", "greedy", "anneal", "exact", "mip"] = "auto",
    seed: int = 0,
    moves: int | None = None,
    time_limit: float = 60.0,
    progress: Callable[[float], None] | None = None,
) -> Cover:
    """Choose the wells with the greatest mean connected volume, and bound what any choice could have.

    A well drains the cells of each object that it cuts whose centres lie within its radius in plan. Not for use under
    `jit` or `grad`.

    Args:
        grid: its inactive cells do not count.
        objects: labels from `geo_objects`, for one realization or for several that are equally likely.
        volume: of each cell (m³): a number, a map, or a stack of realizations such as `cell_volumes` gives.
        radius: of drainage (m), for all new wells or for each. Fewer wells take the first radii.
        count: the number of new wells. By default the one of `counts` that pays best, or else the largest.
        counts: other numbers of new wells, for the result's `curve`.
        sites: (sites, 2) columns from 0, as from `free_columns`; by default all that have an active cell.
        spacing: the least distance in plan from a new well to any other (m).
        layers: the first and the last layer, from 0, that vertical wells open or that horizontal ones may lie in.
        length: makes new wells horizontal and this long (m), with a site at their middle.
        directions: how many such a well may take, evenly spread from the x axis.
        existing: wells that stay put, and whose volume counts.
        injectors: only objects that one of these cuts count. They drain nothing.
        economics: its `well`, `price` and `opex` give each count a profit, undiscounted.
        recovery: the fraction of the drained volume that is sold.
        fluid: a gas or an oil that fills `volume`, so that the price is of a standard volume.
        method: "auto" proves its answer where that is cheap, and otherwise anneals. "exact" goes on branching, and
            "mip" calls HiGHS, until there is a proof or `time_limit` (s) has passed for that count.
        seed: makes annealing repeatable.
        moves: of annealing, over all chains; by default a few seconds' worth at most.
        progress: called with the fraction done.

    Raises:
        InputError: if the input is invalid or too large, no cell is net, or there is no room for the wells.
    """
    require_float64()
    wanted = sorted({*counts, *([] if count is None else [count])})
    old, water = one_by_one(grid, existing, "existing"), one_by_one(grid, injectors, "injectors")
    taken = np.array([well.columns[0] for well in old + water], int).reshape(-1, 2)
    layers = open_span(grid, layers)
    columns = listed_sites(grid, sites, taken, layers)
    numbers = {"spacing": spacing, "length": length, "recovery": recovery, "time_limit": time_limit, "seed": seed}
    radii = check_cover(wanted, len(columns), radius, method, economics, numbers, directions, moves)
    labels, volumes = counted_rock(grid, objects, volume, water)
    pieces, realizations, step = Pieces(labels, volumes), len(labels), _common_step(volumes[labels > 0])

    weight = pieces.volume * (drained(grid, pieces, old).spread(np.ones(len(old))) == 0)
    before = float((pieces.volume - weight).sum())
    different = np.array(list(dict.fromkeys(radii)))
    possible = families(grid, columns, different, layers, float(length), directions)
    candidates = Candidates(grid, pieces, possible, taken, float(spacing), weight, step)

    choice: list[int] = []
    choices, rows, histories = {0: choice}, [], {0: [("greedy", 0.0, 0.0)]}
    for done, number in enumerate(wanted):
        problem = dataclasses.replace(candidates.problem, quota=(radii[:number, None] == different).sum(axis=0))

        def report(share: float, done: int = done) -> None:
            if progress:
                progress((done + share) / len(wanted))

        report(0.0)
        search = Search(problem, choice, len(wanted) ** -0.5, report)
        search.run(method, lambda: candidates.ground, seed, moves, time_limit)
        choice = choices[number] = search.choice
        histories[number] = search.history
        if len(choice) < number and (room := max(len(choice), room_for(problem))) < number:
            raise InputError(
                f"the count is {number}, but among the sites and with their spacing room was found for only {room}",
                "Lower the count or the spacing, or allow more sites.",
                subject="count",
            )
        rows.append((search.value, search.bound, len(choice)))

    values, bounds, drilled = np.array(rows).T
    # What bounds more wells bounds fewer.
    bounds = np.maximum(np.minimum.accumulate(bounds[::-1])[::-1], values)
    profit = best_count = None
    if economics is not None:
        sold = values / realizations * recovery * (float(initial_content(fluid)) if fluid else 1.0)
        profit = (float(economics.price) - float(economics.opex)) * sold - float(economics.well) * drilled
        best_count = wanted[int(profit.argmax())] if profit.max() > 0 else 0
    mean, top = (before + values) / realizations, (before + bounds) / realizations
    curve = Curve(np.array(wanted), mean, top, bounds <= values, profit)
    shown = count if count is not None else wanted[-1] if best_count is None else best_count
    found, bound = (
        (mean[wanted.index(shown)], top[wanted.index(shown)]) if shown in wanted else (before / realizations,) * 2
    )
    stages, *trail = zip(*histories[shown], strict=True)
    return Cover(
        wells=drainage(grid, pieces, old + _chosen(candidates, choices[shown])),
        count=len(choices[shown]),
        volume=np.float64(found),
        bound=np.float64(bound),
        gap=np.float64(1 - found / bound if bound else 0.0),
        optimal=bool(bound <= found),
        single=_single(candidates) / realizations,
        history=History(stages, *((before + np.array(part)) / realizations for part in trail)),
        curve=curve,
        best_count=best_count,
    )


def _common_step(volumes: Reals) -> float:
    """The least of some volumes if all are small multiples of it, and otherwise zero."""
    multiples = volumes / volumes.min()
    whole = multiples.max() < 100 and np.abs(multiples - np.rint(multiples)).max() < 1e-12
    return float(volumes.min()) if whole else 0.0


def _chosen(candidates: Candidates, choice: list[int]) -> list[Family]:
    """Each well as a family of one: by radius as they were given, and then from the one that adds most by itself."""
    problem = candidates.problem
    order = sorted(choice, key=lambda k: (problem.kind[k], -math.fsum(problem.weight[problem.sets.members(k)]), k))
    return [
        dataclasses.replace(candidates.families[candidates.family[k]], columns=candidates.column[[k]]) for k in order
    ]


def _single(candidates: Candidates) -> Reals:
    problem, single = candidates.problem, np.full(candidates.grid.shape[:2], np.nan)
    first = problem.kind == 0
    np.fmax.at(single, tuple(candidates.column[first].T), problem.sets.sums(problem.weight)[first])
    return single
