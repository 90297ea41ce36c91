"""A field: everything that an evaluation needs, and the sums over its cells."""

import jax.numpy as jnp
from jax import Array

from wpjax.physics.demand import Demand
from wpjax.physics.oil import Oil
from wpjax.physics.rectangle.field import Rectangle
from wpjax.physics.reservoir import Reservoir, is_sound
from wpjax.physics.wells import Connections, Fluid, Wells
from wpjax.pytree import Numbers, kernel, pytree, real


@pytree
class Field:
    """A reservoir, the fluid in it, the wells that it has, and the rate asked of them."""

    reservoir: Reservoir
    fluid: Fluid
    wells: Wells
    demand: Demand


@pytree
class Realization(Field):
    """One field of an ensemble. A new well that finds no rock in it is a dry hole, and no error."""


def initial_potential(fluid: Fluid) -> Array:
    """The uniform potential at time zero."""
    return real(fluid.potential(real(fluid.initial_pressure)))


@kernel(brief=True)
def _contents(fluid: Fluid) -> tuple[Array, Array]:
    """One kernel for two questions, since each takes longer to compile than to run."""
    initial, half = fluid.content(initial_potential(fluid) * jnp.array([1.0, 0.5]))
    return real(initial), initial > half


def expands(fluid: Fluid) -> Array:
    """Whether the fluid holds less as its pressure falls."""
    return _contents(fluid)[1]


def initial_content(fluid: Fluid) -> Array:
    """The standard volume in a unit of filled pore volume at time zero."""
    return _contents(fluid)[0]


def is_straight(fluid: Fluid) -> bool:
    """Whether its content is linear in its potential, so that the mean potential gives the amount in place."""
    return isinstance(fluid, Oil) and fluid.stress is None


def storage(field: Field) -> Array:
    """The volume of each cell, flat, that yields fluid as its pressure falls (m³)."""
    return field.fluid.storage(field.reservoir.pore_volume, field.reservoir.saturation).ravel()


@kernel(brief=True)
def initial_in_place(reservoir: Reservoir | Rectangle, fluid: Fluid) -> Array:
    """Gas or oil in place at time zero (standard m³)."""
    return real((reservoir.pore_volume * reservoir.saturation).sum() * fluid.content(initial_potential(fluid)))


def in_place(field: Field, potential: Array) -> Array:
    """Gas or oil in each cell, flat (standard m³). Coats's Eq. A-11."""
    initial = field.fluid.content(initial_potential(field.fluid))
    filled = (field.reservoir.pore_volume * field.reservoir.saturation).ravel()
    return real(filled * initial + storage(field) * (field.fluid.content(potential) - initial))


def mean_pressure(field: Field, potential: Array) -> Array:
    """Pressure averaged over the storage of all active cells (Pa)."""
    volume = storage(field)
    return real(field.fluid.pressure(potential) @ volume / volume.sum())


def is_valid(field: Field, connections: Connections) -> Array:
    """The part of `check` that works on traced values. `connections` are all of real wells, with no padding."""
    initial = initial_potential(field.fluid)
    must_flow = jnp.size(jnp.asarray(field.wells.cell)) // 2 if isinstance(field, Realization) else None
    open_somewhere = (connections.index[:must_flow] > 0).any(axis=1).all() & jnp.isfinite(connections.index).all()
    can_flow = ((connections.floor >= 0) & (connections.floor < initial)).all()
    if connections.inertia is not None:
        can_flow &= (connections.inertia >= 0).all()
    return is_sound(field.reservoir) & open_somewhere & can_flow & expands(field.fluid) & field.demand.is_valid()


@kernel(brief=True)
def uniform_in_place(field: Field, pressure: Numbers) -> Array:
    """Gas or oil in place were every cell at one pressure (standard m³)."""
    return in_place(field, field.fluid.potential(real(pressure))).sum()
