"""Descent on exact gradients within constraints."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax


def descend(
    energy: Callable[[Array], Array],
    project: Callable[[Array], tuple[Array, Array]],
    start: Array,
    *,
    softness: Array,
    stride: Array,
    steps: int,
) -> tuple[Array, Array]:
    """The lowest allowed point on the way from `start`, and its energy, which is infinite if there was none.

    It takes Nesterov's accelerated steps, and projects each. A method that scales every coordinate by its own
    gradient, as Adam does, would stop short of the optimum along a constraint. Works under `vmap`.

    Args:
        energy: NaN where a point is not allowed.
        project: gives a nearby point within the constraints, and whether it found one.
        softness: about the reciprocal of the energy's largest curvature, for each coordinate.
        stride: the most that a coordinate moves in one step.
    """
    import optax  # needed only while tracing, and slow to import

    schedule = optax.cosine_decay_schedule(0.8, steps, alpha=0.02)
    momentum = optax.chain(optax.trace(0.9, nesterov=True), optax.clip(1.0))
    Carry = tuple[Array, optax.OptState, Array, Array]

    def step(carry: Carry, count: Array) -> tuple[Carry, None]:
        point, state, best, lowest = carry
        point, allowed = project(point)
        value, slope = jax.value_and_grad(energy)(point)
        better = allowed & (value < lowest)
        # Momentum gathers only the part of a step that the constraints let through.
        plain = jnp.clip(jnp.nan_to_num(schedule(count) * slope * softness), -stride, stride)
        update, state = momentum.update((project(point - plain)[0] - point) / stride, state)
        return (point + stride * update, state, jnp.where(better, point, best), jnp.where(better, value, lowest)), None

    return lax.scan(step, (start, momentum.init(start), start, jnp.array(jnp.inf)), jnp.arange(steps))[0][2:]
