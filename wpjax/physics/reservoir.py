"""A reservoir as the solvers see it: pore volumes, and the connections between them."""

import jax.numpy as jnp
from jax import Array, lax

from wpjax.pytree import pytree, static


@pytree
class Reservoir:
    """Columns of cells and their connections. `discretise` makes one from a Cartesian grid.

    Maps have the shape (nx, ny, nz). A connection joins any two cells of one column, or of two columns that share a
    side, so the throw of a fault needs nothing special.

    Attributes:
        pore_volume: map (m³); zero where a cell is inactive.
        saturation: map of the fraction of the pores that hydrocarbon fills.
        pairs: (connections, 2) cells, as indices into a flattened map.
        transmissibility: (connections,) permeability × area / length (m³); zero to or from an inactive cell.
        kh: map of what a vertical well sees: horizontal permeability × net thickness (m³).
        radius: map of Peaceman's equivalent radius (m).
        area: (nx, ny) plan area of each column (m²).
        centre: (nx, ny, 2) plan position of each column (m).
        footprint: for the solver's own use; leave it None.
    """

    pore_volume: Array
    saturation: Array
    pairs: Array
    transmissibility: Array
    kh: Array
    radius: Array
    area: Array
    centre: Array
    footprint: bytes | None = static(default=None)

    @property
    def shape(self) -> tuple[int, int, int]:
        """(nx, ny, nz)."""
        nx, ny, nz = self.pore_volume.shape
        return nx, ny, nz


def outflow(reservoir: Reservoir, potential: Array) -> Array:
    """What each cell loses to its neighbours (m³/s), for flat potentials."""
    a, b = reservoir.pairs.T
    flux = reservoir.transmissibility * (potential[a] - potential[b])
    return jnp.zeros_like(potential).at[a].add(flux).at[b].add(-flux)


def conductance(reservoir: Reservoir) -> Array:
    """The sum of each cell's transmissibilities, flat."""
    return jnp.zeros(reservoir.pore_volume.size).at[reservoir.pairs].add(reservoir.transmissibility[:, None])


def compartments(reservoir: Reservoir) -> Array:
    """For each cell, flat, the lowest-numbered cell that it communicates with.

    Trees are hooked together and flattened in turn, which takes O(log n) rounds. Doing this in JAX, not on the host,
    keeps the answer right when a traced permeability seals part of the field.
    """
    a, b = reservoir.pairs.T
    b = jnp.where(reservoir.transmissibility > 0, b, a)

    def merge(label: Array) -> Array:
        label = label.at[jnp.maximum(label[a], label[b])].min(jnp.minimum(label[a], label[b]))
        return lax.while_loop(lambda label: (label != label[label]).any(), lambda label: label[label], label)

    cells = jnp.arange(reservoir.pore_volume.size, dtype=jnp.int32)
    return lax.while_loop(lambda label: (label[a] != label[b]).any(), merge, cells)


def is_sound(reservoir: Reservoir) -> Array:
    """Whether nothing is negative or missing, and every connection joins active cells of neighbouring columns."""
    _, ny, nz = reservoir.shape
    column = reservoir.pairs // nz
    steps = jnp.abs(jnp.diff(column // ny)) + jnp.abs(jnp.diff(column % ny))
    inside = (reservoir.pairs >= 0) & (reservoir.pairs < reservoir.pore_volume.size)
    joins = (inside & (steps <= 1) & (reservoir.pore_volume.ravel()[reservoir.pairs] > 0)).all(axis=1)
    amounts = (reservoir.pore_volume, reservoir.transmissibility, reservoir.kh, reservoir.saturation)
    finite = jnp.stack([((amount >= 0) & (amount < jnp.inf)).all() for amount in amounts]).all()
    return finite & (joins | (reservoir.transmissibility == 0)).all()
