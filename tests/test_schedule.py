"""Valuing and searching geothermal plans, against a linear reservoir's exact solution."""

import dataclasses
import itertools
from pathlib import Path

import jax
import numpy as np
import pytest

import hot_water as exact
import wpjax
from hot_water import EVEN, HORIZON, MONEY, SITES
from wpjax import units as u

CURVES, ALL = exact.curves(), np.arange(SITES)
STARTS = {
    "together": np.zeros(SITES),
    "staggered": np.array([0, 5, 0, 10, 15, 5]) * u.yr,
    "between samples": np.array([0.3, 2.6, 7.77, 2.6, 19.01, 24.9]) * u.yr,
}
SPEC = """curves file="curves.csv"
economics price=70 USD/MWh opex=10 USD/MWh upkeep=1e5 USD/yr efficiency=12 % well=2e6 USD
    discount=10 %/yr compounding=continuous horizon=25 yr
"""
OWN = 'study schedule plan=(("A", 0 yr), ("B", 5 yr), ("C", 0 yr), ("D", 10 yr), ("E", 15 yr), ("F", 5 yr))'


def npv(curves, start, **options):
    return float(wpjax.value_schedule(curves, MONEY, ALL, start, **options).npv)


@pytest.fixture
def command(command):
    Path("curves.csv").write_text(wpjax.curves_table(CURVES))
    return command


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_superposition_is_exact_where_scaling_is_not(start):
    true = exact.true_npv(ALL, start)
    assert npv(CURVES, start) == pytest.approx(true, rel=1.5e-3)
    assert npv(CURVES, start, model="scaling") == pytest.approx(exact.papers_npv(CURVES, ALL, start), rel=5e-4)
    assert npv(CURVES, start, model="scaling") < 0.9 * true


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_superposition_stands_uneven_rounded_and_noisy_curves(start):
    random, true = np.random.default_rng(0), exact.true_npv(ALL, start)
    times = [HORIZON * np.sort([0, 1, *random.uniform(size=99) ** random.uniform(2, 4)]) for _ in ALL]
    uneven = exact.curves(times)
    assert npv(uneven, start) == pytest.approx(true, rel=2e-3)
    assert npv(dataclasses.replace(uneven, flow=uneven.flow.round(1)), start) == pytest.approx(true, rel=4e-3)
    noisy = CURVES.flow * random.normal(1, 0.005, CURVES.flow.shape)
    assert npv(dataclasses.replace(CURVES, flow=noisy), start) == pytest.approx(true, rel=1e-2)


def test_a_run_with_no_main_well_takes_out_the_drift():
    start, drifting = STARTS["staggered"], exact.curves((EVEN,) * (SITES + 1), decline=8.0)
    true = exact.true_npv(ALL, start, decline=8.0)
    assert npv(drifting, start) == pytest.approx(true, rel=1.5e-3)
    assert npv(exact.curves(decline=8.0), start) < 0.8 * true


def test_cooling_adds_up_and_a_well_that_is_drawn_dry_shuts():
    flow, late = np.full((SITES, SITES, 101), 10.0), EVEN / HORIZON
    cooling = wpjax.Curves(exact.NAMES, CURVES.time, flow, 1e6 - 5e4 * late + 0 * flow)
    plan = jax.device_get(wpjax.value_schedule(cooling, MONEY, ALL))
    assert plan.power == pytest.approx(0.12 * 60 * (1e6 - 3e5 * plan.time / HORIZON), rel=1e-9)
    # Each other well takes a growing share of A's flow, and A takes half of B's while it flows.
    flow[1:, 0] *= 1 - 0.8 * late
    flow[0, 1, 1:] = 5.0
    plan = wpjax.value_schedule(dataclasses.replace(cooling, flow=flow, enthalpy=1e6 + 0 * flow), MONEY, ALL)
    assert plan.power[20:] == pytest.approx(0.12 * 50e6, rel=1e-4)


def test_a_bad_plan_is_not_ok():
    short = dataclasses.replace(CURVES, time=0.9 * CURVES.time)
    for curves, site, start in ((CURVES, ALL % 5, 0), (CURVES, ALL + 1, 0), (CURVES, ALL, HORIZON), (short, ALL, 0)):
        plan = wpjax.value_schedule(curves, MONEY, site, start)
        assert not plan.ok
        assert np.isnan(plan.npv)


@pytest.mark.usefixtures("optimised")
def test_every_method_against_valuing_every_plan_over_two_calibrations():
    both, starts = (CURVES, exact.curves(link=0.5)), np.array([0, 3]) * u.yr
    money = dataclasses.replace(MONEY, well=np.array([9e6, 2e6, 8e6, 1e6, 3e6, 4e6]))
    limits = {"per_start": 2, "count": 3, "budget": 13e6, "spacing": 150.0, "position": 100.0 * np.outer(ALL, [1, 0])}
    true = {}
    for sites in (s for n in (1, 2, 3) for s in itertools.combinations(ALL, n) if (np.diff(s) > 1).all()):
        for when in itertools.product(starts, repeat=len(sites)):
            if money.well[list(sites)].sum() <= 13e6 and max(map(when.count, starts)) <= 2:
                each = [exact.true_npv(list(sites), when, link=link) for link in (3.0, 0.5)]
                extra = (money.well[list(sites)] - 2e6) @ np.exp(-exact.RATE * np.array(when))
                true[frozenset(zip(sites, when, strict=True))] = np.dot(each, [0.75, 0.25]) - extra
    for method in ("enumerate", "auto", "anneal", "greedy", "mip"):
        plan = wpjax.schedule(both, money, starts=starts, weights=(3, 1), method=method, **limits)
        found = true[frozenset(zip(plan.site.tolist(), plan.start.tolist(), strict=True))]
        assert plan.npv == pytest.approx(found, rel=1.5e-3)
        assert found == max(true.values()) or method in ("greedy", "mip")
        assert (plan.optimal, plan.bound is not None) == (method == "enumerate",) * 2
        assert plan.pairwise_optimal == (method in ("auto", "mip"))


def test_the_command_values_differentiates_and_compiles_a_plan(command, capsys):
    start = STARTS["staggered"]
    answer = command.json(SPEC + OWN, "--of", "npv", "--wrt", "economics.discount,economics.well", verb="grad")
    (study,), (by_discount, by_cost) = answer["studies"], answer["gradients"]
    assert study["npv"]["value"] == pytest.approx(exact.true_npv(ALL, start), rel=1.5e-3)
    assert [well["site"] for well in study["plan"]] == list("ABCDEF")
    assert by_cost["derivative"]["value"] == pytest.approx(-np.exp(-exact.RATE * start).sum())
    high, low = (
        wpjax.value_schedule(CURVES, dataclasses.replace(MONEY, discount=exact.RATE * (1 + step)), ALL, start).npv
        for step in (1e-5, -1e-5)
    )
    assert by_discount["elasticity"] == pytest.approx(float(high - low) / 2e-5 / study["npv"]["value"], rel=1e-5)
    exec(command("compile", "field.wp")[1], names := {})
    assert names["schedule"].npv == pytest.approx(study["npv"]["value"], rel=1e-12)


def test_the_command_proves_and_drills_fewer_wells_when_more_do_not_pay(command):
    studies = "".join(f"study schedule model=scaling count=6 method={m}\n" for m in ("auto", "mip", "enumerate"))
    plans = [list(sites) for n in range(1, 7) for sites in itertools.combinations(ALL, n)]
    matrix = np.asarray(wpjax.npv_matrix(CURVES, MONEY))
    best = max(plans, key=lambda sites: matrix[np.ix_(sites, sites)].sum())
    assert len(best) < SITES
    for study in command.json(SPEC + studies)["studies"]:
        assert [well["site"] for well in study["plan"]] == [exact.NAMES[site] for site in best]
        assert study["optimal"]
        assert study["bound"] == study["npv"]
        assert study["npv"]["value"] == pytest.approx(exact.papers_npv(CURVES, best, [0] * len(best)), rel=5e-4)
    answer = command.json(SPEC + "study schedule budget=1 USD")
    assert (answer["studies"][0]["plan"], answer["studies"][0]["npv"]["value"]) == ([], 0)
    assert "empty" in answer["warnings"][0]


def test_several_files_are_calibrations_whatever_the_order_of_their_sites(command):
    tight = exact.curves(link=0.5)
    backward = wpjax.Curves(tight.names[::-1], tight.time, tight.flow[::-1, ::-1], tight.enthalpy[::-1, ::-1])
    Path("curves2.csv").write_text(wpjax.curves_table(backward))
    each = [npv(curves, STARTS["staggered"]) for curves in (CURVES, tight)]
    answer = command.json(SPEC.replace('"curves.csv"', '("curves.csv", "curves2*") weights=(1, 3)') + OWN)
    assert answer["model"]["realizations"] == 2
    assert [row["npv"]["value"] for row in answer["studies"][0]["realizations"]] == pytest.approx(each)
    assert answer["studies"][0]["npv"]["value"] == pytest.approx(np.dot(each, [0.25, 0.75]))


@pytest.mark.parametrize(
    ("old", "new", "study", "words"),
    [
        ("", "", 'plan=(("A", 0 yr), ("a", 1 yr))', "field.wp:4:35: error: there is no site `a`"),
        ("", "", 'plan=(("A", 0 yr), ("A", 1 yr))', "in the plan twice"),
        ("", "", 'plan=("A", 25 yr)', "after the horizon"),
        ("", "", 'plan=("A", 0 yr) count=2', "cannot both be given"),
        ("", "", "starts=(0, 5, 5) yr", "given twice"),
        ("", "", "spacing=100 m", "position of every site"),
        ("", "", f"starts={tuple(range(20))} yr method=enumerate", "too many plans to enumerate"),
        ("horizon=25", "horizon=26", "", "curves.csv: in the run of main well A, well A ends at 25 yr, shorter than"),
        ('.csv"', '.csv" scale=1e6', "", "looks like scale=1."),
        ('.csv"', '.csv" weights=(1, 2)', "", "1 calibrations and 2 weights"),
        ("efficiency=12 %", "", "", "needs `economics` to give `efficiency`"),
        ('curves file="curves.csv"', "", "", "needs a `curves` or a `thermal`"),
    ],
)
def test_bad_specs(command, old, new, study, words):
    assert words in command.error(SPEC.replace(old, new) + f"study schedule {study}", verb="check")


def test_bad_arguments():
    for options in ({"count": -1}, {"budget": np.nan}, {"starts": []}, {"weights": [-1.0, 2.0]}, {"per_start": 0}):
        with pytest.raises(wpjax.InputError):
            wpjax.schedule((CURVES, CURVES), MONEY, **options)
    with pytest.raises(wpjax.InputError, match="the run of A has a value that is missing"):
        wpjax.schedule(jax.tree.map(lambda part: np.where(part == 0, part, np.nan), CURVES), MONEY)
