"""The best rates and sizes of plant for given wells and building dates, free of any grid. This runs on the host.

Above the bubble point and with no penalty, that is a linear programme with a concave cost of plant, which one or two
linearisations solve exactly. Otherwise the programmes are repeated within a shrinking trust region.
"""

import dataclasses
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from wpjax.physics.tank import advance, march
from wpjax.plan.stages.development import Setup, Terms, run
from wpjax.plan.stages.programme import Programmes, Region, Trial, Vector
from wpjax.pytree import kernel, take

_BATCH, _ROUNDS = 8, 80


class Draft(NamedTuple):
    """Each stage's rate, wells in place, and capacity added."""

    rate: Vector
    wells: Vector
    added: Vector


@kernel()
def _trials(setup: Setup, terms: Terms, rates: Array, wells: Array, added: Array) -> Trial:
    # The end of a table is no rule to plan by. A best plan that passes it is refused afterwards.
    unbounded = dataclasses.replace(setup, tank=dataclasses.replace(setup.tank, table=None))

    def one(rate: Array, count: Array, addition: Array) -> Trial:
        states = march(setup.tank, terms.flows, setup.first, rate, setup.step)
        slopes = jax.jacfwd(lambda flows, state, q: advance(setup.tank, flows, state, q, setup.step), (1, 2))
        carry, push = jax.vmap(slopes)(terms.flows, states[:-1], rate)
        return Trial(run(unbounded, terms, rate, count, addition, states), addition, states, carry, push)

    return jax.vmap(one)(rates, wells, added)


def trials(setup: Setup, terms: Terms, drafts: list[Draft]) -> list[Trial]:
    """Run them in batches of one size."""
    found = []
    for first in range(0, len(drafts), _BATCH):
        batch = drafts[first : first + _BATCH]
        done = jax.device_get(
            _trials(setup, terms, *np.array(batch + batch[:1] * (_BATCH - len(batch))).swapaxes(0, 1))
        )
        found += [take(done, k) for k in range(len(batch))]
    return found


def moved(programmes: Programmes, region: Region, step: Vector) -> Draft:
    """The plan after a step, with rounding errors taken out of its bounds."""
    terms, plant, plan = programmes.terms, programmes.setup.plant, region.now.plan
    added = region.builds * np.maximum(region.now.added + step[1], 0.0 if plant is None else plant.smallest)
    rate = np.clip(plan.rate + step[0], terms.least, terms.most)
    rate = np.where(rate < 1e-13 * programmes.unit, terms.least, rate)
    return Draft(rate, np.asarray(plan.wells + step[2]), np.where(added < 1e-13 * programmes.unit, 0.0, added))


def polish(programmes: Programmes, drafts: list[Draft], precision: float) -> list[Trial]:
    """Each draft at its best, to a relative `precision`. It is not `ok` only if no step made it so."""
    setup, terms, unit, merit = programmes.setup, programmes.terms, programmes.unit, programmes.merit
    fined = bool(terms.penalty.any())
    curved = fined or (setup.plant is not None and setup.plant.exponent > 1)
    linear = setup.tank.table is None and not curved
    best, trifle = trials(setup, terms, drafts), 1e-6 * precision * programmes.margin * unit
    radius = unit * (2.0 if linear else min(0.25, 1e5 * precision))
    going = {k: Region(now, np.asarray(now.added) > 0, radius) for k, now in enumerate(best)}
    for _ in range(_ROUNDS):
        if not going:
            break
        steps, promises = programmes.steps(list(going.values()))
        tried = trials(setup, terms, [moved(programmes, *pair) for pair in zip(going.values(), steps, strict=True)])
        for (k, region), trial, step, promise in zip(list(going.items()), tried, steps, promises, strict=True):
            was, region.now = region.now, trial
            best[k] = max(trial, best[k], key=lambda found: (bool(found.plan.ok), merit(found)))
            gained, inside = merit(trial) - merit(was), np.abs(step).max() < 0.99 * region.radius
            # A linear step that gains no more than it promised has left the slopes of the plant's cost as they were.
            settled = (promise <= trifle and not fined) or (linear and inside and gained <= promise + trifle)
            region.radius *= 2 if not inside and gained > 0.5 * promise else 1 if linear else 1 / 3
            if (
                (settled and was.plan.ok and trial.plan.ok)
                or region.radius < precision * unit
                or not step.any() | fined
            ):
                del going[k]
    return best
