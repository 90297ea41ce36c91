"""Good selections without a proof: greedy, exchanges, and annealing. The objective can be any."""

import itertools
from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.pytree import Numbers
from wpjax.search.anneal import Chain, anneal
from wpjax.search.selection.rules import Objective, Plans, Rules

_BATCH = 256
_TIE = 1e-10


def _kept(rules: Rules, plans: Plans) -> Plans:
    """The plans that keep the rules, with their empty places last."""
    parts = np.array_split(plans, len(plans) // 1024 + 1)
    return -np.sort(-np.concatenate([part[rules.allow(part)] for part in parts]), axis=1)


def _replacing(rules: Rules, plan: Plans, places: Numbers, options: Numbers) -> Plans:
    plans = np.tile(plan, (len(places) * len(options), 1))
    plans[np.arange(len(plans)), np.repeat(places, len(options))] = np.tile(options, len(places))
    return _kept(rules, plans)


def _additions(rules: Rules, plan: Plans) -> Plans:
    return _replacing(rules, plan, np.flatnonzero(plan < 0)[:1], np.arange(rules.starts * rules.sites))


def _exchanges(rules: Rules, plan: Plans) -> Plans:
    """Plans with one option replaced, or with the starts of two swapped."""
    used, swapped = np.flatnonzero(plan >= 0), []
    for i, j in itertools.combinations(used, 2):
        if shift := (plan[j] // rules.sites - plan[i] // rules.sites) * rules.sites:
            swapped.append(plan + shift * (np.arange(len(plan)) == i) - shift * (np.arange(len(plan)) == j))
    replaced = _replacing(rules, plan, used, np.setdiff1d(np.arange(rules.starts * rules.sites), plan))
    return np.concatenate([replaced, _kept(rules, np.array(swapped, np.int32).reshape(-1, len(plan)))])


def greedy(objective: Objective, rules: Rules) -> Plans:
    """Add the option that gains most, until none gains."""
    plan, value = rules.padded([]), 0.0
    while len(plans := _additions(rules, plan)) and (values := objective(plans)).max() > value:
        plan, value = plans[values.argmax()], values.max()
    return plan


def improve(objective: Objective, rules: Rules, plan: Plans, estimate: Objective) -> Plans:
    """Climb until no option added, dropped or replaced, and no swap of two starts, gains.

    Exchanges are tried a batch at a time, in the order of a cheap `estimate`, and only its best 4,096.
    """

    def moves(plan: Plans) -> Iterator[Plans]:
        yield np.concatenate([_additions(rules, plan), _replacing(rules, plan, np.flatnonzero(plan >= 0), [-1])])
        exchanges = _exchanges(rules, plan)
        exchanges = exchanges[np.argsort(-estimate(exchanges), kind="stable")[: 16 * _BATCH]]
        yield from (exchanges[first : first + _BATCH] for first in range(0, len(exchanges), _BATCH))

    value = objective(plan[None])[0]
    while True:
        for plans in moves(plan):
            if len(plans) and (values := objective(plans)).max() > value + _TIE * abs(value):
                plan, value = plans[values.argmax()], values.max()
                break
        else:
            return plan


def annealed(
    value: Callable[[Array], Array], rules: Rules, chain: Chain[Array], number: Array, heat: Array, key: Array
) -> Chain[Array]:
    """Anneal chain `number` at its temperatures `heat`, (moves, chains). `value` takes one plan. Works under `jit`."""

    def propose(key: Array, plan: Array) -> Array:
        kind, first, second, site, start = jax.random.uniform(key, (5,))
        i, j = (first * len(plan)).astype(int), (second * len(plan)).astype(int)
        # Half the moves change only the site; the others change the start too, or alone, or empty the place.
        keeps = plan[i] >= 0
        site = jnp.where(keeps & (kind > 0.85), plan[i] % rules.sites, (site * rules.sites).astype(int))
        start = jnp.where(keeps & (kind < 0.65), plan[i] // rules.sites, (start * rules.starts).astype(int))
        replaced = plan.at[i].set(jnp.where(kind < 0.05, -1, start * rules.sites + site).astype(plan.dtype))
        shift = (plan[j] // rules.sites - plan[i] // rules.sites) * rules.sites
        swaps = (kind >= 0.05) & (kind < 0.25) & keeps & (plan[j] >= 0) & (shift != 0)
        return jnp.where(swaps, plan.at[i].add(shift).at[j].add(-shift), replaced)

    return anneal(lambda plan: jnp.where(rules.allow(plan), -value(plan), jnp.inf), propose, chain, number, heat, key)
