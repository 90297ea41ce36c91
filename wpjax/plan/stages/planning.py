"""The most profitable development. This runs on the host: the recursion proposes plans, and the polish judges them."""

import dataclasses
from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics.checks import Show, show_si
from wpjax.physics.tank import in_table
from wpjax.plan.stages import lattices
from wpjax.plan.stages.checks import cautions_of, check_plan, checked, reachable
from wpjax.plan.stages.contest import Contest, additions
from wpjax.plan.stages.development import MOST_WELLS, Development, Setup, Stages
from wpjax.plan.stages.forward import best_few
from wpjax.plan.stages.policy import Policy, state_at
from wpjax.plan.stages.polish import Draft
from wpjax.plan.stages.reach import Reach
from wpjax.plan.stages.recursion import Lattice, backward
from wpjax.plan.stages.stepwise import stepwise
from wpjax.pytree import pytree, real, static, take

_REPEATS = 6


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

    def replan(self, stage: int, pressure: float, wells: int, capacity: float = 0.0) -> "StagePlan":
        """`policy.decide` with no lattice error, and for all the stages that are left. It runs on the host.

        Stages in the answer and in its messages count from `stage`. Money is still discounted to the old time zero.
        """
        setup, terms = jax.device_get((self.policy.setup, self.policy.terms))
        if not (stage in range(setup.count) and wells in range(MOST_WELLS + 1) and 0 <= capacity < np.inf):
            remedy = f"Give a stage from 0 to {setup.count - 1}, a whole number of wells, and a capacity of 0 or more."
            raise InputError("there is no such stage or state", remedy)
        if not (setup.bhp < pressure < np.inf and in_table(setup.tank, real(pressure))):
            raise InputError("the pressure is out of range", "Give one above bhp and within any table.")
        first = state_at(self.policy, int(stage), real(pressure))
        plant = setup.plant and dataclasses.replace(setup.plant, capacity=real(capacity))
        setup = dataclasses.replace(setup, first=first, wells=real(wells), plant=plant, count=setup.count - int(stage))
        setup, terms = jax.device_get((setup, take(terms, slice(int(stage), None))))
        return _solve(setup, reachable(setup, terms, show_si), show_si, lambda *_: None)


def _proposals(setup: Setup, reach: Reach, lattice: Lattice, future: Array | None = None) -> list[Draft]:
    """The best few plans by the recursion."""
    future = backward(setup, reach.terms, lattice) if future is None else future
    few = jax.device_get(best_few(setup, reach.terms, lattice, future))
    found = np.flatnonzero(few.value[:, -1] > -np.inf)
    return [Draft(few.rate[k], few.wells[k], additions(setup, few.capacity[k])) for k in found]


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
    return _solve(*checked(development, show), show, progress)


def _solve(setup: Setup, reach: Reach, show: Show, progress: Callable[[str, float], None]) -> StagePlan:
    terms, contest = reach.terms, Contest(setup, reach)
    myopic = jax.device_get(stepwise(setup, terms))
    lattice = lattices.whole(setup, reach, np.asarray(reach.highest))
    future = backward(setup, terms, lattice)
    contest.enter(
        [
            *_proposals(setup, reach, lattice, future),
            Draft(np.asarray(terms.least), np.asarray(reach.fewest), np.zeros(setup.count)),
            Draft(myopic.rate, myopic.wells, additions(setup, myopic.capacity)),
        ]
    )

    def refined(width: float) -> list[Draft]:
        leader = contest.leader
        return _proposals(
            setup, reach, lattices.around(setup, reach, leader.plan, np.asarray(leader.states)[1:], width)
        )

    for done, width in enumerate(lattices.WIDTHS, 1):
        progress("refining the plan", done / (len(lattices.WIDTHS) + 2))
        for _ in range(_REPEATS):
            if not contest.enter(refined(width)):
                break
    progress("mending the plan", 1 - 1 / (len(lattices.WIDTHS) + 2))
    for _ in range(_REPEATS):
        if not contest.enter(contest.other_wells() + contest.other_plant()):
            break
        contest.enter(refined(lattices.WIDTHS[-2]))
    contest.finish()

    best, states = contest.leader.plan, np.asarray(contest.leader.states)
    check_plan(setup, best, states, show)
    if setup.tank.table is not None:
        lattice = lattices.whole(setup, reach, states[1:])
        future = backward(setup, terms, lattice)
    return StagePlan(best, myopic, Policy(setup, terms, lattice, future), cautions_of(setup, best, states, show))
