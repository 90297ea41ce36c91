"""A field as wells are added to it one by one, by low-rank updates where those are exact.

The state is held on the host, between compiled kernels whose shapes do not depend on how many wells have been added.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.field import Field, in_place, initial_in_place, mean_pressure, storage
from wpjax.physics.lowrank import Response, Updates, add_well, capacity, exact_gains, respond
from wpjax.physics.padding import count_of, padded, site_room, with_padding, without_wells
from wpjax.physics.plateau import last_state
from wpjax.physics.screening import screen
from wpjax.physics.wells import Connections, Wells, compress, connect, join, switch
from wpjax.plan.economics import Compression
from wpjax.plan.order import Level, level_of
from wpjax.plan.sites import too_close
from wpjax.plan.steps import ceilings
from wpjax.pytree import Numbers, ahead, kernel, take
from wpjax.rooms import close_room, repeating, room_for
from wpjax.search.greedy import Choice, best


def unsolvable() -> InputError:
    """The error for equations that did not converge."""
    return InputError(
        "the flow equations did not converge, so there is no answer",
        "Look for permeabilities that differ by more than ten orders of magnitude, or an extreme well law.",
        subject="reservoir",
    )


@dataclass(frozen=True)
class Problem:
    """What does not change during a search. Items are the sites, and then the steps of compression.

    Attributes:
        field: without its wells.
        wells: the connections of the sites, followed by those of the wells in place, on the host.
        count: the number of sites.
        position: of each of `wells` (m).
        ceilings: see `steps.ceilings`.
        linear: low-rank updates are exact.
        room: how many wells the arrays are padded to at least, so that adding one does not recompile.
    """

    field: Field
    wells: Connections
    count: int
    position: NDArray[np.float64]
    spacing: float
    ceilings: NDArray[np.float64]
    initial: float
    linear: bool
    room: int

    def stage(self, order: tuple[int, ...]) -> int:
        """How many of some items are steps of compression."""
        return sum(item >= self.count for item in order)


@dataclass(frozen=True)
class Drilling:
    """A field with the items of `order` in, the last `updated` of them by low-rank updates.

    Attributes:
        allowed: which sites may still be drilled.
        sites: their connections as they would now be, on the device. Copies of the last pad them.
    """

    order: tuple[int, ...]
    allowed: NDArray[np.bool_]
    sites: Connections
    response: Response
    level: Level
    updated: int = 0


@kernel(brief=True)
def _connect(field: Field, sites: Wells, compression: Compression | None) -> tuple[Connections, Array, Array]:
    wells = join(*(connect(field.reservoir, field.fluid, wells) for wells in (sites, field.wells)))
    return wells, ceilings(field, compression), initial_in_place(field.reservoir, field.fluid)


def pose(field: Field, sites: Wells, spacing: float, expected: int, compression: Compression | None = None) -> Problem:
    """Set up a search that will add about `expected` wells."""
    if sites.connections is not None:
        raise InputError("the search is for vertical wells", "Give the sites no `connections`.", subject="sites")
    count, many = count_of(sites), padded(sites, site_room(count_of(sites), field.reservoir.shape))
    whole = with_padding(field)
    wells, tops, initial = jax.device_get(_connect(whole, many, compression))
    wells = take(wells, np.append(np.arange(count), count_of(many) + np.arange(count_of(field.wells))))
    column = np.concatenate([np.reshape(group.cell, (-1, 2)).astype(int) for group in (sites, field.wells)])
    position = np.asarray(field.reservoir.centre)[tuple(column.T)]
    bent = (wells.inertia is not None and wells.inertia.any()) or (wells.curve is not None and wells.curve[0].any())
    linear = bool(not bent and np.ptp(wells.floor) == 0)
    field = jax.device_put(without_wells(whole))
    return Problem(field, wells, count, position, spacing, tops, float(initial), linear, len(column) - count + expected)


def solve_afresh(
    problem: Problem, order: tuple[int, ...], allowed: NDArray[np.bool_], rate: Numbers = None
) -> Drilling:
    """Factor the field with the items of `order` in: at `rate`, or else at the demand when they fail."""
    field, every = problem.field, compress(problem.wells, problem.ceilings[problem.stage(order)])
    rows = np.array(
        [*range(problem.count, len(problem.position)), *(item for item in order if item < problem.count)], int
    )
    size = room_for(problem.room, 64) if problem.linear else close_room(max(problem.room, 1))
    while size < len(rows):
        size *= 2
    wells = switch(take(every, np.pad(rows, (0, size - len(rows)))), np.arange(size) < len(rows))
    time = None
    if rate is None and field.demand.varies:
        rate, time = jax.device_get(last_state(field, wells, True)[1:])
    rate = field.demand.rate if rate is None else rate
    shape = field.reservoir.shape
    sites = take(every, (repeating(problem.count, site_room(problem.count, shape)), slice(shape[2])))
    searching = not order and problem.room > len(rows)
    if searching and (expected := ahead(respond, field, wells, np.float64(rate), linear=problem.linear)):
        _prepare(problem, dataclasses.replace(expected[0], sealed=False), sites)
    response, state = respond(field, wells, np.float64(rate), linear=problem.linear)
    if not state.ok:
        raise unsolvable()
    unreached = ~np.asarray(state.drained).ravel()[every.cell] & (every.index > 0)
    response = dataclasses.replace(response, sealed=bool(unreached.any()))
    level = jax.device_get(
        level_of(state, np.float64(_time(problem, float(state.in_place), rate) if time is None else time))
    )
    return Drilling(order, allowed, jax.device_put(sites), response, level)


def _prepare(problem: Problem, response: Response, sites: Connections) -> None:
    """Have the search's other kernels compiled beside `respond`, on the guess that every site's rock is drained."""
    if (problem.wells.index[problem.count :] > 0).any():
        ahead(_choose, response, sites, np.ones(len(sites.cell), bool), 0)
    if problem.linear and not problem.field.demand.varies:
        ahead(_add, _apart(response), response.updates, sites, 0, 0)


def _apart(response: Response) -> Response:
    """What `_add` takes beside the updates."""
    emptied: Any = None
    return dataclasses.replace(response, sealed=False, updates=emptied)


def _time(problem: Problem, level: float, rate: Numbers) -> float:
    return max(problem.initial - level, 0.0) / float(rate)


def allowed_sites(problem: Problem) -> NDArray[np.bool_]:
    """Which sites are far enough from the wells in place."""
    allowed = np.ones(problem.count, bool)
    for well in problem.position[problem.count :]:
        allowed &= ~too_close(problem.position[: problem.count], well[None], problem.spacing)[:, 0]
    if problem.wells.deviated:  # a new well keeps its distance from the whole of a path
        reservoir, old = problem.field.reservoir, take(problem.wells, slice(problem.count, None))
        for point in np.asarray(reservoir.centre).reshape(-1, 2)[
            np.unique(old.cell[old.index > 0] // reservoir.shape[2])
        ]:
            allowed &= ~too_close(problem.position[: problem.count], point[None], problem.spacing)[:, 0]
    return allowed


def begin(problem: Problem) -> Drilling:
    """The field as it stands."""
    return solve_afresh(problem, (), allowed_sites(problem))


@kernel()
def _choose(response: Response, sites: Connections, allowed: Numbers, most: Numbers) -> tuple[Choice, Array]:
    estimate, bound = screen(response, sites)
    return best(lambda items: exact_gains(response, take(sites, items)), estimate, bound, allowed, most), estimate


def choose(drilling: Drilling, most: int) -> tuple[Choice, NDArray[np.float64]]:
    """The allowed site with the greatest gain, of about `most` solved exactly; and each site's estimated gain."""
    count = len(drilling.allowed)
    allowed = np.pad(drilling.allowed, (0, len(drilling.sites.cell) - count))
    choice, estimate = _choose(drilling.response, drilling.sites, allowed, most)
    choice = jax.device_get(choice)
    if np.isnan(choice.score):
        raise unsolvable()
    return choice, np.asarray(estimate)[:count]


@kernel(donate=("updates",))
def _add(
    response: Response, updates: Updates, sites: Connections, site: Numbers, slot: Numbers
) -> tuple[Updates, Array]:
    was, updates = updates.potential, add_well(response, updates, take(sites, site[None]), slot)
    field, potential = response.field, updates.potential
    peak = field.fluid.pressure(jnp.where(response.drainage.drained, potential, 0.0).max())
    # The stabilisation time is in proportion to μc at the mean potential.
    weight = jnp.where(response.drainage.drained, storage(field), 0.0) / response.drained_volume
    _, (before, after) = jax.jvp(field.fluid.content, (jnp.stack([was, potential]) @ weight,), (jnp.ones(2),))
    return updates, jnp.stack([in_place(field, potential).sum(), mean_pressure(field, potential), peak, after / before])


def add(problem: Problem, drilling: Drilling, item: int) -> Drilling:
    """Add an item. A well uses up `drilling`: its arrays are reused for the result."""
    order, response, sites = (*drilling.order, item), drilling.response, problem.position[: problem.count]
    if item >= problem.count:
        return solve_afresh(problem, order, drilling.allowed)
    allowed = drilling.allowed & ~too_close(sites, sites[item, None], problem.spacing)[:, 0]
    reaches = problem.wells.cell[item][problem.wells.index[item] > 0]
    opens = response.sealed and not np.asarray(response.drainage.drained)[reaches].all()
    full = drilling.updated == capacity(problem.field.reservoir.shape)
    if opens or full or not problem.linear or problem.field.demand.varies:
        return solve_afresh(problem, order, allowed)
    updates, figures = _add(_apart(response), response.updates, drilling.sites, int(item), drilling.updated)
    amount, mean, peak, slower = np.asarray(figures)
    time: Any = np.float64(_time(problem, amount, response.rate))
    level = dataclasses.replace(drilling.level, in_place=amount, time=time, mean_pressure=mean, peak_pressure=peak)
    level = dataclasses.replace(level, stabilisation_time=slower * level.stabilisation_time)
    response = dataclasses.replace(response, updates=updates)
    return Drilling(order, allowed, drilling.sites, response, level, drilling.updated + 1)
