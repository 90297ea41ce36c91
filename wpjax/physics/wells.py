"""Wells, and the law that gives each of their connections its rate."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array

from wpjax.physics.gas import Gas
from wpjax.physics.oil import Oil
from wpjax.physics.reservoir import Reservoir
from wpjax.pytree import Numbers, pytree, ratio, real, static

Fluid = Gas | Oil


@pytree
class Completions:
    """The cells that wells open, along any path. A well whose indices are all zero is vertical.

    Attributes:
        cell: (wells, connections, 3) i, j and layer, from 0.
        index: (wells, connections) the connection factor (m³); zero in the padding of a well that has fewer.
        kh: (wells, connections) (m³). It matters only to a further skin, turbulence or a back-pressure curve.
    """

    cell: Numbers
    index: Numbers
    kh: Numbers


@pytree
class Wells:
    """Any number of wells. Every attribute but `cell` and `connections` is one value for all, or one for each.

    Attributes:
        cell: (wells, 2) columns (i, j), from 0.
        rw: wellbore radius (m).
        bhp: the lowest flowing pressure (Pa).
        skin: dimensionless.
        coats: true for Coats's well index (his Eq. 3) in place of Peaceman's.
        layers: the first and last open layer, from 0; all by default.
        turbulence: D (s/m³), which adds a skin of D q.
        back_pressure: (C, n) of a measured curve q = C (p² − bhp²)ⁿ in SI, with p the pressure of the well's cell.
            It replaces the well index wherever C > 0.
        start: when the well opens (s). Semi-steady state takes it as open.
        max_rate: the largest rate (m³/s). Semi-steady state ignores it.
        connections: for wells in place that are deviated or have their own connection factors; see `complete`. For
            such a well they replace `rw`, `coats` and `layers`, its `skin` adds to theirs, and `cell` only says
            where it stands.
    """

    cell: Numbers
    rw: Numbers
    bhp: Numbers
    skin: Numbers = 0.0
    coats: Numbers = False
    layers: Numbers = None
    turbulence: Numbers = None
    back_pressure: tuple[Numbers, Numbers] | None = None
    start: Numbers = 0.0
    max_rate: Numbers = None
    connections: Completions | None = None


@pytree
class Connections:
    """Wells cell by cell. Every array is (wells, nz), or wider if `deviated`; a closed connection has an index of zero.

    Attributes:
        cell: indices into a flattened map.
        index: the well index 2π kh / (ln(r/rw) + skin) (m³).
        floor: the potential at the lowest flowing pressure.
        inertia: β in index × drawdown = q + β q² (s/m³), or None.
        curve: the connection's share of C, and n; or None.
        deviated: a well's cells may be in several columns.
    """

    cell: Array
    index: Array
    floor: Array
    inertia: Array | None
    curve: tuple[Array, Array] | None
    deviated: bool = static(default=False)


def columns(wells: Wells) -> Array:
    """The wells' cells as a (wells, 2) array."""
    cell = jnp.asarray(wells.cell)
    if cell.size and (cell.shape[-1] != 2 or cell.ndim > 2 or not jnp.issubdtype(cell.dtype, jnp.integer)):
        raise ValueError(f"cell must hold whole numbers in the shape (wells, 2), not {cell.dtype} in {cell.shape}")
    return cell.reshape(-1, 2).astype(jnp.int32)


def each(wells: Wells, values: Numbers) -> Array:
    """One value for all wells, or one for each, as (wells,)."""
    array, count = real(values), len(columns(wells))
    if array.shape not in ((), (1,), (count,)):
        raise ValueError(f"a property of {count} wells cannot have the shape {array.shape}")
    return jnp.broadcast_to(array, (count,))


def _widened(array: Array, width: int, *, closed: bool) -> Array:
    """With more connections for each well: zeros if `closed`, or else copies of its last."""
    return jnp.pad(array, ((0, 0), (0, width - array.shape[1])), "constant" if closed else "edge")


def completion(reservoir: Reservoir, wells: Wells) -> tuple[Array, Array, Array]:
    """The flat cell, kh and ln(r/rw) of each connection. kh is zero where the well is closed or off the grid."""
    vertical, given = _vertical(reservoir, wells), wells.connections
    if given is None:
        return vertical
    place, index, shape = jnp.asarray(given.cell), real(given.index), reservoir.shape
    if index.ndim != 2 or place.shape != (len(vertical[0]), index.shape[1], 3):
        raise ValueError(f"the connections of {len(vertical[0])} wells cannot have the shape {place.shape}")
    cell = jnp.ravel_multi_index(tuple(jnp.moveaxis(place, -1, 0)), shape, mode="clip").astype(jnp.int32)
    inside = ((place >= 0) & (place < jnp.array(shape))).all(axis=-1) & (reservoir.pore_volume.ravel()[cell] > 0)
    kh = jnp.where(inside & (index != 0), real(given.kh), 0.0)
    own, width = (index != 0).any(axis=1, keepdims=True), max(index.shape[1], shape[2])
    cell, kh, logarithm = (
        jnp.where(own, _widened(listed, width, closed=k == 1), _widened(plain, width, closed=k == 1))
        for k, (listed, plain) in enumerate(zip((cell, kh, ratio(2 * jnp.pi * kh, index)), vertical, strict=True))
    )
    return cell, kh, logarithm


def _vertical(reservoir: Reservoir, wells: Wells) -> tuple[Array, Array, Array]:
    nx, ny, nz = reservoir.shape
    i, j = columns(wells).T
    first, last = jnp.asarray((0, nz - 1) if wells.layers is None else wells.layers).reshape(-1, 2).T[:, :, None]
    inside = (i >= 0) & (i < nx) & (j >= 0) & (j < ny)
    is_open = inside[:, None] & (jnp.arange(nz) >= first) & (jnp.arange(nz) <= last) & (reservoir.kh[i, j] > 0)
    coats_radius = jnp.sqrt(reservoir.area[i, j] / (jnp.pi * jnp.e))  # ln(Δx / (√π rw)) − ½
    radius = jnp.where(each(wells, wells.coats)[:, None] != 0, coats_radius[:, None], reservoir.radius[i, j])
    logarithm = jnp.log(jnp.where(is_open, radius, 1.0) / each(wells, wells.rw)[:, None])
    cell = ((i * ny + j) * nz)[:, None] + jnp.arange(nz, dtype=jnp.int32)
    return cell, jnp.where(is_open, reservoir.kh[i, j], 0.0), logarithm


@jax.jit
def connect(reservoir: Reservoir, fluid: Fluid, wells: Wells) -> Connections:
    """The wells' connections. A skin or radius that leaves no resistance gives an index of NaN."""
    cell, kh, logarithm = completion(reservoir, wells)
    resistance = jnp.where(kh > 0, logarithm + each(wells, wells.skin)[:, None], 1.0)
    share = ratio(kh, kh.sum(axis=1, keepdims=True))
    inertia = curve = None
    if wells.turbulence is not None:
        # A layer with a tenth of the kh has, at a tenth of the rate, the same velocity and so the same skin.
        inertia = ratio(each(wells, wells.turbulence)[:, None], resistance * share)
    if wells.back_pressure is not None:
        coefficient, exponent = (each(wells, part)[:, None] for part in wells.back_pressure)
        curve = (coefficient * share, jnp.broadcast_to(exponent, kh.shape))
    return Connections(
        cell=cell,
        index=jnp.where(resistance > 0, 2 * jnp.pi * kh / resistance, jnp.nan),
        floor=jnp.broadcast_to(fluid.potential(each(wells, wells.bhp))[:, None], kh.shape),
        inertia=inertia,
        curve=curve,
        deviated=wells.connections is not None,
    )


def inflow(connections: Connections, fluid: Fluid, potential: Array, wellbore: Array) -> Array:
    """Each connection's rate (m³/s) between two potentials; negative where the wellbore's is the higher."""
    rate = connections.index * (potential - wellbore)
    if connections.inertia is not None:
        rate = 2 * rate / (1 + jnp.sqrt(1 + 4 * connections.inertia * jnp.abs(rate)))
    if connections.curve is not None:
        coefficient, exponent = connections.curve
        inner = fluid.pressure(wellbore) ** 2
        squares = fluid.pressure(potential) ** 2 - inner
        # Straight within 1e-10 of no drawdown, where the curve's own slope is infinite.
        measured = coefficient * squares * jnp.hypot(squares, 1e-10 * inner) ** (exponent - 1)
        rate = jnp.where(coefficient > 0, measured, rate)
    return rate


def production(connections: Connections, fluid: Fluid, potential: Array) -> Array:
    """Each connection's rate at its lowest flowing pressure. It shuts rather than take fluid back."""
    return jnp.where(potential > connections.floor, inflow(connections, fluid, potential, connections.floor), 0.0)


def tangent(connections: Connections, fluid: Fluid, potential: Array) -> tuple[Array, Array]:
    """`production`, and its slope against the potential."""
    rate, slope = jax.jvp(lambda at: production(connections, fluid, at), (potential,), (jnp.ones_like(potential),))
    return rate, slope


def relax(connections: Connections, before: Array, potential: Array, rate: Array) -> Array:
    """Where Newton's method should next take the tangent, after the one at `before` gave `potential` and `rate`.

    The tangent of a bent law can overshoot the floor while it still produces. Shutting the connection then could leave
    a compartment with no outlet, so it only moves closer.
    """
    overshot = (rate > 0) & (potential <= connections.floor)
    return jnp.where(overshot, connections.floor + 0.1 * (before - connections.floor), potential)


@jax.jit
def join(*groups: Connections) -> Connections:
    """Several groups of wells as one. A law that only some groups have is switched off for the others."""

    def filled(group: Connections) -> Connections:
        zero, inertia, curve = jnp.zeros_like(group.index), group.inertia, group.curve
        if inertia is None and any(other.inertia is not None for other in groups):
            inertia = zero
        if curve is None and any(other.curve is not None for other in groups):
            curve = (zero, zero + 1)
        whole = Connections(group.cell, group.index, group.floor, inertia, curve, any(g.deviated for g in groups))
        if group.cell.ndim == 1 or group.cell.shape[1] == (width := max(other.cell.shape[1] for other in groups)):
            return whole
        wide: Connections = jax.tree.map(lambda part: _widened(part, width, closed=False), whole)
        real_ones = jnp.arange(width) < group.cell.shape[1]
        curve = wide.curve and (wide.curve[0] * real_ones, wide.curve[1])
        return dataclasses.replace(wide, index=wide.index * real_ones, curve=curve)

    joined: Connections = jax.tree.map(lambda *parts: jnp.concatenate(parts), *map(filled, groups))
    return joined


def compress(connections: Connections, ceiling: Numbers) -> Connections:
    """The same wells, with no flowing potential above `ceiling`. NumPy arrays stay on the host."""
    floor = connections.floor
    return dataclasses.replace(connections, floor=floor * (floor <= ceiling) + ceiling * (floor > ceiling))


def switch(connections: Connections, on: Numbers) -> Connections:
    """The same wells, with those closed where `on`, (wells,), is false. NumPy arrays stay on the host."""
    scale, curve = on[:, None], connections.curve
    return dataclasses.replace(
        connections, index=connections.index * scale, curve=curve and (curve[0] * scale, curve[1])
    )
