"""Patterns, placement and the number of wells, from the library and from a spec."""

import dataclasses
import runpy
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from scipy.spatial.distance import pdist

import rectangle_reference as other
import wpjax
from wpjax import units as u
from wpjax.plan.rectangle.patterns import pattern_of

SPEC = """\
rectangle size=(2000, 2000) m
rock k=2 md h=10 m phi=0.15
oil mu=1 cP B=1.2 c=2e-3/MPa p=30 MPa
wells rw=0.1 m bhp=10 MPa
economics price=300 USD/sm3 well=1e6 USD upkeep=5e4 USD/yr discount=10 %/yr compounding=continuous horizon=10 yr
study spacing
"""
SIZE, NEW = np.array([2000.0, 2000.0]), wpjax.Layout(None, 0.1, 10e6)
BOX = wpjax.Rectangle(SIZE, 20 * u.md, 1.5)
FIELD = wpjax.RectangleField(BOX, wpjax.Oil(1e-3, 1.2, 2e-9, 30e6), wpjax.Layout(np.zeros((0, 2)), 0.1, 10e6))
MONEY = wpjax.Economics(1e6, 0.1 / u.yr, "continuous", price=300.0, upkeep=5e4 / u.yr, horizon=10 * u.yr)


def total(at):
    return np.linalg.solve(other.matrix(SIZE, at, 0.1), np.ones(len(at))).sum()


def closed_form(productivity, count, price=1.0, permeability=1.0, thickness=1.0):
    """The NPV of an exponential decline."""
    decline, r, end = 2 * np.pi * 20 * u.md * permeability * productivity / (1e-3 * 6e6 * 2e-9), 0.1 / u.yr, 10 * u.yr
    revenue = 300 * price * 2e5 * thickness * decline / (decline + r) * -np.expm1(-(decline + r) * end)
    return revenue - count * (1e6 + 5e5 * -np.expm1(-1))


@given(st.integers(1, 200), st.floats(-2, 2), st.booleans())
def test_a_pattern_has_even_rows_that_differ_by_at_most_one(count, power, staggered):
    size = np.array([10**power, 1]) * 1000
    at = pattern_of(dataclasses.replace(BOX, size=size), count, staggered, []) / size
    rows, lengths = np.unique(at[:, int(size[0] >= size[1])], return_counts=True)
    assert len(np.unique(at, axis=0)) == count and np.all((at > 0) & (at < 1)) and np.ptp(lengths) <= 1
    np.testing.assert_allclose(rows, (np.arange(len(rows)) + 0.5) / len(rows))


def test_existing_wells_take_the_places_nearest_to_them():
    full = pattern_of(BOX, 9, False, [])
    np.testing.assert_allclose(pattern_of(BOX, 7, False, full[[4, 0]] + 100), np.delete(full, [0, 4], axis=0))


def test_the_search_and_its_sweep_find_what_trying_every_count_does():
    found = wpjax.spacing(FIELD, NEW, MONEY, sweep=[0.02, 1.5])
    counts = np.arange(1, 81)
    listed = wpjax.spacing(FIELD, NEW, MONEY, counts=counts, sweep=[0.02, 1.5])
    each = listed.worth.productivity
    np.testing.assert_allclose(each[[4, 11]], [total(pattern_of(BOX, n, False, [])) for n in (5, 12)], rtol=1e-10)
    assert each[48] == pytest.approx(98 / np.log(4 * 4e6 / 49 / np.exp(np.euler_gamma) / 30.881 / 0.01), rel=1e-5)
    np.testing.assert_allclose(listed.worth.npv, closed_form(each, counts), rtol=1e-7, atol=1)

    def answer(**case):
        npv = closed_form(each, counts, **case)
        return (counts[npv.argmax()], counts[npv >= 0][-1]) if npv.max() >= 0 else (-1, -1)

    assert (found.best_count, found.limit_count) == answer() and not found.cut_short
    assert found.count.tolist() == list(range(1, found.limit_count + 2))
    expected = [[answer(**{name: factor}) for factor in (0.02, 1.5)] for name in ("price", "permeability", "thickness")]
    np.testing.assert_array_equal(np.stack([found.sweep.best_count, found.sweep.limit_count], axis=-1), expected)


def test_many_wells_are_found_to_pay_where_few_do_not():
    tight = dataclasses.replace(FIELD, reservoir=dataclasses.replace(BOX, kh=0.2 * u.md, phih=15.0))
    found = wpjax.spacing(tight, NEW, dataclasses.replace(MONEY, well=0.172e6, upkeep=0.0), sweep=[1, 1], margin=110)
    assert found.worth.npv[0] < 0 < found.best.npv and found.best_count > 10 and found.crowded == 82


def test_a_new_count_does_not_compile_again():
    wpjax.spacing(FIELD, NEW, MONEY, counts=[30], sweep=[1, 1])
    seen = []

    def listen(event, *_, **__):
        seen.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    wpjax.spacing(FIELD, NEW, MONEY, counts=range(31, 70), sweep=[2, 3])
    before = [event for event in seen if "jaxpr_trace" in event]
    jax.jit(lambda x: x + 1)(1.0)
    jax.monitoring.unregister_event_duration_listener(listen)
    assert not before and seen


def test_wells_that_differ_are_run_one_by_one_with_the_same_answer():
    capped = wpjax.spacing(FIELD, dataclasses.replace(NEW, max_rate=1.0), MONEY, counts=[3, 7])
    np.testing.assert_allclose(capped.worth.npv, closed_form(capped.worth.productivity, np.array([3, 7])), rtol=1e-7)
    slow = wpjax.spacing(FIELD, dataclasses.replace(NEW, max_rate=1 / u.day), MONEY, counts=[3, 7])
    np.testing.assert_allclose(slow.worth.recovery, np.array([3, 7]) * 3652.5 / 5e6)


@pytest.mark.parametrize(("spacing", "margin"), [(0, 0), (1150, 0), (700, 620)])
def test_placement_is_a_constrained_optimum_that_scipy_cannot_better(spacing, margin):
    old = wpjax.Layout(np.array([(700.0, 900.0)]), 0.1)
    at = np.asarray(wpjax.place(BOX, wpjax.Layout(None, 0.1), 2, existing=old, spacing=spacing, margin=margin).at)
    assert (
        (at[0] == old.at).all() and pdist(at).min() >= spacing - 1e-5 and np.abs(at[1:] - 1000).max() <= 1000 - margin
    )

    def whole(x):
        return np.vstack([old.at, 1000 * x.reshape(2, 2)])

    random, side = np.random.default_rng(0), max(margin, 10) / 1000
    tries = [
        optimize.minimize(
            lambda x: -100 * total(whole(x)),
            start,
            bounds=[(side, 2 - side)] * 4,
            constraints={"type": "ineq", "fun": lambda x: (pdist(whole(x)) - max(spacing, 10)) / 1000},
        )
        for start in (at[1:].ravel() / 1000, *random.uniform(side, 2 - side, (3, 4)))
    ]
    assert total(at) >= max(-found.fun / 100 for found in tries if found.success) * (1 - 2e-5)


def test_a_spec_gives_counts_gradients_and_a_script(command, capsys):
    text = SPEC.replace(
        "study spacing", "well Old at=(600, 500) m\nstudy spacing counts=(0, 5, 8, 20) pattern=optimised"
    )
    answer = command.json(text, "--of", "npv", "--wrt", "rock.k,well.Old.at.1", verb="grad")
    (study,), (by_k, by_x) = answer["studies"], answer["gradients"]
    best = study["counts"][2]
    assert (study["best_count"], study["npv"], best["density"]["value"]) == (8, best["npv"], 9 / 4e6)
    assert best["npv"]["value"] == pytest.approx(closed_form(best["productivity"], 9) + 1e6)
    at = np.array([(600, 500), *(well["at"]["value"] for well in study["wells"])])
    assert total(at) == pytest.approx(best["productivity"]) and total(at) > total(
        [at[0], *pattern_of(BOX, 8, False, at[0])]
    )
    stretch = [closed_form(total(at), 9, permeability=1 + step) for step in (1e-5, -1e-5)]
    assert by_k["elasticity"] == pytest.approx((stretch[0] - stretch[1]) / 2e-5 / study["npv"]["value"], rel=1e-5)
    moved = [closed_form(total(np.vstack([at[0] + (step, 0), at[1:]])), 9) for step in (0.5, -0.5)]
    assert by_x["derivative"]["value"] == pytest.approx(moved[0] - moved[1], rel=1e-4)
    Path("script.py").write_text(command("compile", "field.wp")[1])
    runpy.run_path("script.py")
    assert "best_count: 8" in capsys.readouterr().out


def test_a_placed_well_makes_the_best_of_its_skin(command):
    text = SPEC.replace("study spacing", "well Old at=(700, 900) m\nstudy place count=2")
    answer = command.json(text, "--of", "productivity", "--wrt", "wells.skin", verb="grad")
    wells = answer["studies"][0]["wells"]
    assert [(well["name"], well["new"]) for well in wells] == [("Old", False), ("new 1", True), ("new 2", True)]
    each = np.linalg.solve(other.matrix(SIZE, [well["at"]["value"] for well in wells], 0.1), np.ones(3))
    assert answer["gradients"][0]["derivative"] == pytest.approx(-each @ each)


def test_no_count_pays_and_tight_rock_are_said(command):
    answer = command.json(SPEC.replace("k=2 md", "k=1e-4 md").replace("spacing", "spacing counts=(1, 4)"))
    assert answer["studies"][0]["best_count"] is answer["studies"][0]["limit_count"] is None
    assert "No count pays" in answer["warnings"][0] and "beyond the horizon" in answer["warnings"][1]


def test_a_rectangle_reports_what_a_grid_does_with_stress_too(command):
    text = SPEC.replace("phi=0.15", "phi=0.15 stress=0.05/MPa").replace("study spacing", "well A at=(1000, 1000) m")
    text += "demand rate=10 sm3/d\nstudy solve\n"
    (exact,), (grid,) = (
        command.json(spec)["studies"]
        for spec in (text, text.replace("rectangle size=(2000, 2000) m", "grid cells=(9, 9) step=2000 m / 9"))
    )
    assert exact.keys() == grid.keys() and exact["wells"][0].keys() == {"at", *grid["wells"][0]}
    # Darcy's law with k exp(−α (p₀ − p)), integrated from the well to the mean.
    drop = 10 / u.day * 1.2e-3 / (2 * np.pi * 20 * u.md * total([(1000, 1000)]))
    expected = 30e6 + np.log(np.exp(-1) + 5e-8 * drop) / 5e-8
    assert [study["mean_pressure"]["value"] for study in (exact, grid)] == pytest.approx([expected] * 2, rel=2e-3)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("study", "well A at=(2100, 5) m\nstudy", "6:11: error: well A: it lies outside the rectangle"),
        ("study", "well A at=(9, 9) m\nwell B at=(9, 9.1) m\nstudy", "7:11: error: well B: it touches well A"),
        ("study", "well A at=(99, 99) m skin=-5\nwell B at=(99, 104) m skin=-5\nstudy", "skins of wells A and B"),
        ("study", "well A cell=(1, 1)\nstudy", "6:8: error: `cell` has no meaning"),
        ("study", "region a where=true\nstudy", "both `rectangle` and `region`"),
        ("k=2 md", "k=2 * i md", "a map needs a `grid`"),
        ("k=2 md", "k=0 md", "2:8: error: `k` is zero"),
        ("h=10 m", "", "`k` needs a thickness"),
        ("phi=0.15", "phi=0.15 stress=1/MPa", "give at most 0.33333 1/MPa"),
        ("bhp=10", "bhp=40", "4:20: error: a new well: its flowing pressure"),
        ("spacing", "infill count=2", "needs a grid"),
        (" horizon=10 yr", "", "to give `horizon`"),
        ("well=1e6 USD upkeep=5e4 USD/yr", "well=0 USD", "5:1: error: wells cost nothing"),
        ("spacing", "spacing counts=(0, 4)", "6:22: error: a count of wells is out of range"),
        ("spacing", "spacing counts=(4, 9) spacing=900 m", "no room was found for 9 new wells 900 m apart"),
    ],
)
def test_an_error_names_its_cause(command, old, new, words):
    assert words in command.error(SPEC.replace(old, new))
