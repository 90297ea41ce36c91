"""Lease lines: what part of a field holds, gives up, produces and loses to its neighbours."""

import jax.numpy as jnp
from jax import Array

from wpjax.physics.field import Field, in_place, initial_potential
from wpjax.physics.grid import as_map
from wpjax.physics.padding import PADDINGS, Padded, padded, without_wells
from wpjax.physics.semisteady import SemiSteady, depletion
from wpjax.physics.wells import Wells
from wpjax.pytree import Numbers, kernel, pytree, ratio


@pytree
class Lease:
    """One region in semi-steady state.

    Attributes:
        in_place: its gas or oil (m³).
        depletion: the fraction of what it held at time zero that is gone.
        production: what wells take from its cells (m³/s).
        outflow: what crosses its boundary, outward less inward (m³/s).
    """

    in_place: Array
    depletion: Array
    production: Array
    outflow: Array


def lease(field: Field, state: SemiSteady, where: Numbers) -> Lease:
    """Sum `state`, which is `solve(field)`, over the cells where a map is true."""
    return _lease(without_wells(field), _maps(state), where)


def _maps(state: SemiSteady) -> tuple[Array, Array, Array]:
    return state.pressure, state.production, state.drained


@kernel(brief=True)
def _lease(field: Field, maps: tuple[Array, Array, Array], where: Numbers) -> Lease:
    pressure, production, drained = maps
    inside = as_map(where, field.reservoir.shape, "where").ravel()
    amount = inside @ in_place(field, field.fluid.potential(pressure.ravel()))
    initial = inside @ in_place(field, jnp.full(inside.shape, initial_potential(field.fluid)))
    produced, given_up = inside @ production.ravel(), inside @ depletion(field, drained.ravel(), production.sum())
    return Lease(amount, ratio(initial - amount, initial), produced, given_up - produced)


def _pad(wells: Wells, state: SemiSteady, where: Numbers) -> Padded:
    return Padded(_lease, padded(wells), (_maps(state), where), lambda found, *_: found)


PADDINGS.update({(lease, 1): _pad, (lease, 2): _pad})
