"""One implicit time step: Alexander's (1977) three-stage method, of third order, L-stable and stiffly accurate.

It is written in the conserved amounts, so that what the cells lose is what the wells make.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.physics.control import Setting, System, amount, capacity, margin, rates
from wpjax.pytree import pytree, ratio

GAMMA = 0.43586652150845899942
_WEIGHTS = np.array([-1.5 * GAMMA**2 + 4 * GAMMA - 0.25, 1.5 * GAMMA**2 - 5 * GAMMA + 1.25, GAMMA])
_EARLIER = np.array([[0, 0, 0], [(1 - GAMMA) / 2, 0, 0], [*_WEIGHTS[:2], 0]])
_NODES = _EARLIER.sum(axis=1) + GAMMA
_SECOND_ORDER = np.array([GAMMA / (1 - GAMMA), (1 - 2 * GAMMA) / (1 - GAMMA), 0])

Note = TypeVar("Note")


@pytree
class State:
    """A field at one moment, or the rate at which each of these changes.

    Attributes:
        amount: what each cell holds; see `control.amount`.
        produced: by each well so far (m³).
        discounted: the field's production so far, discounted (m³).
    """

    time: Array
    potential: Array
    amount: Array
    produced: Array
    discounted: Array


@pytree
class Step:
    """A step taken.

    Attributes:
        slope: the state's rate of change at its end.
        error: the difference in amounts from the embedded second-order method.
        stages: (3, cells) potentials.
    """

    state: State
    slope: State
    error: Array
    stages: Array


def step(
    system: System,
    setting: Setting,
    state: State,
    size: Array,
    trend: Array,
    solve: Callable[[Array, Array, Array, Array], tuple[Array, Note]],
) -> tuple[Step, Note]:
    """Advance by `size` seconds. `trend` is a guess at the potential's rate of change.

    `solve(stage, time, base, guess)` returns the root of `control.surplus` for a lag of GAMMA × size, and a note.
    """
    lag, field = GAMMA * size, system.field

    def stage(carry: tuple[Array, Array], index: Array) -> tuple[tuple[Array, Array], tuple[Array, Array, Note]]:
        slopes, trend = carry
        ahead = size * jnp.asarray(_NODES)[index]
        base = state.amount + size * (jnp.asarray(_EARLIER)[index][:, None] * slopes).sum(axis=0)
        potential, note = solve(index, state.time + ahead, base, state.potential + ahead * trend)
        slopes = slopes.at[index].set((amount(field, potential) - base) / lag)
        made = rates(system, setting, potential, state.time + ahead).sum(axis=1)
        return (slopes, (potential - state.potential) / ahead), (potential, made, note)

    (slopes, _), (stages, made, notes) = lax.scan(stage, (jnp.zeros((3, len(trend))), trend), jnp.arange(3))
    worth = (
        (setting.since < system.horizon) * jnp.exp(-system.discount * (state.time + size * _NODES)) * made.sum(axis=1)
    )
    after = State(
        time=state.time + size,
        potential=stages[-1],
        amount=amount(field, stages[-1]),
        produced=state.produced + size * (_WEIGHTS @ made),
        discounted=state.discounted + size * (_WEIGHTS @ worth),
    )
    slope = State(jnp.ones(()), ratio(slopes[-1], capacity(field, stages[-1])), slopes[-1], made[-1], worth[-1])
    return Step(after, slope, size * ((_WEIGHTS - _SECOND_ORDER)[:, None] * slopes).sum(axis=0), stages), notes


def nudge(taken: Step, seconds: Array) -> State:
    """The state a little before or after a step's end."""
    moved: State = jax.tree.map(lambda value, slope: value + seconds * slope, taken.state, taken.slope)
    return moved


def margin_at_end(system: System, setting: Setting, taken: Step) -> tuple[Array, Array]:
    """Deliverability less demand at a step's end, and its rate of change."""
    at, along = (taken.state.potential, taken.state.time), (taken.slope.potential, taken.slope.time)
    value, slope = jax.jvp(lambda potential, time: margin(system, setting, potential, time), at, along)
    return value, slope
