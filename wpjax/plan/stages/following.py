"""The optimum as a smooth function of the development, for gradients.

The wells and the building dates are held. The rates and the sizes of plant are not: they move so that the rules
which bind go on binding and the profit stays stationary (the implicit function theorem on the Kuhn-Tucker conditions).
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.physics.tank import march
from wpjax.plan.stages.contest import additions
from wpjax.plan.stages.development import Development, Setup, Stages, Terms, laid_out, run
from wpjax.plan.stages.planning import StagePlan
from wpjax.plan.stages.programme import Vector
from wpjax.pytree import Numbers, kernel, pytree, real

_BINDS, _STEPS = 1e-7, 16


@pytree
class _Held:
    """The discrete choices, and what rates and money are counted in. `rows` is a table's pressure near each stage's."""

    wells: Array
    builds: Numbers
    rows: Array
    rate: Array
    money: Numbers


def _run(setup: Setup, terms: Terms, held: _Held, x: Array) -> tuple[Stages, Array]:
    """(the plan, the room left by every rule). `x` holds the rates and then the additions."""
    rate, added = jnp.split(x * held.rate, 2)
    states = march(setup.tank, terms.flows, setup.first, rate, setup.step)
    plan = run(setup, terms, rate, held.wells, added := held.builds * added, states, slack=1e-6)
    carried = held.wells * terms.productivity * (jnp.stack([states[1:, 0], states[:-1, 0]]) - setup.bhp)
    rooms = [rate - terms.least, jnp.where(jnp.isinf(terms.ceiling), held.rate, terms.demand - rate), *(carried - rate)]
    if setup.plant is not None:
        rooms += [plan.capacity - rate, jnp.where(held.builds, added - setup.plant.smallest, held.rate)]
    if setup.tank.table is not None:  # the balance has a corner at each row, where an optimum can lodge
        rooms += [sign * held.rate * (plan.pressure / held.rows - 1) for sign in (1, -1)]
    return plan, jnp.concatenate(rooms) / held.rate


def _conditions(setup: Setup, terms: Terms, held: _Held, x: Array, prices: Array) -> tuple[Array, Array]:
    """(the gradient of the Lagrangian, the rooms)."""

    def lagrangian(x: Array) -> tuple[Array, Array]:
        plan, rooms = _run(setup, terms, held, x)
        return plan.cash.sum() / held.money + prices @ rooms, rooms

    found: tuple[Array, Array] = jax.grad(lagrangian, has_aux=True)(x)
    return found


@kernel()
def _linearised(setup: Setup, terms: Terms, held: _Held, x: Numbers, prices: Numbers) -> tuple[Any, Any]:
    """(the conditions' derivatives by x, the conditions)."""
    return tuple(jax.jacfwd(lambda x: (_conditions(setup, terms, held, x, prices),) * 2, has_aux=True)(x))


def _binding(gradient: Vector, slopes: Vector, rooms: Vector) -> tuple[Vector, list[int]]:
    """(every rule's shadow price, independent rules that fix the plan). Rules that have a price come first."""
    from scipy import optimize

    prices, basis = np.zeros(len(rooms)), np.zeros((0, len(gradient)))
    lengths = np.linalg.norm(slopes, axis=1)
    tight = np.flatnonzero((np.abs(rooms) <= _BINDS * np.maximum(lengths, 1)) & (lengths > 0))
    if len(tight):
        prices[tight] = optimize.nnls(-slopes[tight].T / lengths[tight], gradient, maxiter=30 * len(tight))[0]
        prices[tight] /= lengths[tight]
    chosen: list[int] = []
    for rule in sorted(tight, key=lambda rule: prices[rule] == 0):
        new = slopes[rule] / lengths[rule]
        new = new - basis @ new @ basis
        if (length := np.linalg.norm(new)) > 1e-7:
            basis, chosen = np.vstack([basis, new / length]), [*chosen, int(rule)]
    return prices, chosen


@kernel()
def _follow(development: Development, held: _Held, start: Array, base: Array, inverse: Array) -> Stages:
    """Newton's steps with the first Jacobian, which is all that a first derivative needs."""
    (setup, terms), size = laid_out(development), 2 * development.count

    def step(z: Array, _: None) -> tuple[Array, None]:
        return z - inverse @ (jnp.concatenate(_conditions(setup, terms, held, z[:size], z[size:])) - base), None

    return _run(setup, terms, held, lax.scan(step, start, length=_STEPS)[0][:size])[0]


def follow_stages(development: Development, plan: StagePlan) -> Stages:
    """The best plan of a development that differs a little from the one that `plan` was made for.

    It can be traced and differentiated in `development`, though not in `plan`. It is not `ok` once the change is
    large enough to break a rule that did not bind before.
    """
    with jax.core.eval_context():
        setup, terms, best = jax.device_get((plan.policy.setup, plan.policy.terms, plan.best))
        added, unit = additions(setup, best.capacity), best.rate.max() or terms.demand.max()
        rows = np.ones(1) if setup.tank.table is None else setup.tank.table.pressure
        nearest = rows[np.abs(rows - best.pressure[:, None]).argmin(axis=1)]
        held = _Held(best.wells, added > 0, nearest, unit, np.abs(terms.margin).max() * unit or np.float64(1))
        x = np.append(best.rate, added) / unit
        none = np.zeros(setup.count * (4 + 2 * (setup.plant is not None) + 2 * (setup.tank.table is not None)))
        (_, slopes), (gradient, rooms) = jax.device_get(_linearised(setup, terms, held, x, none))
        prices, chosen = _binding(gradient, slopes, rooms)
        (curvature, _), base = jax.device_get(_linearised(setup, terms, held, x, prices))
    used = np.append(np.arange(len(x)), len(x) + np.array(chosen, int))
    jacobian = np.block([[curvature, slopes[chosen].T], [slopes[chosen], np.zeros((len(chosen),) * 2)]])
    inverse = np.zeros((len(x) + len(prices),) * 2)
    inverse[np.ix_(used, used)] = np.linalg.pinv(jacobian, 1e-13, hermitian=True)
    return _follow(development, held, real(np.append(x, prices)), real(np.concatenate(base)), real(inverse))
