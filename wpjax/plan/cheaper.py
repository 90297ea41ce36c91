"""Look for an order that costs less than the greedy one. Runs on the host."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.field import is_straight
from wpjax.physics.padding import site_room
from wpjax.physics.subsets import Subsets, group_cells, prepare, subset_gains
from wpjax.plan.coats import Found, Goal
from wpjax.plan.drilling import Drilling, Problem, begin, solve_afresh, unsolvable
from wpjax.plan.economics import Economics, discount_factor
from wpjax.plan.sites import too_close
from wpjax.pytree import kernel, take
from wpjax.rooms import repeating
from wpjax.search.layers import cheapest
from wpjax.search.ordering import Ordering
from wpjax.search.reorder import CHAINS, MOST_MOVES, reorder

MOST_EXACT_SITES = 20
MOST_SEARCHED_WELLS = 100
_MOST_CONNECTIONS, _MOST_SITES, _GROUPS = 3000, 500, 512
# Work is counted in units of about a nanosecond; see `_work`.
_HEURISTIC_WORK, _MOST_EXACT_WORK = 6e9, 1e12
_discount_factor = kernel(brief=True)(discount_factor)


def refuse_exact(why: str) -> InputError:
    """The error for a problem too large to solve exactly."""
    return InputError(f"the exact search {why}", "Use method=beam, or list fewer sites.", subject="method")


def _objective(
    subsets: Subsets, level: Array, initial: Array, economics: Economics, sets: Array
) -> tuple[Array, Array]:
    levels = level - subset_gains(subsets, sets)
    # A field with no well holds nothing, whatever its level says.
    reached = (subsets.response.drained_volume > 0) | ((sets >= 0) & (sets < subsets.listed)).any(axis=1)
    weights = discount_factor(economics, jnp.maximum(initial - levels, 0) / subsets.response.rate)
    return jnp.where(reached, levels, jnp.inf), weights


def _most_sites(problem: Problem) -> int:
    return min(_MOST_SITES, _MOST_CONNECTIONS // problem.field.reservoir.shape[2])


def _room(problem: Problem, pool: NDArray[np.intp]) -> int:
    """How many sites to pad a pool to. It goes by all the sites, since any change may alter the pool."""
    room = site_room(problem.count, problem.field.reservoir.shape)
    return max(len(pool), min(MOST_EXACT_SITES if problem.count <= MOST_EXACT_SITES else room, _most_sites(problem)))


def _pool(problem: Problem, start: Drilling, found: Found) -> NDArray[np.intp]:
    """The sites to search: all if they are few, or else the greedy ones, their neighbours and each tile's best."""
    sites, drilled = (
        np.flatnonzero(start.allowed),
        np.array([item for item in found.order if item < problem.count], int),
    )
    if len(sites) <= (most := _most_sites(problem)):
        return sites
    most, position = most // 2, problem.position[sites]
    near = [
        sites[np.argsort(np.hypot(*(position - problem.position[well]).T))[: max(1, most // (3 * len(drilled)))]]
        for well in drilled
    ]
    extent = np.ptp(position, axis=0)
    side = max(np.sqrt(extent.prod() / (0.6 * most)), extent.max() / (0.6 * most))
    by_gain = np.argsort(-found.gain[sites])
    _, tops = np.unique((position[by_gain] - position.min(axis=0)) // side, axis=0, return_index=True)
    return np.unique(np.concatenate([drilled, *near, sites[by_gain[np.sort(tops)[:most]]]]))


def _work(problem: Problem, start: Drilling, groups: int, size: int) -> float:
    """Roughly what one set costs to evaluate: a dense solve, and a sum over the groups of cells."""
    old = 0 if start.response.wells is None else start.response.wells.cell.size
    unknowns = (size * problem.field.reservoir.shape[2] + old) * (1 + start.response.sealed)
    return 500 + 0.5 * unknowns**3 * (1 if problem.linear else 6) + groups * (5 + 0.2 * unknowns)


def _groups(problem: Problem, start: Drilling, method: str) -> NDArray[np.intp]:
    """The group of each cell. The amount in place is summed over groups, which is exact where it has to be."""
    cells = problem.field.reservoir.pore_volume.size
    most = cells if method == "exact" or cells <= 2 * _GROUPS else _GROUPS
    return group_cells(start.response, 1 if is_straight(problem.field.fluid) else most)


def _ordering(
    problem: Problem, start: Drilling, goal: Goal, items: NDArray[np.intp], objective: Any, *, to_time: bool
) -> Ordering:
    """The rules of the search among `items`: some sites, and then every step of compression."""
    pool, clash = items[items < problem.count], np.eye(len(items), dtype=bool)
    clash[: len(pool), : len(pool)] = too_close(problem.position[pool], problem.position[pool], problem.spacing)
    return Ordering(
        objective=objective,
        price=goal.prices[np.maximum(items - problem.count + 1, 0)],
        counted=items < problem.count,
        needs=np.where(items > problem.count, np.arange(len(items)) - 1, -1),
        clash=clash,
        count=min(goal.count or len(pool), len(pool)),
        target=problem.initial - float(start.response.rate) * goal.time if to_time else -np.inf,
    )


def _ticker(expected: float, progress: Callable[[float], None]) -> Callable[[int], None]:
    """What a search calls with each number of sets that it has evaluated."""
    done = 0

    def tick(evaluated: int) -> None:
        nonlocal done
        done += evaluated
        progress(done / expected)

    return tick


def _anneal(
    ordering: Ordering,
    first: list[int],
    position: NDArray[np.float64],
    room: int,
    work: float,
    seed: int,
    progress: Callable[[float], None],
) -> list[int]:
    """Improve on the order `first`. `position` is that of the sites, `room` their padding, `work` that of a set."""
    sets, items, sites = CHAINS * (len(first) + 2), len(ordering.price), len(position)
    moves = int(np.clip(_HEURISTIC_WORK / (work * sets), 20, MOST_MOVES))
    spare = [k for k in range(items) if k not in first]
    first = first + [k for k in spare if k >= sites] + [k for k in spare if k < sites][: int(ordering.target > -np.inf)]
    tick = _ticker(moves * sets, progress)
    similar = _similar(position, items - sites)
    return reorder(ordering, first, similar, room=room + items - sites, moves=moves, seed=seed, tick=tick)


def _by_layers(
    ordering: Ordering, work: Callable[[int], float], tick: Callable[[int], None], **limits: Any
) -> list[int] | None:
    """`cheapest`, in batches that suit the work of one set of each size."""

    def batch(size: int) -> int:
        return int(2 ** np.clip(np.floor(np.log2(1e7 / work(size))), 0, 10))

    try:
        return cheapest(ordering, batch=batch, tick=tick, **limits)
    except FloatingPointError:
        raise unsolvable() from None


def cheaper(
    problem: Problem,
    goal: Goal,
    found: Found,
    economics: Economics,
    cost: float,
    method: str,
    seed: int,
    progress: Callable[[float], None],
) -> list[int] | None:
    """An order by `method` that should cost no more than `found`, the greedy one, which costs `cost`."""
    problem = dataclasses.replace(problem, room=len(problem.position) - problem.count)
    start, steps = begin(problem), len(problem.ceilings) - 1
    pool = _pool(problem, start, found)
    items, size = np.append(pool, problem.count + np.arange(steps)), len(found.order)
    if size > MOST_SEARCHED_WELLS:
        cause = f"the greedy order has {size} steps, and method={method} takes at most {MOST_SEARCHED_WELLS}"
        raise InputError(cause, "Use method=greedy, or stop sooner.", subject="method")

    group = _groups(problem, start, method)
    work_of = functools.partial(_work, problem, start, groups := int(group.max()) + 1)
    work, room = work_of(size), _room(problem, pool)
    sets = (steps + 1) * sum(math.comb(len(pool), k) for k in range(size + 1))
    if method == "exact" and sets * work > _MOST_EXACT_WORK:
        raise refuse_exact(f"would take too long: it has up to {sets:,} sets of sites to solve, each of {size} wells")
    sites = take(jax.device_get(start.sites), pool[repeating(len(pool), room)])
    subsets = prepare(start.response, sites, len(pool), problem.ceilings, group, count=groups)
    objective = jax.tree_util.Partial(_objective, subsets, start.level.in_place, problem.initial, economics)
    # If even the greedy order cannot hold the demand with the wells allowed, then their number is the goal.
    to_time = goal.held(found.levels[-1])
    ordering = _ordering(problem, start, goal, items, objective, to_time=to_time)

    if method == "anneal":
        first = np.searchsorted(items, found.order).tolist()
        order: list[int] | None = _anneal(ordering, first, problem.position[pool], room, work, seed, progress)
    elif method == "beam":
        width = int(np.clip(_HEURISTIC_WORK / (work * size * len(items)), 2, 2000))
        tick = _ticker(min(sets, width * size * len(items)), progress)
        order = _by_layers(ordering, work_of, tick, width=width, ceiling=np.inf, least_weight=0.0)
    else:
        least, tick = 0.0 if to_time else _least_weight(problem, start, pool, economics), _ticker(sets, progress)
        order = _by_layers(ordering, work_of, tick, width=None, ceiling=cost * (1 + 1e-8), least_weight=least)
    return None if order is None else items[order].tolist()


def _similar(position: NDArray[np.float64], steps: int) -> NDArray[np.intp]:
    """Each site's nearest others. Steps of compression have none, and borrow the first site's."""
    nearest = np.argsort(np.linalg.norm(position[:, None] - position, axis=2), axis=1)[:, min(1, len(position) - 1) : 9]
    return np.concatenate([nearest, np.repeat(nearest[:1], steps, axis=0)])


def _least_weight(problem: Problem, start: Drilling, pool: NDArray[np.intp], economics: Economics) -> float:
    """A discount factor below that of any set: that of every item together, unless a well can raise the level."""
    all_in = solve_afresh(problem, (*pool, *problem.count + np.arange(len(problem.ceilings) - 1)), start.allowed).level
    raised = start.response.sealed and all_in.compartments > 1
    return 0.0 if raised else float(_discount_factor(economics, all_in.time))
