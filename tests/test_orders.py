"""The searches for a cheapest order."""

import dataclasses
import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cases
import wpjax
from cases import FLAT, LAYERED, library_wells
from reference import PSI, Well
from wpjax import units as u
from wpjax.search.layers import cheapest
from wpjax.search.ordering import Ordering, cost_of
from wpjax.search.reorder import reorder

MONEY = wpjax.Economics(1e6, 0.1 / u.yr, "continuous")
STEPS = wpjax.Compression(np.array([900, 750]) * PSI, np.array([0.8e6, 1.5e6]))
CELLS = [(1, 1), (2, 4), (0, 4), (3, 0), (3, 3)]
CASES = {
    "count": ("gas", FLAT, [Well((0, 1))], {}, {"count": 3}),
    "until, with spacing": ("gas", FLAT, [Well((0, 1))], {}, {"until_time": 18 * u.yr, "spacing": 700.0}),
    "layered oil from nothing": ("oil", LAYERED, [], {"rate": 1.5e-4}, {"count": 3}),
    "a wall": ("gas", LAYERED, [Well((0, 1))], {"wall": True, "rate": 0.5}, {"count": 3}),
    "compression": ("gas", FLAT, [Well((0, 1))], {}, {"until_time": 21 * u.yr, "compression": STEPS}),
    "compression and turbulence": ("gas", FLAT, [Well((0, 1), turbulence=9.0)], {}, {"count": 2, "compression": STEPS}),
}


@functools.cache
def posed(name):
    """(field, sites, the cost of any order, the least cost of all) by solving every set in full."""
    fluid, shape, wells, features, goal = CASES[name]
    field, model = cases.build(fluid, shape, wells, **features)
    sites, steps = [Well(cell) for cell in CELLS if model.connections(Well(cell))], goal.get("compression")
    initial, rate = model.volume.sum() * model.fluid.content(model.initial), field.demand.rate

    @functools.cache
    def time(items):
        every, stage = [*wells, *(sites[k] for k in items if k < len(sites))], sum(k >= len(sites) for k in items)
        every = [dataclasses.replace(well, bhp=steps.bhp[stage - 1]) for well in every] if stage else every
        return max(initial - model.solve(every, rate)[0], 0) / rate

    def cost(order):
        drilled = [*wells, *(sites[k] for k in order if k < len(sites))]
        stages, times = (
            [k - len(sites) for k in order if k >= len(sites)],
            [time(frozenset(order[:n])) for n in range(len(order) + 1)],
        )
        apart = all(
            np.hypot(*np.subtract(a.cell, b.cell) * (400, 300)) >= goal.get("spacing", 0)
            for a, b in itertools.combinations(drilled, 2)
        )
        ends = times[-1] >= goal["until_time"] if "until_time" in goal else len(drilled) - len(wells) == goal["count"]
        prices = [1e6 if k < len(sites) else steps.cost[k - len(sites)] for k in order]
        return (
            prices @ np.exp(-0.1 * np.array(times[:-1]) / u.yr)
            if apart and ends and stages == [0, 1][: len(stages)]
            else np.inf
        )

    items = range(len(sites) + (2 if steps else 0))
    return (
        field,
        library_wells(sites),
        cost,
        min(cost(order) for size in range(1, 5) for order in itertools.permutations(items, size)),
    )


@pytest.mark.parametrize(
    ("name", "method"),
    [*((name, "exact") for name in CASES), *itertools.product(("count", "compression"), ("beam", "anneal"))],
)
def test_the_cheapest_of_all_orders_is_found(name, method):
    field, sites, cost, least = posed(name)
    greedy, plan = (
        wpjax.infill(field, sites, economics=MONEY, method=m, **CASES[name][-1]) for m in ("greedy", method)
    )
    assert greedy.semi_steady_cost == pytest.approx(cost(greedy.order.tolist()), rel=1e-6)
    assert plan.semi_steady_cost == pytest.approx(cost(plan.order.tolist()), rel=1e-6)
    assert plan.semi_steady_cost == pytest.approx(least, rel=1e-6)
    assert plan.saving == pytest.approx(float(greedy.semi_steady_cost - plan.semi_steady_cost))
    assert plan.optimal == (method == "exact")


def test_compression_is_taken_when_it_is_cheap_and_a_given_order_agrees():
    field, sites, _, _ = posed("compression")
    cheap, dear = (dataclasses.replace(STEPS, cost=STEPS.cost * scale) for scale in (0.01, 100))
    plan = wpjax.infill(field, sites, count=2, economics=MONEY, compression=cheap)
    assert plan.order[:2].tolist() == [5, 6]
    assert (plan.cell[:2] == -1).all()
    assert wpjax.infill(field, sites, count=2, economics=MONEY, compression=dear).order.max() < 5
    again = wpjax.evaluate_order(field, sites, plan.order, economics=MONEY, compression=cheap)
    assert again.semi_steady_cost == pytest.approx(float(plan.semi_steady_cost))
    assert np.isnan(
        wpjax.evaluate_order(field, sites, plan.order[::-1], economics=MONEY, compression=cheap).semi_steady_cost
    )


@pytest.mark.parametrize("method", ["beam", "anneal"])
@pytest.mark.usefixtures("optimised")
def test_on_a_whole_grid_greedy_is_beaten_repeatably_and_the_last_well_is_the_lowest(method):
    field, _ = cases.build("gas", (60, 20, 1), [Well((0, 10))], rate=1.0)
    sites = wpjax.Wells(wpjax.free_cells(field), 0.1, 1000 * PSI)
    search = {"economics": dataclasses.replace(MONEY, discount=0.002 / u.yr), "method": method, "seed": 3}
    # Trying every pair shows that the best lasts 0.095% longer than the greedy one.
    just_too_long = 1.0005 * float(wpjax.infill(field, sites, count=2).semi_steady_end)
    plan = wpjax.infill(field, sites, until_time=just_too_long, **search)
    assert len(plan.order) == 2
    assert plan.saving > 0
    assert plan.semi_steady_end >= just_too_long
    assert plan.order.tolist() == wpjax.infill(field, sites, until_time=just_too_long, **search).order.tolist()
    plan = wpjax.infill(field, sites, count=4, **search)
    three = dataclasses.replace(field, wells=wpjax.Wells(np.vstack([(0, 10), plan.cell[:3]]), 0.1, 1000 * PSI))
    assert (
        wpjax.infill(three, dataclasses.replace(sites, cell=wpjax.free_cells(three)), count=1).cell == plan.cell[3]
    ).all()


def look_up(table, sets):
    level = table[jnp.where(sets >= 0, 1 << jnp.maximum(sets, 0), 0).sum(axis=1)]
    return level, jnp.exp(level)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans())
def test_the_searches_on_any_table_of_levels(seed, to_target):
    random, clash = np.random.default_rng(seed), np.eye(5, dtype=bool)
    clash[0, 1] = clash[1, 0] = True
    table = random.random(32) - np.bitwise_count(np.arange(32))
    needs, target = np.array([-1, -1, -1, -1, 3]), -2.0 if to_target else -np.inf
    ordering = Ordering(
        jax.tree_util.Partial(look_up, table), random.uniform(1, 3, 5), np.arange(5) < 3, needs, clash, 2, target
    )
    costs = all_costs(ordering, orders := np.array(list(itertools.permutations(range(5), 4))))[0]
    exact = cheapest(ordering, width=None, ceiling=np.inf, least_weight=0.0, batch=lambda _: 8)
    annealed = reorder(
        ordering,
        orders[np.where(np.isfinite(costs), costs, 0).argmax()].tolist(),
        np.zeros((5, 1), int),
        room=8,
        moves=200,
        seed=1,
        tick=print,
    )
    for order in (exact, annealed):
        assert costs[(orders[:, : len(order)] == order).all(axis=1)][0] == pytest.approx(float(costs.min()))


all_costs = jax.jit(jax.vmap(cost_of, (None, 0)))
