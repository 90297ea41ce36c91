"""What Coats's procedure asks of the thing that it drills, and the answers for one field."""

import dataclasses
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from wpjax.physics.plateau import last_state
from wpjax.physics.wells import compress, switch
from wpjax.plan import drilling
from wpjax.plan.drilling import Drilling, Problem
from wpjax.plan.order import Level, level_of
from wpjax.pytree import Numbers
from wpjax.search.greedy import Choice


class Campaign(Protocol):
    """A field, or every realization of one, with some items in."""

    @property
    def problem(self) -> Problem:
        """The sites, the steps of compression and the demand."""

    @property
    def order(self) -> tuple[int, ...]:
        """The items that are in."""

    @property
    def allowed(self) -> NDArray[np.bool_]:
        """Which sites may still be drilled."""

    @property
    def level(self) -> Level:
        """For an ensemble, it has a first axis of realizations."""

    def choose(self, most: int) -> tuple[Choice, Numbers]:
        """The allowed site with the greatest gain, of about `most` solved exactly; and each site's estimated gain."""

    def add(self, item: int) -> Self:
        """With one more item. Adding a well uses this campaign up."""

    def gain_of(self, squeezed: Self) -> float:
        """The gain of a step of compression. A well's is at today's rate, so this one has to be too."""

    def all_in(self) -> Level:
        """The level with every remaining item in."""


def every_item(campaign: Campaign) -> NDArray[np.bool_]:
    """Which of the problem's wells are in, or still could be."""
    problem = campaign.problem
    on = np.append(campaign.allowed, np.ones(len(problem.position) - problem.count, bool))
    on[[item for item in campaign.order if item < problem.count]] = True
    return on


@dataclass(frozen=True)
class Single:
    """The `Campaign` of one field, which keeps its factor and updates it."""

    problem: Problem
    state: Drilling

    @classmethod
    def begin(cls, problem: Problem) -> Self:
        """The field as it stands. A site that is known to be dry is not allowed."""
        state, wet = drilling.begin(problem), (problem.wells.index[: problem.count] > 0).any(axis=1)
        return cls(problem, dataclasses.replace(state, allowed=state.allowed & wet))

    @property
    def order(self) -> tuple[int, ...]:
        return self.state.order

    @property
    def allowed(self) -> NDArray[np.bool_]:
        return self.state.allowed

    @property
    def level(self) -> Level:
        return self.state.level

    def choose(self, most: int) -> tuple[Choice, Numbers]:
        return drilling.choose(self.state, most)

    def add(self, item: int) -> Self:
        return dataclasses.replace(self, state=drilling.add(self.problem, self.state, item))

    def gain_of(self, squeezed: Self) -> float:
        today = squeezed.state
        if self.problem.field.demand.varies:
            today = drilling.solve_afresh(self.problem, today.order, today.allowed, self.state.response.rate)
        return float(self.level.in_place - today.level.in_place)

    def all_in(self) -> Level:
        wells = compress(switch(self.problem.wells, every_item(self)), self.problem.ceilings[-1])
        state, _, time = last_state(self.problem.field, wells, True)
        return level_of(state, time)
