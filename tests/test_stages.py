"""Development stages against brute force, a proven bound, and solving again. All have three stages, to compile once."""

import dataclasses

import numpy as np
import pytest

import wpjax
from stages_reference import BPD, brute_force, random_case, saturated, upper_bound
from wpjax import units as u
from wpjax.physics.checks import show_si
from wpjax.plan.stages.checks import checked
from wpjax.plan.stages.contest import Contest
from wpjax.plan.stages.polish import Draft


def small(seed, **options):
    return random_case(seed, 3, **{"plant": True, "wells": 4} | options)


def scale(case):
    return 40 * case.rate * case.days * case.count


@pytest.mark.parametrize("seed", range(8))
def test_no_plan_of_a_brute_force_is_better(seed):
    case = small(seed)
    if seed % 8 == 7:
        case.plant = (*case.plant[:3], 1.5, case.plant[4])
    plan = wpjax.plan_stages(case.development())
    profit = case.profit_of(plan.best)
    assert plan.best.profit == pytest.approx(profit, abs=1e-9 * scale(case))
    assert -1e-7 < (profit - brute_force(case, int(plan.best.wells[-1]) + 3, 21)) / scale(case) < 0.05
    assert not plan.stepwise.ok or case.profit_of(plan.stepwise) <= profit + 1e-7 * scale(case)


@pytest.mark.parametrize(("seed", "wells"), [(20, 4), (21, 4), (24, 12)])
def test_the_profit_meets_a_proven_bound(seed, wells):
    case = small(seed, wells=wells, penalty=seed == 20)
    best = wpjax.plan_stages(case.development()).best
    bound = upper_bound(case, int(best.wells[-1]) + 3, best.profit)
    assert case.profit_of(best) == pytest.approx(bound, abs=3e-7 * scale(case))


def test_wrong_wells_and_building_dates_are_mended_without_the_lattice():
    case = small(24, wells=12, penalty=False)
    best, (setup, reach) = wpjax.plan_stages(case.development()).best, checked(case.development(), show_si)
    contest = Contest(setup, reach)
    contest.enter([Draft(best.rate, best.wells + np.array([0, 2, 3]), np.full(3, best.rate.max() / 2))])
    assert contest.leader.plan.profit < best.profit - 0.01 * scale(case)
    while contest.enter(contest.other_wells() + contest.other_plant()):
        pass
    assert contest.leader.plan.profit == pytest.approx(best.profit, rel=1e-7)


def test_below_the_bubble_point_no_plan_of_a_brute_force_is_better():
    case = saturated(small(9, plant=False), penalty=0.01)
    best = wpjax.plan_stages(case.development()).best
    assert best.pressure.min() < 3000 * u.psi
    assert -1e-6 < (case.profit_of(best) - brute_force(case, int(best.wells[-1]) + 3, 11)) / scale(case) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_stage_by_stage_the_first_stage_takes_its_own_best(seed):
    case = small(seed, wells=30, penalty=seed == 0)
    first = dataclasses.replace(
        case, **{name: getattr(case, name)[:1] for name in ("influx", "water", "price", "well")}
    )
    cash = wpjax.plan_stages(case.development()).stepwise.cash[0]
    assert -1e-9 < (cash - brute_force(first, 150, 20_001)) / scale(first) < 2e-4


@pytest.mark.parametrize("seed", [1, 5])
def test_the_policy_is_nearly_as_good_as_planning_again(seed):
    case = small(seed, penalty=False)
    plan = wpjax.plan_stages(case.development())
    policy = plan.policy
    changed = dataclasses.replace(case, p=3100.0, wells=case.wells + 1)
    pressure, wells, capacity, decisions = 3100 * u.psi, changed.wells, case.plant[0] * BPD, []
    for stage in range(3):
        decisions.append(found := policy.decide(stage, float(pressure), float(wells), float(capacity)))
        rates = np.array([decision.rate for decision in decisions] + [0] * (2 - stage))
        pressure, wells, capacity = changed.pressures(rates / BPD)[stage + 1] * u.psi, found.wells, found.capacity
    added = np.diff([case.plant[0] * BPD, *(decision.capacity for decision in decisions)])
    followed = wpjax.evaluate_stages(changed.development(), rates, np.array([d.wells for d in decisions]), added)
    again = wpjax.plan_stages(changed.development()).best
    assert -1e-7 < (again.profit - changed.profit_of(followed)) / scale(case) < 3e-3
    assert plan.replan(0, 3100 * u.psi, changed.wells, case.plant[0] * BPD).best.profit == pytest.approx(again.profit)
    assert not policy.decide(3, 3100 * u.psi, 1.0, 0.0).ok
    assert np.isnan(policy.decide(1, 1990 * u.psi, 1.0, 0.0).rate)


def test_a_plan_that_breaks_any_one_rule_has_no_profit():
    case = dataclasses.replace(small(1, penalty=False), floor=0.1, drilling=3, wells=2, productivity=10.0, rate=1e4)
    case.plant, case.storage = (6e3, 1e6, 1e4, 0.6, 2e3), 1e6

    def kept(rate=(5, 5, 5), wells=(2, 2, 2), added=(0, 0, 0), development=case.development()):  # noqa: B008
        plan = wpjax.evaluate_stages(development, *np.array([rate, wells, added]) * [[1e3 * BPD], [1], [1e3 * BPD]])
        assert np.isnan(plan.profit) != plan.ok
        return plan.kept.tolist()

    assert kept() == kept((5, 8, 8), (2, 5, 5), (0, 2, 0)) == [True] * 3
    weak = dataclasses.replace(case, productivity=2.0).development()
    for broken in (
        kept(rate=(5, 0.5, 5)),
        kept(rate=(5, 7, 5)),
        kept(rate=(5, 20, 5), added=(0, 20, 0)),
        kept(added=(0, 1, 0)),
        kept(wells=(3, 2, 2)),
        kept(wells=(2, 6, 6)),
        kept(wells=(2, 2.5, 3)),
        kept(rate=(2, 6, 2), development=weak),
    ):
        assert broken == [True, False, True]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"floor": 1.0, "storage": 9e3}, "in stage 2: even at the floor"),
        ({"floor": 1.0, "storage": 1e6, "drilling": 1, "productivity": 1.0}, "in stage 1: it takes 14 wells"),
        ({"influx": np.ones(2)}, "2 values, but there are 3 stages"),
        ({"productivity": np.nan}, "`productivity` is out of range"),
        ({"wells": 1.5}, "`wells` is out of range"),
        ({"p": 1900.0}, "is not below the tank's"),
    ],
)
def test_what_cannot_be_planned_is_refused(changes, words):
    plain = {"rate": 2e4, "growth": 0, "days": 365.25, "p": 3500.0, "influx": np.zeros(3), "water": np.zeros(3)}
    with pytest.raises(wpjax.InputError, match=words):
        wpjax.plan_stages(dataclasses.replace(small(1), **plain | {"drilling": None} | changes).development())
