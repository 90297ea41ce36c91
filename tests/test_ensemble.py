"""Realizations in the library. Most cases share one shape, so that its code is compiled once."""

import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ensemble_cases as ec
import wpjax
from cases import FLAT, LAYERED, library_wells
from reference import PSI, Well
from wpjax import units as u
from wpjax.plan import robust_plan
from wpjax.plan.spread import mean_of_worst
from wpjax.search.rounds import best_in_rounds

ONE = [Well((0, 1))]
PARTLY = [Well((0, 1), layers=(0, 0))]


def posed(fluid="gas", wells=ONE, seed=1, holes=0.2, **features):
    shape = FLAT if fluid == "gas" else LAYERED
    ensemble, models = ec.build(fluid, shape, wells, seed, holes, **features)
    return ensemble, models, [Well(tuple(cell)) for cell in wpjax.free_cells(ensemble)]


@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=30), st.integers(1, 20))
def test_percentiles_and_the_worst_mean_follow_their_definitions(values, twentieths):
    np.testing.assert_allclose(wpjax.percentiles(values), np.quantile(values, (0.1, 0.5, 0.9)), atol=1e-3)
    worst = mean_of_worst(np.array(values), twentieths / 20)
    assert worst == pytest.approx(ec.worst_mean(values, twentieths / 20), abs=1e-3)


def test_a_time_that_never_comes_spoils_only_what_it_touches():
    times = np.array([3.0, np.inf, 1.0, 2.0, np.inf])
    assert wpjax.percentiles(times).tolist() == [1.4, 3.0, np.inf]
    assert mean_of_worst(times, 0.6) == pytest.approx(2.0)
    assert jax.grad(lambda x: wpjax.percentiles(x)[0])(times).tolist() == pytest.approx([0, 0, 0.6, 0.4, 0])
    assert np.isnan(wpjax.percentiles([1.0, 2.0, 3.0, np.nan])).all()


@given(st.lists(st.tuples(st.integers(-9, 9), st.floats(0, 5), st.floats(-9, 9), st.booleans()), min_size=1))
def test_two_rounds_find_the_first_best_item_whatever_the_estimates(rows):
    score, slack, estimate, allowed = np.array(rows, float).T
    allowed[0], calls = 1, []
    scores = np.where(allowed, score, -np.inf)
    choice = best_in_rounds(lambda items: calls.append(1) or score[items], estimate, score + slack, allowed > 0, 999)
    assert (choice.item, choice.gap) == (scores.argmax(), 0)
    assert len(calls) <= 2
    hasty = best_in_rounds(score.__getitem__, estimate, score + slack, allowed > 0, 1)
    assert hasty.score + hasty.gap >= scores.max() - 1e-9


@pytest.mark.parametrize(
    ("fluid", "wells", "features", "worst"),
    [
        ("gas", ONE, {"holes": 0}, 1),
        ("gas", ONE, {"seed": 2, "holes": 0.3}, 0.4),
        ("oil", ONE, {}, 0.25),
        ("oil", PARTLY, {"sealed_layers": True}, 1),
    ],
)
def test_the_order_is_that_of_solving_every_candidate_in_every_realization(fluid, wells, features, worst):
    ensemble, models, sites = posed(fluid, wells, **features)
    order, produced = ec.greedy(models, wells, sites, ensemble.demand.rate, 3, worst)
    plan = wpjax.infill(ensemble, library_wells(sites), count=3, worst=worst, compare=None)
    assert plan.order.tolist() == order
    np.testing.assert_allclose(plan.each.after.time, np.maximum(produced, 0) / ensemble.demand.rate, rtol=1e-7)
    assert not plan.gap.any()
    assert plan.ensemble_gain is None


@pytest.mark.parametrize("keeps_factor", [False, True])
def test_the_comparisons_are_those_of_brute_force(keeps_factor, monkeypatch):
    monkeypatch.setattr(robust_plan, "_COMPILING_BYTES", 0 if keeps_factor else np.inf)
    (ensemble, models, sites), rate = posed("oil", holes=0.1), 4e-4
    plan = wpjax.infill(ensemble, library_wells(sites), count=2, compare=2)
    own = [ec.greedy([model], ONE, sites, rate, 2) for model in models]
    naive = [ec.produced(model, [*ONE, *(sites[k] for k in own[2][0])], rate) for model in models]
    robust = ec.greedy(models, ONE, sites, rate, 2)[1][:, -1]
    informed = np.max([naive, robust, [amounts[0, -1] for _, amounts in own]], axis=0)
    np.testing.assert_allclose(plan.produced, [naive, robust, informed], rtol=1e-7)
    assert plan.ensemble_gain == pytest.approx(np.mean(robust - naive), rel=1e-5)
    assert plan.knowledge_gain == pytest.approx(np.mean(informed - robust), rel=1e-5)
    assert min(plan.ensemble_gain, plan.knowledge_gain) > 0


def test_until_holds_for_the_mean_or_for_the_worst():
    ensemble, _, sites = posed(holes=0)

    def search(**goal):
        return wpjax.infill(ensemble, library_wells(sites), compare=None, **goal).each

    after = search(count=4).after
    assert search(until_time=1.0001 * after.time[:, 1].mean()).order.shape == (ec.COUNT, 3)
    assert search(until_in_place=1.0001 * after.in_place[:, 1].mean()).order.shape == (ec.COUNT, 2)
    times = search(until_time=1.0001 * after.time[:, 1].min(), worst=0.25).after.time.min(axis=0)
    assert times[-2] < 1.0001 * after.time[:, 1].min() <= times[-1]
    with pytest.raises(wpjax.InputError, match="on average over the realizations"):
        search(until_pressure=1001 * PSI)


@pytest.mark.parametrize("price", [0.99, 1.01])
def test_compression_is_taken_if_its_mean_gain_is_worth_its_price(price):
    ensemble, models, sites = posed(holes=0)
    before, squeezed = (np.mean([ec.produced(m, [Well((0, 1), p * PSI)], 1.0) for m in models]) for p in (1000, 800))
    drilled = ec.greedy(models, ONE, sites, 1.0, 1)[1].mean()
    money = {
        "economics": wpjax.Economics(1.0, 0.1 / u.yr),
        "compression": wpjax.Compression([800 * PSI], price * (squeezed - before) / (drilled - before)),
    }
    plan = wpjax.infill(ensemble, library_wells(sites), count=1, compare=None, **money)
    assert len(plan.order) == (2 if price < 1 else 1)


def test_a_dry_hole_does_not_pass_for_the_best_first_well_when_no_one_well_holds_the_demand():
    ensemble, models, sites = posed("oil", [], holes=0.15, rate=8e-3)
    gains = np.array([[ec.produced(model, [site], 8e-3) for site in sites] for model in models])
    dry = np.array([[not model.connections(site) for site in sites] for model in models])
    best = np.where(dry, gains.min(axis=1, keepdims=True), gains).mean(axis=0).argmax()
    assert dry[:, gains.mean(axis=0).argmax()].any()
    assert not dry[:, best].any()
    assert wpjax.infill(ensemble, library_wells(sites), count=1, compare=None).order[0] == best


def test_each_realization_is_solved_and_those_that_fail_are_named():
    ensemble, models, _ = posed()
    state = wpjax.each_realization(wpjax.solve, ensemble)
    np.testing.assert_allclose(state.in_place, [model.solve(ONE, 1.0)[0] for model in models], rtol=1e-8)
    ensemble.rock.phi[[1, 3], 0, 1] = 0
    with pytest.raises(wpjax.InputError, match="in realizations 2 and 4 of 4, every cell that it opens is inactive"):
        wpjax.each_realization(wpjax.solve, ensemble)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"worst": 0.0}, "above 0"),
        ({"worst": np.nan}, "above 0"),
        ({"compare": 4}, "from 0 to 3"),
        ({"compare": False}, "or None"),
        ({"method": "beam"}, "takes one realization"),
    ],
)
def test_bad_requests_are_refused(options, words):
    ensemble, _, sites = posed()
    with pytest.raises(wpjax.InputError, match=words):
        wpjax.infill(ensemble, library_wells(sites), count=1, **options)


def test_maps_must_agree_on_the_number_of_realizations():
    ensemble = posed()[0]
    with pytest.raises(wpjax.InputError, match="k has 4, phi has 3"):
        len(dataclasses.replace(ensemble, rock=dataclasses.replace(ensemble.rock, phi=ensemble.rock.phi[:3])))
