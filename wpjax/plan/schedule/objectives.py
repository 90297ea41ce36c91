"""The two models of a geothermal plan's value, as the searches want them: of many plans at once."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.batch import evaluate_batch
from wpjax.errors import InputError
from wpjax.physics.geothermal.superposition import Response
from wpjax.plan.economics import Economics
from wpjax.plan.schedule.valuing import superposed
from wpjax.pytree import Numbers, pytree
from wpjax.rooms import close_room
from wpjax.search.anneal import Chain, advance
from wpjax.search.selection.climbing import annealed
from wpjax.search.selection.rules import Plans, Rules, Values

_ROUNDS = 10


@pytree
class Pairwise:
    """Production scaling: the paper's matrix over all options."""

    matrix: Numbers

    def __call__(self, plan: Array) -> Array:
        return jnp.where((plan >= 0) & (plan[:, None] >= 0), self.matrix[plan[:, None], plan], 0.0).sum()

    def work(self, places: int) -> int:
        """Roughly the nanoseconds that one plan takes."""
        return 50 + 2 * places**2


@pytree
class Superposed:
    """Superposition, with a first axis of calibrations on `responses` and `shares`."""

    responses: Response
    shares: Array
    economics: Economics
    starts: Numbers

    def __call__(self, plan: Array) -> Array:
        period, site = jnp.divmod(plan, self.responses.main.shape[1])
        start = jnp.where(plan >= 0, self.starts[period], self.economics.horizon)
        values = jax.vmap(lambda response: superposed(response, self.economics, site, start)[0])(self.responses)
        return jnp.where(plan >= 0, self.shares @ values, 0.0).sum()

    def work(self, places: int) -> int:
        """Roughly the nanoseconds that one plan takes."""
        calibrations, _, steps = self.responses.main.shape
        return int(calibrations * steps * (steps + 2 * places) * places * (places + 10) // 6)


Worth = Pairwise | Superposed


def _value(plan: Array, worth: Worth) -> Array:
    return worth(plan)


def batch_size(worth: Worth, places: int) -> int:
    """How many plans to value in one call: a few milliseconds' worth."""
    return int(2 ** np.clip(np.log2(5e6 / worth.work(places)), 2, 16).round())


def values(worth: Worth, plans: Plans, *, exact: bool = False) -> Values:
    """The value of plans whose empty places are last. Few shapes are compiled, however many plans there are.

    If they are so many that padding would cost more than compiling, ask for their `exact` width.
    """
    if plans.shape[1] > 12:
        plans = plans[:, : 12 * (1 + (max((plans >= 0).sum(axis=1).max(initial=1), 1) - 1) // 12)]
    elif not exact:
        plans = np.pad(plans, ((0, 0), (0, close_room(plans.shape[1], 4) - plans.shape[1])), constant_values=-1)
    size = batch_size(worth, plans.shape[1])
    found = np.asarray(evaluate_batch(_value, plans.astype(np.int32), worth, size=size) if len(plans) else [], float)
    if not np.isfinite(found).all():
        remedy = "Check that no observer loses more than its whole flow, and that all runs start from one state."
        raise InputError("the curves give some plans no finite value", remedy, subject="curves")
    return found


def pair_sums(matrix: Values, plans: Plans) -> Values:
    """`Pairwise` in NumPy, for batches too small to be worth compiling for."""
    padded = np.pad(matrix, (0, 1))
    return np.asarray(sum(padded[column[:, None], plans].sum(axis=1) for column in plans.T))


def _anneal(
    numbered: tuple[Array, Chain[Array]], worth: Worth, rules: Rules, heat: Array, seed: Numbers, turn: Numbers
) -> Chain[Array]:
    number, chain = numbered
    key = jax.random.fold_in(jax.random.key(seed), turn)
    return annealed(worth, rules, chain, number, heat, key)


def by_annealing(worth: Worth, rules: Rules, plan: Plans, seed: int, progress: Callable[[float], None]) -> Plans:
    """The best plan that 16 chains meet as they cool from a tenth of a mean well's value to a ten-thousandth."""
    value, count = values(worth, plan[None])[0], 16
    moves = int(np.clip(5e9 / worth.work(rules.count) / count / _ROUNDS, 10, 1000))
    heat = abs(value) / max((plan >= 0).sum(), 1) * np.geomspace(0.1, 1e-4, _ROUNDS * moves)
    plans, energy = np.tile(plan.astype(np.int32), (count, 1)), np.full(count, -value)
    chains: Chain[Numbers] = Chain(plans, energy, plans, energy)
    for turn, part in enumerate(heat.reshape(_ROUNDS, moves, 1) * np.ones(count)):
        chains = advance(_anneal, chains, worth, rules, part, np.int64(seed), np.int64(turn))
        progress((turn + 1) / _ROUNDS)
    return np.asarray(-np.sort(-chains.best[chains.best_energy.argmin()]))
