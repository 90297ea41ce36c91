import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cases
import wpjax
from cases import FLAT, LAYERED, library_wells
from reference import PSI, Well
from wpjax import units as u
from wpjax.physics.lowrank import exact_gains
from wpjax.physics.screening import screen
from wpjax.plan import drilling
from wpjax.search.greedy import best

ONE = [Well((0, 1))]
MONEY = wpjax.Economics(2e6, 0.1 / u.yr)
CASES = {
    "flat gas, past a refactoring": ("gas", FLAT, ONE, {}, {}, 7),
    "layered oil": ("oil", LAYERED, ONE, {"skin": 1.0}, {}, 3),
    "no wells yet": ("gas", FLAT, [], {}, {}, 3),
    "a wall": ("gas", FLAT, ONE, {}, {"wall": True}, 4),
    "sealed layers": ("gas", LAYERED, [Well((0, 1), layers=(0, 0))], {}, {"sealed_layers": True, "wall": True}, 3),
    "a well that shuts": ("gas", FLAT, [*ONE, Well((5, 3), bhp=1250 * PSI)], {}, {}, 4),
    "turbulence": ("gas", FLAT, [Well((0, 1), turbulence=20.0)], {"turbulence": 10.0}, {"wall": True}, 3),
    "back pressure": ("gas", FLAT, [Well((0, 1), curve=(1e-14, 1.0)), Well((5, 3), curve=(2e-10, 0.7))], {}, {}, 3),
}


def posed(name, seed=0):
    fluid, shape, wells, properties, features, _ = CASES[name]
    field, model = cases.build(fluid, shape, wells, seed, **features)
    return field, model, cases.every_site(field, **properties)


@pytest.mark.parametrize("name", CASES)
def test_the_order_is_that_of_solving_every_candidate(name):
    (field, model, sites), count = posed(name), CASES[name][-1]
    order, levels = model.greedy(CASES[name][2], sites, field.demand.rate, count)
    plan = wpjax.infill(field, library_wells(sites), count=count)
    assert plan.order.tolist() == order
    np.testing.assert_allclose(plan.after.in_place, levels, rtol=1e-8)
    assert not plan.gap.any()


@pytest.mark.parametrize(
    "name", ["no wells yet", "a wall", "sealed layers", "a well that shuts", "back pressure", "turbulence"]
)
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_no_site_gains_more_than_its_bound(name, seed):
    field, _, sites = posed(name, seed)
    problem = drilling.pose(field, library_wells(sites), 0.0, 4)
    start = drilling.begin(problem)
    response = start.response
    gain, (_, bound) = jax.jit(exact_gains)(response, start.sites), jax.jit(screen)(response, start.sites)
    assert (gain <= bound + 1e-8 * np.abs(gain)).all()


def test_the_gain_map_is_close_for_gas_and_exact_for_oil():
    for name, tolerance in (("flat gas, past a refactoring", 0.02), ("layered oil", 1e-8)):
        field, model, sites = posed(name)
        gain, before = wpjax.infill(field, library_wells(sites), count=1).gain, model.solve(ONE, field.demand.rate)[0]
        exact = [before - model.solve([*ONE, site], field.demand.rate)[0] for site in sites]
        np.testing.assert_allclose([gain[site.cell] for site in sites], exact, rtol=tolerance)
        assert gain[0, 1] == 0


def test_times_and_cost_follow_from_the_levels_and_a_given_order_agrees():
    field, model, sites = posed("flat gas, past a refactoring")
    plan = wpjax.infill(field, library_wells(sites), count=3, economics=MONEY)
    levels = [model.solve([*ONE, *(sites[k] for k in plan.order[:n])], 1.0)[0] for n in range(3)]
    times = np.maximum(model.volume.sum() * model.fluid.content(model.initial) - levels, 0)
    np.testing.assert_allclose(plan.semi_steady_time, times, rtol=1e-6)
    assert plan.semi_steady_cost == pytest.approx(2e6 * (1.1 ** (-times / u.yr)).sum())
    again = wpjax.evaluate_order(field, library_wells(sites), plan.order, economics=MONEY)
    np.testing.assert_allclose(jax.tree.leaves(again.after), jax.tree.leaves(plan.after), rtol=1e-9)


def test_until_stops_at_the_first_level_that_is_low_enough():
    field, _, sites = posed("flat gas, past a refactoring")
    sites = library_wells(sites)
    plan = wpjax.infill(field, sites, count=5)
    assert len(wpjax.infill(field, sites, until_in_place=1.0001 * plan.after.in_place[2]).order) == 3
    assert len(wpjax.infill(field, sites, until_time=1.0001 * plan.semi_steady_time[3]).order) == 4
    assert len(wpjax.infill(field, sites, until_pressure=1.01 * plan.after.mean_pressure[1]).order) == 2
    assert len(wpjax.infill(field, sites, until_time=plan.semi_steady_end, count=2).order) == 2
    with pytest.raises(wpjax.InputError, match="cannot meet the demand"):
        wpjax.infill(field, sites, until_pressure=1001 * PSI)


def test_spacing_holds_against_old_and_new_wells():
    field, _, sites = posed("flat gas, past a refactoring")
    plan = wpjax.infill(field, library_wells(sites), count=3, spacing=900.0)
    points = np.vstack([(0, 1), plan.cell]) * (400, 300)
    assert np.sort(np.linalg.norm(points[:, None] - points, axis=2))[:, 1].min() >= 900
    with pytest.raises(wpjax.InputError, match="room for only"):
        wpjax.infill(field, library_wells(sites), count=12, spacing=900.0)


def test_other_numbers_and_more_wells_compile_nothing():
    field, _, sites = posed("flat gas, past a refactoring")
    sites, compiled = library_wells(sites), []
    wpjax.infill(field, sites, count=7)

    def note(event, _, **names):
        compiled.append(names.get("fun_name") if "jaxpr_trace" in event else None)

    jax.monitoring.register_event_duration_secs_listener(note)
    wpjax.infill(dataclasses.replace(field, demand=wpjax.Demand(1.3)), sites, count=13)
    jax.monitoring.unregister_event_duration_listener(note)
    assert not any(compiled)


@given(
    st.lists(st.tuples(st.integers(-9, 9), st.floats(0, 5), st.floats(-9, 9), st.booleans()), min_size=40, max_size=40)
)
def test_the_greedy_step_finds_the_first_best_item_whatever_the_estimates(rows):
    score, slack, estimate, allowed = np.array(rows, float).T
    allowed[7] = 1
    scores = np.where(allowed, score, -np.inf)
    choice = step(score, estimate, score + slack, allowed > 0, 99)
    assert (choice.item, choice.gap) == (scores.argmax(), 0)
    hasty = step(score, estimate, score + slack, allowed > 0, 1)
    assert hasty.score + hasty.gap >= scores.max() - 1e-9


@jax.jit
def step(score, *rest):
    return best(lambda items: score[items], *rest)
