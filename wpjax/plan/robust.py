"""The `Campaign` of an ensemble: one order for all realizations, which are visited in chunks at every step.

A realization's worth is what it produces before it falls short of the demand. A site's gain is the rise in the mean
worth of the worst realizations. That mean rises with every realization's own gain, so their bounds give it one too.
"""

import dataclasses
from dataclasses import dataclass
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from wpjax.physics.ensemble import Ensemble
from wpjax.physics.field import Field, initial_in_place, is_straight
from wpjax.physics.plateau import last_state
from wpjax.physics.survey import BATCH, Kept, renew, respond_again, screen_sites, solve_sites
from wpjax.physics.wells import Connections, Wells, compress, connect, join, switch
from wpjax.plan.campaign import every_item
from wpjax.plan.drilling import Problem, allowed_sites
from wpjax.plan.order import Level, level_of
from wpjax.plan.realizations import each_realization
from wpjax.plan.sites import too_close
from wpjax.plan.spread import mean_of_worst
from wpjax.pytree import Numbers, pytree, static, take
from wpjax.search.greedy import Choice
from wpjax.search.rounds import best_in_rounds

_LEVEL, _SCREEN, _SOLVE = range(3)


@pytree
class _Drilled:
    """The wells that are in, as `rows` of the sites followed by the wells in place; they are padded unless `on`."""

    sites: Wells
    rows: Numbers
    on: Numbers
    ceiling: Numbers

    def connected(self, field: Field) -> tuple[Connections, Connections]:
        """(the sites, the wells that are in)."""
        sites, old = (
            compress(connect(field.reservoir, field.fluid, w), self.ceiling) for w in (self.sites, field.wells)
        )
        every = join(sites, old)
        vertical = take(every, (slice(len(sites.cell)), slice(field.reservoir.shape[2])))
        return vertical, switch(take(every, self.rows), self.on)


@pytree
class _Errand:
    """What a visit is for. One kernel serves all three tasks, so that the solver is compiled once.

    Attributes:
        exact: the screening is exact, so no site has to be solved.
        newest: the site that has come in since the last screening, or −1.
        items, count: the sites to solve.
    """

    linear: bool = static()
    exact: bool = static()
    task: Numbers
    allowed: Numbers
    newest: Numbers
    items: Numbers
    count: Numbers


@pytree
class _Survey:
    """What a visit to a realization finds. `gain` is each site's: an estimate, unless it has been solved."""

    level: Level
    initial: Numbers
    rate: Numbers
    kept: Kept
    gain: Numbers
    bound: Numbers


def _visit(field: Field, kept: Kept, gain: Array, rate: Array, drilled: _Drilled, errand: _Errand) -> _Survey:
    sites, wells = drilled.connected(field)
    response, state = respond_again(field, wells, rate, kept, linear=errand.linear)

    def screened() -> tuple[Kept, Array, Array]:
        renewed, now = renew(response, kept, switch(take(sites, errand.newest[None]), errand.newest[None] >= 0))
        return now, *screen_sites(renewed, sites, errand.allowed)

    def solved() -> tuple[Kept, Array, Array]:
        return kept, gain if errand.exact else solve_sites(response, sites, errand.items, errand.count, gain), gain

    initial = initial_in_place(field.reservoir, field.fluid)
    level = level_of(state, jnp.maximum(initial - state.in_place, 0.0) / rate)
    return _Survey(level, initial, rate, *lax.cond(errand.task == _SCREEN, screened, solved))


def _failure(field: Field, drilled: _Drilled) -> tuple[Level, Array]:
    """The level, and the demand, at the moment that the wells fall short."""
    state, rate, time = last_state(field, drilled.connected(field)[1], True)
    return level_of(state, time), rate


@dataclass(frozen=True)
class Robust:
    """See `Campaign`.

    Attributes:
        problem: that of any one realization.
        worst: the fraction of the realizations that count.
        count: the most wells that will be added, if that is known. No site is screened after the last.
        survey: of every realization, with the items of `order` in.
    """

    ensemble: Ensemble
    sites: Wells
    problem: Problem
    worst: float
    count: int | None
    order: tuple[int, ...]
    allowed: NDArray[np.bool_]
    survey: _Survey

    @classmethod
    def begin(cls, ensemble: Ensemble, sites: Wells, problem: Problem, worst: float, count: int | None) -> Self:
        """The realizations as they stand."""
        size, (nx, ny, nz) = len(ensemble), ensemble.grid.shape
        kept = Kept(np.broadcast_to(0.0, (size, nx * ny, nz, nz)), np.full(size, -1))
        nothing: Numbers = None
        blank = _Survey(nothing, nothing, nothing, kept, np.broadcast_to(0.0, (size, problem.count)), nothing)
        # The problem's own realization may have had no rock where a well's law is bent.
        bent = np.any(sites.turbulence) or np.any(sites.back_pressure and sites.back_pressure[0])
        problem = dataclasses.replace(problem, linear=problem.linear and not bent)
        start = cls(ensemble, sites, problem, worst, count, (), allowed_sites(problem), blank)
        return dataclasses.replace(start, survey=start._at_failure((), _SCREEN))

    @property
    def level(self) -> Level:
        return self.survey.level

    def _drilled(self, order: tuple[int, ...]) -> _Drilled:
        problem = self.problem
        rows = [*range(problem.count, len(problem.position)), *(item for item in order if item < problem.count)]
        size = max(64 if problem.linear else 8, 1 << (max(len(rows), problem.room, 1) - 1).bit_length())
        padded = np.pad(np.array(rows, int), (0, size - len(rows)))
        return _Drilled(self.sites, padded, np.arange(size) < len(rows), problem.ceilings[problem.stage(order)])

    def _visit(self, order: tuple[int, ...], task: int, rate: Numbers, items: Numbers = ()) -> _Survey:
        problem, count = self.problem, len(items)
        newest = order[-1] if order and order[-1] < problem.count else -1
        padded = np.resize(np.append(items, items[-1] if count else 0).astype(int), -(-problem.count // BATCH) * BATCH)
        errand = _Errand(problem.linear, self._exact, task, self.allowed, newest, padded, count)
        own = (self.survey.kept, self.survey.gain, np.broadcast_to(rate, len(self.ensemble)).astype(float))
        return each_realization(_visit, self.ensemble, self._drilled(order), errand, own=own)

    def _at_failure(self, order: tuple[int, ...], task: int) -> _Survey:
        if not self.ensemble.demand.varies:
            return self._visit(order, task, self.ensemble.demand.rate)
        level, rate = each_realization(_failure, self.ensemble, self._drilled(order))
        return dataclasses.replace(self._visit(order, task, rate), level=level)

    @property
    def _exact(self) -> bool:
        return self.problem.linear and is_straight(self.ensemble.fluid)

    def _rise(self, gains: Numbers) -> NDArray[np.float64]:
        """What gains, (realizations, sites), add to the mean worth of the worst realizations."""
        worth = self.survey.initial - self.level.in_place
        worth = (worth - mean_of_worst(worth, self.worst))[:, None] if self.worst < 1 else 0.0
        return np.asarray(mean_of_worst(worth + gains, self.worst))

    def choose(self, most: int) -> tuple[Choice, Numbers]:
        estimate = self._rise(self.survey.gain)

        def score(items: Numbers) -> Numbers:
            gains = self.survey.gain if self._exact else self._visit(self.order, _SOLVE, self.survey.rate, items).gain
            return self._rise(gains[:, items])

        bound = estimate if self._exact else self._rise(self.survey.bound)
        return best_in_rounds(score, estimate, bound, self.allowed, len(bound) if self._exact else most), estimate

    def add(self, item: int) -> Self:
        position, allowed = self.problem.position[: self.problem.count], self.allowed
        if item < len(position):
            allowed = allowed & ~too_close(position, position[item, None], self.problem.spacing)[:, 0]
        after = dataclasses.replace(self, order=(*self.order, item), allowed=allowed)
        last = len(after.order) - self.problem.stage(after.order) == self.count
        return dataclasses.replace(after, survey=after._at_failure(after.order, _LEVEL if last else _SCREEN))

    def gain_of(self, squeezed: Self) -> float:
        varies = self.ensemble.demand.varies
        today = self._visit(squeezed.order, _LEVEL, self.survey.rate).level if varies else squeezed.level
        return float(self._rise((self.level.in_place - today.in_place)[:, None])[0])

    def all_in(self) -> Level:
        on = every_item(self)
        drilled = _Drilled(self.sites, np.arange(len(on)), on, self.problem.ceilings[-1])
        return each_realization(_failure, self.ensemble, drilled)[0]

    def level_of(self, order: tuple[int, ...]) -> Level:
        """Each realization's level with any items in."""
        return self._at_failure(order, _LEVEL).level
