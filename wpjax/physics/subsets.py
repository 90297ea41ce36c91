"""The level of any subset of some chosen sites, with no grid solve: their columns of A⁻¹ are computed once."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.physics.lowrank import Cells, Response, cells_of, gain_of, respond_to_points, settle
from wpjax.physics.wells import Connections, switch
from wpjax.pytree import Numbers, kernel, pytree, ratio, take


@pytree
class Subsets:
    """Sites, and what they do to each other and to groups of cells.

    Attributes:
        listed: how many of the sites are not padding.
        green: A⁻¹ between the sites' connections, (sites, nz, sites, nz).
        columns: A⁻¹ from each connection to each group, (sites, nz, groups).
        well_columns: likewise for the response's wells, unless it is linear.
        ceilings: the flowing potential after none, one, two... steps of compression.
    """

    response: Response
    sites: Connections
    listed: Array
    groups: Cells
    green: Array
    columns: Array
    well_columns: Array | None
    ceilings: Array


def group_cells(response: Response, most: int) -> np.ndarray:
    """A group for each cell, on the host: boxes of cells, about `most` of them, split between compartments.

    Content is summed at each group's mean potential. That is exact for oil, and for gas if each cell is its own group.
    """
    shape = np.array(response.field.reservoir.shape)
    box = np.ones(3, int)
    while (boxes := -(-shape // box)).prod() > most:
        box[boxes.argmax()] += 1
    place = np.ravel_multi_index(tuple(np.indices(tuple(shape)).reshape(3, -1) // box[:, None]), tuple(boxes))
    label = np.where(np.asarray(response.field.reservoir.pore_volume).ravel() > 0, response.drainage.label, -1)
    return np.unique((label + 1) * boxes.prod() + place * (label >= 0), return_inverse=True)[1]


@kernel("count")
def prepare(
    response: Response, sites: Connections, listed: Numbers, ceilings: Numbers, group: Numbers, *, count: int
) -> Subsets:
    """Solve for the columns of the first `listed` sites. `group` numbers each cell's group, below `count`."""
    cells, points = cells_of(response), sites.cell.ravel()
    volume = jnp.zeros(count).at[group].add(cells.volume)
    weight = ratio(cells.volume, volume[group])

    def mean(values: Array) -> Array:
        return jnp.zeros(count).at[group].add(weight * values)

    def fill(k: Array, both: tuple[Array, Array]) -> tuple[Array, Array]:
        whole = respond_to_points(response, points[k, None, None], jnp.ones((1, 1)))[0]
        return both[0].at[k].set(whole[points]), both[1].at[k].set(mean(whole))

    blank = jnp.zeros((len(points), len(points))), jnp.zeros((len(points), count))
    green, columns = lax.fori_loop(0, listed * sites.cell.shape[1], fill, blank)
    one = take(cells, jnp.zeros(count, int).at[group].max(jnp.arange(len(group))))
    groups = Cells(
        jnp.where(volume > 0, mean(cells.potential), one.potential), mean(cells.unit), one.label, one.drained, volume
    )
    wells = None if response.well_columns is None else jax.vmap(mean)(response.well_columns)
    shape = sites.cell.shape
    green, columns = green.reshape(shape * 2), columns.reshape(*shape, count)
    return Subsets(response, sites, listed, groups, green, columns, wells, ceilings)


def subset_gains(subsets: Subsets, members: Array) -> Array:
    """How much further each set of items lets the field be depleted (m³).

    `members` is (sets, size). Items are the listed sites, then the steps of compression; −1 is no item.
    """
    response, (count, nz) = subsets.response, subsets.sites.cell.shape

    def one(members: Array) -> Array:
        is_site = (members >= 0) & (members < subsets.listed)
        site, ceiling = jnp.where(is_site, members, 0), subsets.ceilings[(members >= subsets.listed).sum()]
        cells = (site[:, None] * nz + jnp.arange(nz)).ravel()
        green = subsets.green.reshape(count * nz, -1)[cells[:, None], cells]
        new = switch(take(subsets.sites, site), is_site)
        settled = settle(response, new, green, ceiling=None if response.linear else ceiling)
        old, own = jnp.split(settled.withdrawal, [len(settled.withdrawal) - len(cells)])
        columns = subsets.columns.reshape(count * nz, -1)
        if count <= 8 * len(members):  # one product for the whole batch beats gathering rows
            drop = jnp.zeros(count * nz).at[cells].add(own) @ columns
        else:
            drop = (own[:, None] * columns[cells]).sum(axis=0)
        # With straight laws and one flowing pressure, compression lowers every potential alike.
        drop += (
            jnp.maximum(new.floor[0, 0] - ceiling, 0) if subsets.well_columns is None else old @ subsets.well_columns
        )
        return gain_of(response, subsets.groups, settled, drop)

    return jax.vmap(one)(members)
