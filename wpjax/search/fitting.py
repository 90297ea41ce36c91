"""Least squares within bounds: Levenberg and Marquardt's direction, and optax's line search along it.

A bounded coordinate is the sine of a free one. A bound that holds is then an ordinary minimum, which the steps reach
as fast as any other and which has derivatives, and no coordinate can stick where a sigmoid would be flat.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from wpjax.pytree import kernel, pytree, ratio, real

Residuals = Callable[[Array], Array]
MOST_ITERATIONS = 200
_STRIDE = 2.0
_LEAST_DAMPING = 1e-9
_FLAT = 1e-4  # a singular value below this leaves the minimum anywhere along a valley


@pytree
class Space:
    """Points x whose first coordinates lie between `low` and `high`. `free` has a zero for each of the others."""

    low: Array
    high: Array
    free: Array

    def point(self, angle: Array) -> Array:
        """The x that some unbounded coordinates stand for."""
        k = len(self.low)
        return angle.at[:k].set(self.low + (self.high - self.low) * (1 + jnp.sin(angle[:k])) / 2)

    def slopes(self, angle: Array) -> Array:
        """How fast each coordinate of x moves with its own."""
        return real(jax.jvp(self.point, (angle,), (jnp.ones_like(angle),))[1])


@pytree
class Fit:
    """Where a search stands. All are floats, as what passes through `lax.custom_root` has to be.

    Attributes:
        jacobian: of the residuals against x.
        left: how much more the cost could fall, by its local model, over 1 + the cost.
        stiffness: the diagonal that makes JᵀJ the model's Hessian against the angles, with no damping.
    """

    angle: Array
    jacobian: Array
    stiffness: Array
    left: Array
    damping: Array
    iterations: Array
    done: Array


def _linearised(function: Callable[[Array], Array], point: Array) -> tuple[Array, Array]:
    """Values and their Jacobian, a column or a row at a time: whichever are fewer."""
    values, forward = jax.linearize(function, point)
    if len(point) <= len(values):
        return values, lax.map(forward, jnp.eye(len(point))).T
    return values, lax.map(jax.linear_transpose(forward, point), jnp.eye(len(values)))[0]


def _svd(matrix: Array) -> tuple[Array, Array]:
    """Singular values and right vectors. Under `vmap` it loops: batched LAPACK calls side by side can deadlock."""
    _, singular, rows = sequential_vmap(functools.partial(jnp.linalg.svd, full_matrices=False))(matrix)
    return singular, rows


def _inverse(jacobian: Array, diagonal: Array) -> Callable[[Array], Array]:
    """Multiplies by (JᵀJ + diagonal)⁻¹. It never forms that matrix, which for a map would not fit."""
    scale = diagonal**-0.5
    singular, rows = _svd(jnp.nan_to_num(jacobian * scale))

    def solve(right: Array) -> Array:
        along = rows @ (scale * right)
        across = scale * right - along @ rows
        return real(scale * ((along / (1 + singular**2) - rows @ across) @ rows + across))

    return solve


def _cost(function: Residuals, space: Space, angle: Array) -> Array:
    return ((function(space.point(angle)) ** 2).sum() + (angle[len(space.low) :] ** 2).sum()) / 2


@kernel(brief=True)
def _begin(function: Residuals, space: Space) -> Fit:
    width = space.high - space.low
    inside = 0.01 * jnp.minimum(width, 1.0)  # on a bound itself, the slope is zero whichever way is down
    start = jnp.clip(0.0, space.low + inside, space.high - inside)
    angle = jnp.append(jnp.arcsin(2 * (start - space.low) / width - 1), space.free)
    jacobian = jnp.zeros((len(jax.eval_shape(function, angle)), len(angle)))
    return Fit(angle, jacobian, jnp.ones_like(angle), *real([jnp.inf, 0.1, -1.0, 0.0]))


@kernel()
def _advance(function: Residuals, space: Space, fit: Fit) -> Fit:
    import optax  # needed only while tracing, and slow to import

    angle, point, k = fit.angle, space.point(fit.angle), len(space.low)
    (residuals, jacobian), slopes = _linearised(function, point), space.slopes(angle)
    prior = jnp.arange(len(angle)) >= k
    cost, pull = (residuals @ residuals + point[k:] @ point[k:]) / 2, residuals @ jacobian + prior * point
    bend = jnp.abs(pull[:k] * (point[:k] - (space.low + space.high) / 2))
    gradient, stiffness = pull * slopes, jnp.append(bend + 1e-30, jnp.ones_like(space.free))

    def downhill(damping: Array) -> Array:
        return -_inverse(jacobian * slopes, stiffness + (damping * cost + _LEAST_DAMPING) * slopes**2)(gradient)

    probe, direction = lax.map(downhill, jnp.stack([real(0.01), fit.damping]))
    left = -probe @ gradient / 2
    done = ~(left > 1e-16 + 1e-13 * cost) | (fit.damping > 1e4) | (fit.iterations + 1 >= MOST_ITERATIONS)
    reach = jnp.maximum(jnp.abs(slopes * direction) / _STRIDE, jnp.abs(direction)).max(initial=1.0, where=~prior)
    direction /= reach
    search = optax.scale_by_backtracking_linesearch(6, decrease_factor=0.3)

    def cost_at(angle: Array) -> Array:
        return _cost(function, space, angle)

    def move() -> tuple[Array, Array]:
        first = search.init(angle)
        step, state = search.update(direction, first, angle, value=cost, grad=gradient, value_fn=cost_at)
        return jnp.where(state.value < cost, step, 0.0), state.value

    step, lower = lax.cond(done, lambda: (0 * angle, cost), move)
    gain = ratio(cost - lower, -direction @ gradient / 2)
    change = jnp.where(gain > 0.75, 0.1, jnp.where(gain > 0.4, 1.0, jnp.where(lower < cost, 4.0, 100.0)))
    damping = jnp.maximum(fit.damping * change, 1e-8)
    return Fit(angle + step, jacobian, stiffness, left / (1 + cost), damping, fit.iterations + 1, real(done))


def uncertainty(jacobian: Array, k: int) -> tuple[Array, Array, Array]:
    """What the residuals settle.

    Returns:
        The singular values, (k,), and their directions, (k, k), for the bounded coordinates, whatever the others do;
        and how many independent combinations of the others are settled.
    """
    bounded, others, spread = jnp.nan_to_num(jacobian[:, :k]), jnp.nan_to_num(jacobian[:, k:]), jnp.zeros(1)
    if others.size:
        spread, axes = _svd(others @ others.T)
        bounded = (axes @ bounded) / jnp.sqrt(1 + spread)[:, None]
    return *_svd(jnp.concatenate([bounded, jnp.zeros((k, k))])), (spread / (1 + spread)).sum()


def with_derivatives(function: Residuals, space: Space, fit: Fit) -> Fit:
    """A minimum, differentiable by the implicit function theorem with the exact Hessian. NaN in a flat valley."""
    slopes = lax.stop_gradient(space).slopes(fit.angle)
    guess = _inverse(fit.jacobian * slopes, fit.stiffness + _LEAST_DAMPING * slopes**2)
    spoil = jnp.where((uncertainty(fit.jacobian, len(space.low))[0] > _FLAT).all(), 1.0, jnp.nan)

    def solve(hessian: Callable[[Array], Array], right: Array) -> Array:
        Carry = tuple[Array, Array, Array, Array, Array]

        def conjugate(carry: Carry) -> Carry:
            solution, rest, direction, size, count = carry
            effect = hessian(direction)
            length = size / (direction @ effect)
            eased = guess(rest := rest - length * effect)
            return solution + length * direction, rest, eased + rest @ eased / size * direction, rest @ eased, count + 1

        first = (0 * right, right, guess(right), right @ guess(right), jnp.array(0))
        solution, _, _, size, _ = lax.while_loop(lambda c: (c[3] > 1e-20 * first[3]) & (c[4] < 200), conjugate, first)
        return solution * jnp.where(size <= 1e-12 * first[3], spoil, jnp.nan)

    def tangent_solve(hessian: Callable[[Array], Array], right: Array) -> Any:
        return lax.custom_linear_solve(hessian, right, solve, symmetric=True)

    gradient = jax.grad(functools.partial(_cost, function, space))
    return dataclasses.replace(fit, angle=lax.custom_root(gradient, fit.angle, lambda _, known: known, tangent_solve))


def least_squares(
    function: Residuals, space: Space, *, traced: bool, progress: Callable[[float], None] | None = None
) -> Fit:
    """The minimum of |function(x)|² + |the free coordinates of x|² that lies downhill from x = 0.

    Args:
        function: a pytree that can be called, and that gives NaN where x is not allowed.
        traced: makes it work under `jit`, `vmap` and `grad`.
    """
    if not traced:  # a step at a time, so that there is progress to show and Ctrl-C is heard
        fit = _begin(function, space)
        while not float(fit.done):
            fit = _advance(function, space, fit)
            if progress:
                progress(1 - 0.8 ** float(fit.iterations))
        return fit

    def run(_: object, first: Fit) -> Fit:
        return lax.while_loop(lambda fit: fit.done == 0, lambda fit: _advance(function, space, fit), first)

    # The residuals may close over traced values. This keeps differentiation out of the loop, as stop_gradient cannot.
    fit = lax.custom_root(lambda fit: fit, lax.stop_gradient(_begin(function, space)), run, lambda _, right: right)
    return with_derivatives(function, space, lax.stop_gradient(fit))
