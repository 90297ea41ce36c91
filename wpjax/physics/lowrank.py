"""What new wells would do to a solved field, without factoring it again.

A `Response` is the field linearised about its semi-steady state, A Φ = sources. New wells change A only at their own
cells, so their rates follow from a small dense system in the entries of A⁻¹ between those cells (`settle`), and the
new potential from one back-substitution. Nothing here is differentiable.
"""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics import solver
from wpjax.physics.dense import eliminate
from wpjax.physics.field import Field, storage
from wpjax.physics.semisteady import MOST_ITERATIONS, Drainage, SemiSteady, balance, describe
from wpjax.physics.wells import Connections, compress, join, relax, tangent
from wpjax.pytree import Numbers, kernel, pytree, ratio, static, take


@pytree
class Updates:
    """The part of a response that each added well changes. A⁻¹ is the factor's inverse less Σ Yᵀ M Y over the wells.

    Attributes:
        potential: the semi-steady solution, flat.
        unit: A⁻¹ storage: the rise in potential for each unit of depletion rate per volume.
        blocks: (columns, nz, nz) blocks of A⁻¹.
        columns: Y, (capacity, nz, cells): the columns of A⁻¹ at each added well, just before it was added.
        weights: M, (capacity, nz, nz); zero for wells not yet added.
    """

    potential: Array
    unit: Array
    blocks: Array
    columns: Array
    weights: Array


@pytree
class Response:
    """A linearised field.

    Attributes:
        linear: every well's law is straight, and no well can shut.
        sealed: a new well might reach an undrained compartment. False is faster, where it is known to be so.
        volume: for each cell, the storage of its compartment.
        wells: unless `linear`, the wells in place, whose true law must correct the tangent in A.
        well_columns: their columns of A⁻¹, (connections, cells).
    """

    linear: bool = static()
    sealed: bool = static()
    field: Field
    rate: Array
    drainage: Drainage
    volume: Array
    drained_volume: Array
    factor: solver.Factor
    updates: Updates
    wells: Connections | None
    well_columns: Array | None


@pytree
class Cells:
    """What it takes to sum over cells, or over groups of cells that lie in one compartment each."""

    potential: Array
    unit: Array
    label: Array
    drained: Array
    volume: Array


@pytree
class Settled:
    """New wells in balance with a response. Arrays have one entry for each connection, flat.

    Attributes:
        cell: where each connection is.
        withdrawal: its rate, less what A already takes there.
        potential: at its cell.
        opens: true for one connection in each newly drained compartment.
        offset: the uniform shift of that compartment's potential.
        density: the new depletion rate per unit of storage.
    """

    cell: Array
    withdrawal: Array
    potential: Array
    opens: Array
    offset: Array
    density: Array


def capacity(shape: tuple[int, int, int]) -> int:
    """How many wells to add by updates before factoring afresh: past this, applying them costs more than a solve."""
    return min(32, max(4, min(shape[:2]) // 2))


@kernel("linear")
def respond(field: Field, wells: Connections, rate: Numbers, *, linear: bool) -> tuple[Response, SemiSteady]:
    """Solve a field with these wells, and prepare to try more."""
    found = balance(field, wells, rate, linear=linear)
    reached, volume, (_, _, nz) = found.drainage, storage(field), field.reservoir.shape
    room = capacity(field.reservoir.shape) if linear else 0
    updates = Updates(
        potential=found.potential,
        unit=found.factor.solve(volume),
        blocks=found.factor.column_blocks(),
        columns=jnp.zeros((room, nz, len(volume))),
        weights=jnp.zeros((room, nz, nz)),
    )
    response = Response(
        linear=linear,
        sealed=True,
        field=field,
        rate=rate,
        drainage=reached,
        volume=jnp.zeros_like(volume).at[reached.label].add(volume)[reached.label],
        drained_volume=jnp.where(reached.drained, volume, 0.0).sum(),
        factor=found.factor,
        updates=updates,
        wells=None if linear else wells,
        well_columns=None if linear else found.factor.solve(jax.nn.one_hot(wells.cell.ravel(), len(volume))),
    )
    return response, describe(field, wells, found.potential, reached, found.converged)


def _less_updates(response: Response, solution: Array, projected: Array) -> Array:
    """Take the added wells off a solution with the factor. `projected` is Y right, (capacity, nz, ...)."""
    columns, weights = response.updates.columns, response.updates.weights
    if not len(columns):
        return solution
    strength = jnp.einsum("wab,wb...->...wa", weights, projected).reshape(*solution.shape[:-1], -1)
    return solution - strength @ columns.reshape(-1, solution.shape[-1])


def respond_to_maps(response: Response, sources: Array) -> Array:
    """A⁻¹ sources, for a few flat maps, (maps, cells)."""
    return _less_updates(response, lax.map(response.factor.solve, sources), response.updates.columns @ sources.T)


def respond_to_points(response: Response, cell: Array, strength: Array) -> Array:
    """A⁻¹ sources, (batch, cells), for sources of `strength` at `cell`, both (batch, points)."""
    sources = jnp.zeros((len(cell), len(response.volume))).at[jnp.arange(len(cell))[:, None], cell].add(strength)
    projected = (response.updates.columns[:, :, cell] * strength).sum(axis=-1)
    return _less_updates(response, response.factor.solve(sources), projected)


def respond_to_columns(response: Response, cell: Array, strength: Array) -> Array:
    """`respond_to_points` where each row of `cell` is one whole column, in order. This is faster."""
    projected = (response.updates.columns[:, :, cell] * strength).sum(axis=-1)
    return _less_updates(response, response.factor.solve_columns(cell[:, 0] // cell.shape[1], strength), projected)


def cells_of(response: Response) -> Cells:
    """Every cell."""
    updates, reached = response.updates, response.drainage
    return Cells(updates.potential, updates.unit, reached.label, reached.drained, storage(response.field))


def _scaled(response: Response, density: Array, cells: Cells) -> Array:
    """The potential if only the depletion rate changed."""
    before = jnp.where(cells.drained, ratio(response.rate, response.drained_volume), 0.0)
    return cells.potential + (density - before) * cells.unit


def settle(
    response: Response, new: Connections, green: Array, *, exact: bool = True, ceiling: Array | None = None
) -> Settled:
    """Balance new wells, (wells, nz), against a response. `green` is A⁻¹ between their connections.

    Unless `exact`, the wells in place stay on their tangents. If the response is not linear, `ceiling` lowers every
    well's flowing potential. Failure to converge gives NaN.
    """
    fluid, wells = response.field.fluid, new
    built_rate = built_slope = jnp.zeros(new.cell.size)
    if exact and response.wells is not None and response.well_columns is not None:
        old, wells = response.wells, join(*jax.tree.map(jnp.ravel, (response.wells, new)))
        rows = response.well_columns[:, wells.cell.ravel()]
        green = jnp.block([[rows], [rows[:, old.cell.size :].T, green]])
        built = tangent(old, fluid, response.updates.potential[old.cell])
        built_rate, built_slope = (jnp.append(part, jnp.zeros(new.cell.size)) for part in built)
    wells = jax.tree.map(jnp.ravel, wells if ceiling is None else compress(wells, ceiling))
    cell, size = wells.cell, wells.cell.size
    before, identity = response.updates.potential[cell], jnp.eye(size)

    opens, density = jnp.zeros(size, bool), ratio(response.rate, response.drained_volume)
    if response.sealed:
        label, unreached = response.drainage.label[cell], ~response.drainage.drained[cell] & (wells.index > 0)
        together = (label[:, None] == label) & unreached[:, None] & unreached
        opens = unreached & ~jnp.tril(together, -1).any(axis=1)
        member = 1.0 * (together & opens)
        density = ratio(response.rate, response.drained_volume + opens @ response.volume[cell])
    free = _scaled(response, density, take(cells_of(response), cell))

    def step(at: Array, rate: Array, slope: Array) -> tuple[Settled, Array]:
        extra = (slope - built_slope)[:, None]
        matrix = identity + extra * green
        right = rate + slope * (free - at) - built_rate - built_slope * (free - before)
        if response.sealed:
            # An opened compartment floats: its offset is whatever makes its wells take all that it gives up.
            matrix = jnp.block([[matrix, -extra * member], [member.T, jnp.diag(1.0 * ~opens)]])
            right = jnp.append(right, density * opens * response.volume[cell])
        answer = eliminate(matrix, right[:, None])[:, 0]
        withdrawal, offset = answer[:size], answer[size:] if response.sealed else jnp.zeros(size)
        potential = free - (green * withdrawal).sum(axis=1) + (member @ offset if response.sealed else 0.0)
        return Settled(cell, withdrawal, potential, opens, offset, density), rate + slope * (potential - at)

    if response.linear:
        return step(wells.floor, jnp.zeros(size), wells.index)[0]

    def iterate(state: tuple[Settled, Array, Array, Array]) -> tuple[Settled, Array, Array, Array]:
        _, at, count, _ = state
        settled, rate = step(at, *tangent(wells, fluid, at))
        error = jnp.abs(tangent(wells, fluid, settled.potential)[0] - rate).sum()
        return settled, relax(wells, at, settled.potential, rate), count + 1, error > 1e-10 * response.rate

    first = (Settled(cell, before, before, opens, before, density), before, jnp.array(0), jnp.array(True))
    settled, _, _, failed = lax.while_loop(lambda s: s[3] & (s[2] < MOST_ITERATIONS), iterate, first)
    return dataclasses.replace(settled, withdrawal=jnp.where(failed, jnp.nan, settled.withdrawal))


def gain_of(response: Response, cells: Cells, settled: Settled, drop: Array) -> Array:
    """How much further the field can be depleted once wells have settled (m³). `drop` is A⁻¹ of their withdrawals."""
    potential, reached = cells.potential - drop, cells.drained
    if response.sealed:
        member = settled.opens[:, None] & (response.drainage.label[settled.cell][:, None] == cells.label)
        potential = _scaled(response, settled.density, cells) - drop + (member * settled.offset[:, None]).sum(axis=0)
        reached = reached | member.any(axis=0)
    content = response.field.fluid.content
    change = content(cells.potential) - content(jnp.where(reached, potential, cells.potential))
    return jnp.asarray(change @ cells.volume)


def site_block(response: Response, site: Connections) -> Array:
    """A⁻¹ between the connections of one well, (1, nz)."""
    return response.updates.blocks[site.cell[0, 0] // site.cell.shape[1]]


def exact_gains(response: Response, sites: Connections) -> Array:
    """The gain of each site on its own, at one back-substitution each."""
    singles = take(sites, (slice(None), None))
    settled = jax.vmap(lambda site: settle(response, site, site_block(response, site)))(singles)
    old, own = jnp.split(settled.withdrawal, [settled.cell.shape[1] - sites.cell.shape[1]], axis=1)
    drop = respond_to_columns(response, sites.cell, own)
    if response.well_columns is not None:
        drop += old @ response.well_columns
    return jax.vmap(gain_of, (None, None, 0, 0))(response, cells_of(response), settled, drop)


def add_well(response: Response, updates: Updates, site: Connections, slot: Array) -> Updates:
    """Add one well, (1, nz), in drained rock, to a linear response whose `updates` have `slot` free."""
    response = dataclasses.replace(response, updates=updates)
    cell, index, nz = site.cell[0], site.index[0], site.cell.shape[1]
    columns = respond_to_columns(response, jnp.broadcast_to(cell, (nz, nz)), jnp.eye(nz))
    weights = eliminate(jnp.eye(nz) + index[:, None] * columns[:, cell], jnp.diag(index))
    weighted = weights @ columns
    return Updates(
        potential=updates.potential - (updates.potential[cell] - site.floor[0]) @ weighted,
        unit=updates.unit - updates.unit[cell] @ weighted,
        blocks=updates.blocks - (columns.reshape(nz, -1, nz, 1) * weighted.reshape(nz, -1, 1, nz)).sum(axis=0),
        columns=updates.columns.at[slot].set(columns),
        weights=updates.weights.at[slot].set(weights),
    )
