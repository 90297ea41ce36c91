"""The most profitable development. This runs on the host: the recursion proposes plans, and the polish judges them."""

from collections.abc import Callable

import jax
import numpy as np

from wpjax.physics.checks import Show, show_si
from wpjax.plan.stages import lattices
from wpjax.plan.stages.checks import cautions_of, check_plan, checked
from wpjax.plan.stages.development import Development, Setup, Stages
from wpjax.plan.stages.forward import best_few
from wpjax.plan.stages.policy import Policy
from wpjax.plan.stages.polish import Polisher, Trial, Vector
from wpjax.plan.stages.reach import Reach
from wpjax.plan.stages.recursion import Lattice, backward
from wpjax.plan.stages.stepwise import stepwise
from wpjax.pytree import pytree, static

_WIDTHS = (1.0, 1 / 4, 1 / 16, 1 / 64)
_REPEATS = 4
_ROUGH, _FINE = 1e-3, 1e-8
Draft = tuple[Vector, Vector, Vector]


@pytree
class StagePlan:
    """The answer of `plan_stages`.

    Attributes:
        best: the most profitable plan.
        stepwise: the plan in which each stage takes its own greatest profit. It may fail the floor: see its `ok`.
        policy: what to do from any other state.
        cautions: sentences on what is doubtful.
    """

    best: Stages
    stepwise: Stages
    policy: Policy
    cautions: tuple[str, ...] = static(default=())


def additions(setup: Setup, capacity: Vector) -> Vector:
    """What is built in each stage, from the capacity in place."""
    plant = setup.plant
    return np.zeros(capacity.shape) if plant is None else np.diff(capacity, prepend=plant.capacity)


class _Contest:
    """Keeps the best of all the plans that are entered."""

    def __init__(self, setup: Setup, reach: Reach) -> None:
        self.setup, self.reach, self.terms = setup, reach, reach.terms
        unit = float(np.minimum(reach.terms.most, 10 * reach.terms.demand.max()).max())
        self.polish = Polisher(setup, self.terms, unit)
        self.seen: set[bytes] = set()
        self.leader: list[Trial] = []

    def _mended(self, rate: Vector, wells: Vector, added: Vector) -> Draft:
        """With the wells and plant that the floor needs, so that the polish is sure to find valid rates."""
        setup, drillable = self.setup, np.cumsum(self.terms.drilling)
        wells = np.maximum.accumulate(np.maximum(wells, self.reach.fewest))
        wells = np.minimum.accumulate(np.minimum(wells - drillable, setup.wells)) + drillable
        if setup.plant is not None:
            added = np.where(added > 0, np.maximum(added, setup.plant.smallest), 0.0)
            short = self.terms.least > setup.plant.capacity
            if short.any() and not added[: short.argmax() + 1].any():
                added[short.argmax()] = max(self.terms.least.max() - setup.plant.capacity, setup.plant.smallest)
        return np.clip(rate, self.terms.least, self.terms.most), wells, added

    def enter(self, drafts: list[Draft]) -> bool:
        """Polish those that are new, and say whether one of them takes the lead."""
        fresh, smallest = [], 0.0 if self.setup.plant is None else self.setup.plant.smallest
        for rate, wells, added in (self._mended(*draft) for draft in drafts):
            # The cost of plant is concave, so the same dates can have several best sizes.
            sizes = np.ceil(8 * added / self.polish.unit) * np.where(added > 1.000001 * smallest, 1, -1) + 0.0
            if (mark := np.append(wells, sizes).tobytes()) not in self.seen:
                self.seen.add(mark)
                fresh.append((rate, wells, added))
        return self._lead(self.polish(fresh, _ROUGH))

    def _lead(self, found: list[Trial]) -> bool:
        before = self.leader
        self.leader = [max([*before, *found], key=self.polish.merit)] if found else before
        return not before or self.leader[0] is not before[0]

    def draft(self) -> Draft:
        """The leader's rates, wells and additions."""
        (best,) = self.leader
        return np.asarray(best.plan.rate), np.asarray(best.plan.wells), np.asarray(best.added)

    def finish(self) -> None:
        """Polish the leader to the last digit."""
        self._lead(self.polish([self.draft()], _FINE))

    def proposals(self, lattice: Lattice, future: jax.Array) -> list[Draft]:
        """The best few plans by the recursion."""
        few = jax.device_get(best_few(self.setup, self.terms, lattice, future))
        found = np.flatnonzero(few.value[:, -1] > -np.inf)
        return [(few.rate[k], few.wells[k], additions(self.setup, few.capacity[k])) for k in found]


def plan_stages(
    development: Development, *, show: Show = show_si, progress: Callable[[str, float], None] = lambda *_: None
) -> StagePlan:
    """The rates, wells and plant that make the most discounted profit.

    Args:
        development: with concrete values, not traced ones.
        show: writes a figure in a message; SI by default.
        progress: is told what is being done, and the fraction done.

    Raises:
        InputError: if a value is out of range, or no plan can hold the floor.
    """
    setup, reach = checked(development, show)
    contest = _Contest(setup, reach)
    myopic = jax.device_get(stepwise(setup, contest.terms))
    safe = np.asarray(reach.terms.least), np.asarray(reach.fewest), np.zeros(setup.count)
    lattice = lattices.whole(setup, reach, np.asarray(reach.highest))
    future = backward(setup, reach.terms, lattice)
    first = contest.proposals(lattice, future)
    contest.enter([*first, safe, (myopic.rate, myopic.wells, additions(setup, myopic.capacity))])
    for done, width in enumerate(_WIDTHS, 1):
        progress("refining the plan", done / (len(_WIDTHS) + 1))
        for _ in range(_REPEATS):
            (leader,) = contest.leader
            corridor = lattices.around(setup, reach, leader.plan, np.asarray(leader.states)[1:], width)
            if not contest.enter(contest.proposals(corridor, backward(setup, reach.terms, corridor))):
                break
    contest.finish()
    (leader,) = contest.leader
    check_plan(setup, leader.plan, show)
    if setup.tank.table is not None:
        lattice = lattices.whole(setup, reach, np.asarray(leader.states)[1:])
        future = backward(setup, reach.terms, lattice)
    policy = Policy(setup, reach.terms, lattice, future)
    return StagePlan(leader.plan, myopic, policy, cautions_of(setup, leader.plan, leader.states, show))
