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
from wpjax.physics.field import Field, in_place, mean_pressure
from wpjax.physics.lowrank import Response, Updates, add_well, capacity, exact_gains, respond
from wpjax.physics.screening import screen
from wpjax.physics.wells import Connections, Wells, connect, join, switch
from wpjax.plan.order import Level, level_of
from wpjax.plan.sites import too_close
from wpjax.pytree import Numbers, kernel, take
from wpjax.search.greedy import Choice, best

UNSOLVABLE = InputError(
    "the flow equations could not be solved to a material balance of 1e-6",
    "Look for permeabilities that differ by more than ten orders of magnitude, or an extreme well law.",
    subject="reservoir",
)


@dataclass(frozen=True)
class Problem:
    """What does not change during a search.

    Attributes:
        wells: the connections of the sites, followed by those of the wells in place, on the host.
        sites: the connections of the sites alone, on the device.
        position: of each of `wells` (m).
        linear: low-rank updates are exact.
        room: how many wells the arrays are padded to at least, so that adding one does not recompile.
    """

    field: Field
    wells: Connections
    sites: Connections
    position: NDArray[np.float64]
    spacing: float
    linear: bool
    room: int

    @property
    def count(self) -> int:
        """The number of sites."""
        return len(self.sites.cell)


@dataclass(frozen=True)
class Drilling:
    """A field with the sites in `order` drilled, the last `updated` of them by low-rank updates."""

    order: tuple[int, ...]
    allowed: NDArray[np.bool_]
    response: Response
    level: Level
    updated: int = 0


@kernel()
def _connect(field: Field, sites: Wells) -> tuple[Connections, Connections]:
    new, old = (connect(field.reservoir, field.fluid, wells) for wells in (sites, field.wells))
    return new, join(new, old)


def pose(field: Field, sites: Wells, spacing: float, count: int) -> Problem:
    """Set up a search that expects to add about `count` wells."""
    field = jax.device_put(field)
    new, wells = _connect(field, sites)
    wells = jax.device_get(wells)
    column = wells.cell[:, 0] // field.reservoir.shape[2]
    position = np.asarray(field.reservoir.centre).reshape(-1, 2)[column]
    bent = (wells.inertia is not None and wells.inertia.any()) or (wells.curve is not None and wells.curve[0].any())
    linear = bool(not bent and np.ptp(wells.floor) == 0)
    return Problem(field, wells, new, position, spacing, linear, len(column) - len(new.cell) + count)


def solve_afresh(problem: Problem, order: tuple[int, ...], allowed: NDArray[np.bool_]) -> Drilling:
    """Factor the field with the sites in `order` drilled."""
    rows = np.append(np.arange(problem.count, len(problem.position)), order).astype(int)
    size = max(64 if problem.linear else 8, -(-problem.room // 8) * 8)
    while size < len(rows):
        size *= 2
    wells = switch(take(problem.wells, np.pad(rows, (0, size - len(rows)))), np.arange(size) < len(rows))
    response, state = respond(problem.field, wells, problem.field.demand.rate, linear=problem.linear)
    if not state.ok:
        raise UNSOLVABLE
    unreached = ~np.asarray(state.drained).ravel()[problem.wells.cell] & (problem.wells.index > 0)
    response = dataclasses.replace(response, sealed=bool(unreached.any()))
    return Drilling(order, allowed, response, jax.device_get(level_of(state)))


def begin(problem: Problem) -> Drilling:
    """The field as it stands."""
    allowed = np.ones(problem.count, bool)
    for well in problem.position[problem.count :]:
        allowed &= ~too_close(problem.position[: problem.count], well[None], problem.spacing)[:, 0]
    return solve_afresh(problem, (), allowed)


@kernel()
def _choose(response: Response, sites: Connections, allowed: Numbers, most: Numbers) -> tuple[Choice, Array]:
    estimate, bound = screen(response, sites)
    return best(lambda items: exact_gains(response, take(sites, items)), estimate, bound, allowed, most), estimate


def choose(problem: Problem, drilling: Drilling, most: int) -> tuple[Choice, Array]:
    """The allowed site with the greatest gain, of about `most` solved exactly; and each site's estimated gain."""
    choice, estimate = _choose(drilling.response, problem.sites, drilling.allowed, most)
    choice = jax.device_get(choice)
    if np.isnan(choice.score):
        raise UNSOLVABLE
    return choice, estimate


@kernel(donate=("updates",))
def _add(
    response: Response, updates: Updates, sites: Connections, site: Numbers, slot: Numbers
) -> tuple[Updates, Array]:
    updates = add_well(response, updates, take(sites, site[None]), slot)
    field, potential = response.field, updates.potential
    peak = field.fluid.pressure(jnp.where(response.drainage.drained, potential, 0.0).max())
    return updates, jnp.stack([in_place(field, potential).sum(), mean_pressure(field, potential), peak])


def drill(problem: Problem, drilling: Drilling, site: int) -> Drilling:
    """Add a well. This uses up `drilling`: its arrays are reused for the result."""
    order, response, sites = (*drilling.order, site), drilling.response, problem.position[: problem.count]
    allowed = drilling.allowed & ~too_close(sites, sites[site, None], problem.spacing)[:, 0]
    reaches = problem.wells.cell[site][problem.wells.index[site] > 0]
    opens = response.sealed and not np.asarray(response.drainage.drained)[reaches].all()
    if opens or not problem.linear or drilling.updated == capacity(problem.field.reservoir.shape):
        return solve_afresh(problem, order, allowed)
    emptied: Any = None
    rest = dataclasses.replace(response, updates=emptied)
    updates, figures = _add(rest, response.updates, problem.sites, site, drilling.updated)
    amount, mean, peak = np.asarray(figures)
    level = dataclasses.replace(drilling.level, in_place=amount, mean_pressure=mean, peak_pressure=peak)
    return Drilling(order, allowed, dataclasses.replace(response, updates=updates), level, drilling.updated + 1)
