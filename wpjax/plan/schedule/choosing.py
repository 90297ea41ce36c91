"""Which geothermal wells to drill, and when. The search is discrete: it runs on the host, outside `jit`."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Literal

import jax
import numpy as np

from wpjax.physics.geothermal.curves import Curves, check_curves
from wpjax.plan.economics import Economics
from wpjax.plan.schedule.objectives import Pairwise, Superposed, Worth, batch_size, by_annealing, pair_sums, values
from wpjax.plan.schedule.rules import Method, check_search, make_rules
from wpjax.plan.schedule.valuing import Model, Schedule, calibrations_of, npv_matrix, responses_of, value_schedule
from wpjax.pytree import Numbers, real, stack
from wpjax.search.selection.branch import Proof, branch_and_bound, can_branch, pair_value
from wpjax.search.selection.climbing import greedy, improve
from wpjax.search.selection.programme import programme
from wpjax.search.selection.rules import Plans, Rules, Values, best_of_all


def pairwise_optimum(matrix: Values, rules: Rules, method: Literal["auto", "mip"], seconds: float) -> Proof:
    """The best plan under production scaling, or the best found in the time, with a bound."""
    sums = functools.partial(pair_sums, matrix)
    plan = improve(sums, rules, greedy(sums, rules), sums)
    if method == "auto" and can_branch(rules):
        return branch_and_bound(matrix, rules, plan, seconds)
    proof = programme(matrix, rules, plan, seconds)
    if proof.optimal or not can_branch(rules):
        return proof
    # HiGHS may have stopped before it had any bound.
    root = branch_and_bound(matrix, rules, proof.plan, 0.0)
    return dataclasses.replace(root, bound=min(root.bound, proof.bound))


def schedule(
    curves: Curves | Sequence[Curves],
    economics: Economics,
    *,
    starts: Numbers = 0.0,
    per_start: int | None = None,
    count: int | None = None,
    budget: float | None = None,
    spacing: float = 0.0,
    position: Numbers = None,
    model: Model = "superposition",
    method: Method = "auto",
    weights: Numbers = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Schedule:
    """The plan with the highest expected NPV. It has fewer wells than it may when more do not pay.

    Not for use under `jit` or `grad`. Pass the plan's `site` and `start` to `value_schedule` to differentiate it.

    Args:
        curves, economics, model, weights: as for `value_schedule`.
        starts: the times at which wells may be drilled (s).
        per_start: the most wells at one start.
        count: the most wells in all.
        budget: the most to spend on drilling, undiscounted.
        spacing: the least distance between two wells (m).
        position: (K, 2) or (K, 3) where the sites are (m); needed for `spacing`.
        method: "auto" proves the optimum of production scaling by branch and bound, and under superposition then
            improves that plan by exchanges. "mip" solves the paper's programme in HiGHS and improves nothing.
            "enumerate" values every plan, a proof under either model. "greedy" and "anneal" prove nothing.
        time_limit: for the proof in "auto" and "mip" (s); by default 60, or 10 where the plan is only a start.
        seed: makes annealing repeatable.
        progress: called with the fraction done.

    Raises:
        InputError: if the input is invalid, or there are too many plans to enumerate.
    """
    sets, shares = calibrations_of(curves, weights)
    sites, times = len(sets[0].names), np.sort(np.ravel(starts)).astype(float)
    rules = make_rules(sites, economics, times, per_start, count, budget, spacing, position)
    check_search(rules, economics, np.asarray(shares), model, method, time_limit)
    for each in sets:
        check_curves(each, float(economics.horizon))
    report, proof = progress or (lambda _: None), None

    @functools.cache
    def matrix() -> Values:
        return np.asarray(npv_matrix(sets, economics, times, weights=shares))

    def sums(plans: Plans) -> Values:
        return pair_sums(matrix(), plans)

    worth: Worth
    if model == "superposition":
        responses = jax.device_put(stack(responses_of(sets, economics)))
        worth = Superposed(responses, shares, jax.tree.map(real, economics), real(times))
    else:
        worth = Pairwise(real(matrix()))
    objective = functools.partial(values, worth) if model == "superposition" else sums
    if not rules.count:
        plan = rules.padded([])
    elif method == "enumerate":
        plan = best_of_all(functools.partial(values, worth, exact=True), rules, batch_size(worth, rules.count), report)
    elif method == "greedy":
        plan = greedy(objective, rules)
    elif method == "anneal":
        plan = improve(objective, rules, by_annealing(worth, rules, greedy(objective, rules), seed, report), sums)
    else:
        only_a_start = model == "superposition" and method == "auto"
        proof = pairwise_optimum(matrix(), rules, method, time_limit or (10.0 if only_a_start else 60.0))
        report(0.5)
        plan = improve(objective, rules, -np.sort(-proof.plan), sums) if only_a_start else proof.plan
    period, site = np.divmod(np.sort(plan[plan >= 0]), sites)
    found = value_schedule(sets, economics, site, times[period], model=model, weights=shares)
    if proof is not None:
        bound = proof.bound if np.isfinite(proof.bound) else None
        best = pair_value(matrix(), proof.plan)
        found = dataclasses.replace(found, pairwise_npv=best, pairwise_bound=bound, pairwise_optimal=proof.optimal)
    if method == "enumerate" or not rules.count or (model == "scaling" and found.pairwise_optimal):
        return dataclasses.replace(found, bound=found.npv, optimal=True)
    return dataclasses.replace(found, bound=found.pairwise_bound if model == "scaling" else None)
