"""The balances of mass and energy of liquid water, and one Newton iteration on them, for a batch of runs.

Flow is two-point and upstream-weighted, and time is backward Euler. A state is (runs, 2, cells): pressure, then
temperature. The linear solver is GCR. It is preconditioned by one factor of the pressure equation that all runs share,
so a batch costs matrix products, and then by the diagonal or a factor of the temperature equation.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.geothermal import water
from wpjax.physics.geothermal.model import Mesh
from wpjax.physics.planes import Factor, factorise_directed
from wpjax.pytree import Numbers, choose, kernel, pytree, ratio

_JOULES = 1e5  # an error of this much heat counts as one of a kilogram


@pytree
class Water:
    """Each cell's water, (runs, cells), in SI. Mobility is density / viscosity. Mass and energy are the cell's."""

    pressure: Array
    temperature: Array
    density: Array
    mobility: Array
    enthalpy: Array
    mass: Array
    energy: Array


Local = tuple[Water, Water, Water]
"""Water, and its slopes against pressure and against temperature."""


@pytree
class Step:
    """A step of time: the mass and energy before it, its length (s), and maps of the open wells' index and pressure."""

    mass: Array
    energy: Array
    length: Numbers
    index: Numbers
    bhp: Numbers


@kernel()
def localise(mesh: Mesh, state: Numbers) -> Local:
    """The water in a state."""

    def complete(pressure: Array, temperature: Array, density: Array, enthalpy: Array) -> Water:
        pores = mesh.pore_volume * (1 + mesh.maps.compressibility * (pressure - mesh.maps.pressure))
        energy = pores * (density * enthalpy - pressure) + mesh.rock_heat * (temperature - water.COLDEST)
        mobility = density / water.viscosity(density, temperature)
        return Water(pressure, temperature, density, mobility, enthalpy, pores * density, energy)

    # A cell without water may be at any pressure, so it is given one at which water is liquid.
    pressure, temperature = jnp.where(mesh.present[0], state[:, 0], 2e7), state[:, 1]
    density, enthalpy = water.density_and_enthalpy(pressure, temperature)
    by_pressure, by_temperature = water.slopes(pressure, temperature, density)
    here, slope = jax.linearize(complete, pressure, temperature, density, enthalpy)
    one, zero = jnp.ones_like(pressure), jnp.zeros_like(pressure)
    return here, slope(one, zero, *by_pressure), slope(zero, one, *by_temperature)


def _beyond(mesh: Mesh, values: Array) -> Array:
    return values.at[:, mesh.neighbour].get(mode="promise_in_bounds")


def _sides(mesh: Mesh, here: Water) -> tuple[Array, Array, Array]:
    """Mass flow per unit of potential, mass flow and heat flow, out of each side: (runs, 6, cells)."""
    there = jax.tree.map(functools.partial(_beyond, mesh), here)
    here = jax.tree.map(lambda values: values[:, None], here)
    push = here.pressure - there.pressure + mesh.fall * (here.density + there.density) / 2
    ease = mesh.transmissibility * jnp.where(push > 0, here.mobility, there.mobility)
    carried = ease * push * jnp.where(push > 0, here.enthalpy, there.enthalpy)
    return ease, ease * push, carried + mesh.conductance * (here.temperature - there.temperature)


def _sources(mesh: Mesh, here: Water, step: Step) -> tuple[Array, Array, Array]:
    """What enters each cell other than from its neighbours: mass, heat, and the mass that only comes in."""
    maps = mesh.maps
    made = step.index * here.mobility * jnp.where(here.pressure > step.bhp, here.pressure - step.bhp, 0.0)
    returned, lack = maps.reinjection * made.sum(axis=1, keepdims=True), maps.pressure - here.pressure
    recharge = maps.recharge * lack * jnp.where(lack > 0, mesh.mobility, here.mobility)
    heat = maps.heat + maps.upflow * mesh.upflow_enthalpy + returned * mesh.reinjection_enthalpy
    heat += recharge * jnp.where(lack > 0, mesh.enthalpy, here.enthalpy) - made * here.enthalpy
    return maps.upflow + returned + recharge - made, heat, maps.upflow + returned + jnp.maximum(recharge, 0.0)


def _equations(mesh: Mesh, local: Local, step: Step, hot: bool) -> tuple[Array, Array]:
    """The matrix of pressure, or of temperature, alone: minus each side's entry, and the diagonal."""
    here, by_pressure, by_temperature = local
    links, flow, _ = _sides(mesh, here)
    if hot:
        links = mesh.conductance + jnp.maximum(-flow, 0) * _beyond(mesh, by_temperature.enthalpy)
        own = (by_temperature.energy - here.enthalpy * by_temperature.mass) / step.length
        own += _sources(mesh, here, step)[2] * by_temperature.enthalpy
    else:
        own = by_pressure.mass / step.length + (mesh.maps.recharge + step.index) * here.mobility
    return links, jnp.where(mesh.free[int(hot)], own + links.sum(axis=1), 1.0)


@kernel()
def factor(mesh: Mesh, local: Local, step: Step, hot: Numbers) -> Factor:
    """The factor of one run's equations of pressure or, if `hot`, of temperature."""
    links, diagonal = choose(hot, *(_equations(mesh, local, step, each) for each in (True, False)))
    joined = jnp.where(hot, mesh.free[1], mesh.free[0])[mesh.pairs].all(axis=1)
    above, below = joined * links[0, mesh.sides, mesh.pairs].T
    return factorise_directed(mesh.shape, mesh.pairs, above, below, diagonal)


def _gcr(advance: Callable[[Array], tuple[Array, Array]], right: Array, most: int) -> Array:
    """Cut each run's residual a thousandfold. `advance` gives a direction for a residual, and the matrix times it."""

    def dot(a: Array, b: Array) -> Array:
        return (a * b).sum(axis=(1, 2), keepdims=True)

    def iterate(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        count, solution, left, bases = state

        def orthogonalise(k: Array, pair: Array) -> Array:
            return pair - dot(bases[k, 1], pair[1]) * bases[k]

        pair = lax.fori_loop(0, count, orthogonalise, jnp.stack(advance(left)))
        pair *= ratio(1.0, jnp.sqrt(dot(pair[1], pair[1])))
        along = dot(pair[1], left)
        return count + 1, solution + along * pair[0], left - along * pair[1], bases.at[count].set(pair)

    goal = 1e-6 * dot(right, right)
    start = (jnp.array(0), jnp.zeros_like(right), right, jnp.zeros((most, 2, *right.shape)))
    return lax.while_loop(lambda state: (state[0] < most) & (dot(state[2], state[2]) > goal).any(), iterate, start)[1]


def _residual(mesh: Mesh, here: Water, step: Step, enthalpy: Array) -> tuple[Array, tuple[Array, Array]]:
    """The misfit of mass and of the heat that this does not explain (kg/s); then what enters, and what is stored."""
    sides, sources = _sides(mesh, here), _sources(mesh, here, step)
    stored = [(here.mass - step.mass) / step.length, (here.energy - step.energy) / step.length]
    passed = [flows.sum(axis=1) for flows in sides[1:]]
    mass, heat = (stored[k] + passed[k] - sources[k] for k in range(2))
    misfit = mesh.free * jnp.stack([mass, (heat - enthalpy * mass) / _JOULES], axis=1)
    # What a fixed cell passes on, it has taken from outside.
    entering = jnp.stack([jnp.where(mesh.free[k], sources[k], passed[k]) for k in range(2)], axis=1)
    return misfit, (entering, jnp.abs(stored[0]) + jnp.abs(stored[1]) / (10 * _JOULES))


@kernel()
def misfit(mesh: Mesh, local: Local, step: Step) -> tuple[Array, Array, Array]:
    """The residual; each run's as a fraction of all that it moves; and the net and gross inflow of mass and heat."""
    residual, (entering, stored) = _residual(mesh, local[0], step, local[0].enthalpy)
    gross = jnp.abs(entering).sum(axis=2)
    ease = mesh.transmissibility.sum(axis=0) * local[0].mobility * jnp.abs(local[0].pressure)
    rounding = 1e-7 * (ease + (step.mass + step.energy / _JOULES) / step.length + 1e-2 * mesh.conductance.sum(axis=0))
    moved = gross[:, 0] + gross[:, 1] / (10 * _JOULES) + (stored + rounding).sum(axis=1)
    return residual, jnp.abs(residual).sum(axis=(1, 2)) / moved, jnp.stack([entering.sum(axis=2), gross])


@kernel()
def newton(
    mesh: Mesh, local: Local, step: Step, residual: Array, factors: tuple[Factor, Factor], direct: Numbers
) -> Array:
    """The next iterate. The second factor, of temperature, is used only if `direct`."""
    here, by_pressure, by_temperature = local
    _, jacobian = jax.linearize(lambda at: _residual(mesh, at, step, here.enthalpy)[0], here)
    diagonal = _equations(mesh, local, step, True)[1]

    def advance(left: Array) -> tuple[Array, Array]:
        pressure = factors[0].solve(left[:, 0])
        effect = jacobian(jax.tree.map(pressure.__mul__, by_pressure))
        heat = _JOULES * (left[:, 1] - effect[:, 1])
        temperature = lax.cond(direct, factors[1].solve, lambda heat: heat / diagonal, heat)
        effect += jacobian(jax.tree.map(temperature.__mul__, by_temperature))
        return jnp.stack([pressure, temperature], axis=1), effect

    change = _gcr(advance, -residual, 40 if len(residual) == 1 else 6)
    temperature = jnp.clip(here.temperature + jnp.clip(change[:, 1], -40, 40), water.COLDEST - 5, water.HOTTEST + 10)
    pressure = jnp.where(mesh.present[0], here.pressure + change[:, 0], mesh.maps.pressure)
    return jnp.stack([pressure, temperature], axis=1)
