"""The `Campaign` of an ensemble: one order for all realizations, which are visited in chunks at every step.

A realization's worth is what it produces before it falls short of the demand. A site's gain is the rise in the mean
worth of the worst realizations. That mean rises with every realization's own gain, so their bounds give it one too.
"""

import dataclasses
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wpjax.physics.ensemble import Ensemble, with_footprint
from wpjax.physics.field import is_straight
from wpjax.physics.padding import count_of, padded, site_room
from wpjax.physics.survey import BATCH, Kept
from wpjax.physics.wells import Wells
from wpjax.plan.campaign import every_item
from wpjax.plan.drilling import Problem, allowed_sites
from wpjax.plan.order import Level
from wpjax.plan.realizations import each_realization
from wpjax.plan.sites import too_close
from wpjax.plan.spread import mean_of_worst
from wpjax.plan.visits import Drilled, Errand, Survey, failure, visit
from wpjax.pytree import Numbers
from wpjax.rooms import repeating, room_for
from wpjax.search.greedy import Choice
from wpjax.search.rounds import best_in_rounds

_LEVEL, _SCREEN, _SOLVE = range(3)


@dataclass(frozen=True)
class Robust:
    """See `Campaign`.

    Attributes:
        ensemble, sites: with their wells padded, so that one more of either needs no compiling.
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
    survey: Survey

    @classmethod
    def begin(cls, ensemble: Ensemble, sites: Wells, problem: Problem, worst: float, count: int | None) -> Self:
        """The realizations as they stand. A site that is dry in all of them is not allowed."""
        size, (nx, ny, nz) = len(ensemble), (shape := ensemble.grid.shape)
        # The problem's own realization may have had no rock where a well's law is bent.
        bent = np.any(sites.turbulence) or np.any(sites.back_pressure and sites.back_pressure[0])
        problem = dataclasses.replace(problem, linear=problem.linear and not bent)
        sites = padded(sites, site_room(problem.count, shape))
        ensemble = dataclasses.replace(with_footprint(ensemble), wells=padded(ensemble.wells))
        nothing: Numbers = None
        kept = Kept(np.broadcast_to(0.0, (size, nx * ny, nz, nz)), np.full(size, -1))
        blank = Survey(nothing, nothing, nothing, kept, np.broadcast_to(0.0, (size, count_of(sites))), nothing, nothing)
        start = cls(ensemble, sites, problem, worst, count, (), allowed_sites(problem), blank)
        survey = start._at_failure((), _SCREEN)
        return dataclasses.replace(
            start, allowed=start.allowed & survey.wet.any(axis=0)[: problem.count], survey=survey
        )

    @property
    def level(self) -> Level:
        return self.survey.level

    def _drilled(self, order: tuple[int, ...]) -> Drilled:
        problem, first = self.problem, count_of(self.sites)
        old = range(first, first + len(problem.position) - problem.count)
        rows = np.array([*old, *(item for item in order if item < problem.count)], int)
        size = room_for(max(len(rows), problem.room), 64 if problem.linear else 8)
        on, ceiling = np.arange(size) < len(rows), problem.ceilings[problem.stage(order)]
        return Drilled(self.sites, np.pad(rows, (0, size - len(rows))), on, ceiling)

    def _visit(self, order: tuple[int, ...], task: int, rate: Numbers, items: Numbers = (0,)) -> Survey:
        problem, room = self.problem, count_of(self.sites)
        newest = order[-1] if order and order[-1] < problem.count else -1
        listed = np.asarray(items)[repeating(len(items), -(-room // BATCH) * BATCH)]
        allowed, count = np.pad(self.allowed, (0, room - problem.count)), len(items) * (task == _SOLVE)
        errand = Errand(problem.linear, self._exact, task == _SCREEN, allowed, newest, listed, count)
        own = (self.survey.kept, self.survey.gain, np.broadcast_to(rate, len(self.ensemble)).astype(float))
        return each_realization(visit, self.ensemble, self._drilled(order), errand, own=own)

    def _at_failure(self, order: tuple[int, ...], task: int) -> Survey:
        if not self.ensemble.demand.varies:
            return self._visit(order, task, self.ensemble.demand.rate)
        level, rate = each_realization(failure, self.ensemble, self._drilled(order))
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
        estimate = self._rise(self.survey.gain[:, : self.problem.count])

        def score(items: Numbers) -> Numbers:
            gains = self.survey.gain if self._exact else self._visit(self.order, _SOLVE, self.survey.rate, items).gain
            return self._rise(gains[:, items])

        bound = estimate if self._exact else self._rise(self.survey.bound[:, : self.problem.count])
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
        drilled = self._drilled(tuple(np.flatnonzero(every_item(self)[: self.problem.count])))
        drilled = dataclasses.replace(drilled, ceiling=self.problem.ceilings[-1])
        return each_realization(failure, self.ensemble, drilled)[0]

    def level_of(self, order: tuple[int, ...]) -> Level:
        """Each realization's level with any items in."""
        return self._at_failure(order, _LEVEL).level
