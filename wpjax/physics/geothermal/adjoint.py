"""The adjoint of geothermal runs that have been made: their first derivatives, in reverse mode, by one pass back.

A step's state makes its residual zero, so it moves by −J⁻¹ times what moves the residual. Only the transpose of that
is ever solved, by the simulator's own GCR and its two-stage preconditioner, transposed.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.geothermal.heatflow import _JOULES, Local, Step, Water, _equations, _gcr, _residual, localise
from wpjax.physics.geothermal.model import Mesh
from wpjax.physics.planes import Factor, factorise_directed
from wpjax.pytree import Numbers, choose, pytree, real, take

_MOST_ROUNDS = 25


@pytree
class Trail:
    """Steps of a batch of runs, along a first axis.

    Attributes:
        state: (steps, runs, 2, cells) after each.
        length: (steps,) (s).
        opened: (steps, runs, wells) true where a well flows.
        solved: (steps,) false for the first, whose state is given.
        waiting: (steps,) true for those that end at or before time zero.
    """

    state: Numbers
    length: Numbers
    opened: Numbers
    solved: Numbers
    waiting: Numbers


def _moved(local: Local, change: Array) -> Water:
    """The water after a change of state that is zero, but has derivatives."""
    here, (by_pressure, by_temperature) = local[0], lax.stop_gradient(local[1:])
    moved: Water = jax.tree.map(
        lambda at, p, t: at + p * change[:, 0] + t * change[:, 1], here, by_pressure, by_temperature
    )
    return moved


def _transposed_factor(mesh: Mesh, local: Local, step: Step, hot: Array) -> Factor:
    """Of the last run, which stands for all."""
    links, diagonal = choose(hot, *(_equations(mesh, local, step, each) for each in (True, False)))
    joined = jnp.where(hot, mesh.free[1], mesh.free[0])[mesh.pairs].all(axis=1)
    above, below = joined * links[-1, mesh.sides, mesh.pairs].T
    return factorise_directed(mesh.shape, mesh.pairs, below, above, diagonal[-1])


def _solve_transposed(mesh: Mesh, local: Local, step: Step, right: Array) -> Array:
    """J⁻ᵀ right, or NaN if that does not converge."""

    def residual(change: Array) -> Array:
        return _residual(mesh, _moved(local, mesh.free * change), step, local[0].enthalpy)[0]

    pull: Callable[[Array], tuple[Array]] = jax.vjp(residual, 0 * right)[1]
    both = lax.map(functools.partial(_transposed_factor, mesh, local, step), jnp.array([False, True]))

    def ease(rest: Array) -> Array:
        heat = _JOULES * take(both, 1).solve(rest[:, 1])
        mass = take(both, 0).solve(rest[:, 0] - pull(jnp.stack([0 * heat, heat], axis=1))[0][:, 0])
        return mesh.free * jnp.stack([mass, heat], axis=1)

    def refine(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        solution, first, _, count = carry
        rest = ease(mesh.free * right - pull(solution)[0])
        size = jnp.sqrt((rest**2).sum())
        first = jnp.where(count == 0, size, first)
        rest *= size > 1e-7 * first
        return solution + _gcr(lambda left: (left, ease(pull(left)[0])), rest, 40), first, size, count + 1

    start = (0 * right, real(0.0), real(1.0), jnp.array(0))
    solution, first, size, _ = lax.while_loop(lambda c: (c[2] > 1e-7 * c[1]) & (c[3] < _MOST_ROUNDS), refine, start)
    return jnp.where(size <= 1e-4 * first, solution, jnp.nan)


@jax.custom_vjp
def _response(mesh: Mesh, local: Local, step: Step, residual: Array) -> Array:
    """The change of state that undoes a change of the residual. Its value is zero."""
    return jnp.zeros_like(residual)


_response.defvjp(
    lambda mesh, local, step, residual: (jnp.zeros_like(residual), (mesh, local, step)),
    lambda kept, right: (None, None, None, -_solve_transposed(kept[0], kept[1], kept[2], right)),
)


def follow(
    mesh: Mesh, trail: Trail, cells: Numbers, index: Array, bhp: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Each well's possible flow and its enthalpy after each step, (steps, runs, wells).

    The values hold only for the mesh and wells that made the trail. `bhp` takes the wells' pressures at time zero.
    """
    given = jnp.stack([mesh.maps.pressure, mesh.maps.temperature])
    given = given - lax.stop_gradient(given)
    Carry = tuple[Array, Array, Array]

    def advance(before: Carry, now: Trail) -> tuple[Carry, tuple[Array, Array]]:
        mass, energy, first = before
        local, nothing = localise(mesh, now.state), jnp.zeros_like(mass)
        flowing = nothing.at[:, cells].set(now.opened * index), nothing.at[:, cells].set(bhp(first))
        step = Step(mass, energy, now.length, *flowing)
        imposed = (mesh.present & ~(mesh.free & now.solved)) * given[None]
        residual = _residual(mesh, _moved(local, imposed), step, lax.stop_gradient(local[0].enthalpy))[0]
        change = now.solved * _response(*lax.stop_gradient((mesh, local, step)), residual)
        here = _moved(local, imposed + change)
        pressure = here.pressure[:, cells]
        first = jnp.where(now.waiting, pressure, first)
        flow = index * here.mobility[:, cells] * jnp.maximum(pressure - bhp(first), 0.0)
        return (here.mass, here.energy, first), (flow, here.enthalpy[:, cells])

    nothing = jnp.zeros(trail.state[0, :, 0].shape)
    _, (flow, enthalpy) = lax.scan(jax.checkpoint(advance), (nothing, nothing, nothing[:, cells]), trail)
    return flow, enthalpy
