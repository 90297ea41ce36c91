"""The searches for a selection, against trying every one."""

import functools
import itertools

import numpy as np
import pytest

from wpjax.plan.schedule.objectives import pair_sums
from wpjax.search.selection import branch as branching
from wpjax.search.selection.branch import branch_and_bound, pair_value
from wpjax.search.selection.climbing import greedy, improve
from wpjax.search.selection.programme import programme
from wpjax.search.selection.rules import Rules, best_of_all, every_plan, how_many


def case(seed):
    """Penalties of both signs, wells that lose money, and often a budget, a spacing and a limit for each start."""
    random = np.random.default_rng(seed)
    starts = int(random.integers(1, 4))
    sites = int(random.integers(1, (10, 7, 6)[starts - 1]))
    count = int(random.integers(1, sites + 1))
    matrix = random.normal(random.choice([-1, -0.3, 0.2]), random.choice([0.1, 1]), (sites * starts,) * 2)
    np.fill_diagonal(matrix, random.normal(random.choice([0, 4]), 2, len(matrix)))
    x, cost = random.uniform(size=sites), random.uniform(1, 3, sites)
    clash, budget = abs(x - x[:, None]) <= random.choice([0, 0.1]), random.choice([np.inf, random.uniform(0, 9)])
    return 1e6 * matrix, Rules(count, starts, int(random.integers(1, count + 1)), cost, budget, clash)


def brute_force(matrix, rules):
    """The value of every plan that keeps the rules."""
    values = {}
    for choice in itertools.product(range(-1, rules.starts), repeat=rules.sites):
        sites = [site for site, start in enumerate(choice) if start >= 0]
        if (
            len(sites) <= rules.count
            and all(choice.count(start) <= rules.per_start for start in range(rules.starts))
            and rules.cost[sites].sum() <= rules.budget
            and not any(rules.clash[pair] for pair in itertools.combinations(sites, 2))
        ):
            options = [choice[site] * rules.sites + site for site in sites]
            values[frozenset(options)] = sum(matrix[i, j] for i in options for j in options)
    return values


def key(plan):
    return frozenset(plan[plan >= 0].tolist())


def test_every_proof_finds_the_best_of_all_plans():
    for seed in range(120):
        matrix, rules = case(seed)
        values, sums, empty = brute_force(matrix, rules), functools.partial(pair_sums, matrix), rules.padded([])
        best = pytest.approx(max(values.values()), rel=1e-8)
        listed = [key(plan) for chunk in every_plan(rules) for plan in chunk]
        assert len(listed) == len(values) <= how_many(rules)
        assert set(listed) == set(values)
        assert values[key(best_of_all(sums, rules, 7, lambda _: None))] == best
        for solve in (branch_and_bound, programme)[: 1 + (seed < 50)]:
            proof = solve(matrix, rules, empty, 60)
            assert (values[key(proof.plan)], proof.bound, proof.optimal) == (best, best, True), (seed, solve)
        first = greedy(sums, rules)
        assert values[key(improve(sums, rules, first, sums))] >= values[key(first)] >= 0


def test_a_search_that_is_cut_short_has_a_true_bound(monkeypatch):
    unproven = 0
    for seed in range(60):
        matrix, rules = case(seed)
        best = max(brute_force(matrix, rules).values())
        for ticks in (0, 2, 4, 9):
            monkeypatch.setattr(branching, "monotonic", itertools.count().__next__)
            proof = branch_and_bound(matrix, rules, rules.padded([]), ticks)
            assert proof.bound >= best * (1 - 1e-8)
            assert not proof.optimal or pair_value(matrix, proof.plan) == pytest.approx(best, rel=1e-8)
            unproven += not proof.optimal
    assert unproven > 50


def test_highs_out_of_time_keeps_the_plan_and_claims_nothing():
    matrix = np.random.default_rng(0).normal(size=(60, 60)) + 3 * np.eye(60)
    rules, sums = Rules(20, 1, 20, np.zeros(60), np.inf, np.eye(60, dtype=bool)), functools.partial(pair_sums, matrix)
    first = greedy(sums, rules)
    proof = programme(matrix, rules, first, 0.01)
    assert not proof.optimal
    assert pair_value(matrix, first) <= pair_value(matrix, proof.plan)
    assert proof.bound >= pair_value(matrix, improve(sums, rules, first, sums))


def test_the_number_of_plans():
    rules = Rules(5, 5, 1, np.zeros(41), np.inf, np.eye(41, dtype=bool))
    assert how_many(rules) == 1 + 5 * 41 + 10 * 41 * 40 + 10 * 41 * 40 * 39 + 5 * 41 * 40 * 39 * 38 + 89_927_760
