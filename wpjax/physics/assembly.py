"""Gather the dense matrices of a level's fronts, from the grid's connections and from the level next to it.

Matrices are made of (nz, nz) blocks, one for each pair of columns. Padding is sent past the end of its source, where
a gather is clipped to the last entry; a zero there saves a mask.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.physics.fronts import Table
from wpjax.physics.reservoir import Reservoir, conductance
from wpjax.pytree import Numbers


def stored(values: Array) -> Array:
    """The same finite values, computed once.

    XLA would fuse a sum into every gather that reads it, and so store each of its terms. It never repeats a division.
    """
    return values / (1.0 + 0.0 * values)


def pick(source: Array, index: Numbers) -> Array:
    """source[index], with the index clipped."""
    return source.at[index].get(mode="clip", wrap_negative_indices=False)


def rows_of(source: Array, table: Numbers) -> Array:
    """source[table] for a source of two dimensions, with zeros where the table is negative."""
    return jnp.where((table >= 0)[..., None], pick(source, table), 0.0)


def _runs(source: Array, index: Array, nz: int) -> Array:
    """Runs of nz numbers, for an index (fronts, rows, nz, columns). One layer is faster without its axes of 1."""
    return pick(source.ravel(), index[:, :, 0]) if nz == 1 else pick(source.reshape(-1, nz), index)


def blocks_of(source: Array, rows: Table, columns: Table, width: int, nz: int) -> Array:
    """For each front, some rows and columns of matrices that are `width` blocks wide. `rows` count through them all."""
    end = source.size // nz
    kind = np.int32 if end < 2**29 else np.int64
    start = np.where(rows < 0, end, rows.astype(kind) * nz * width)[:, :, None] + np.arange(nz, dtype=kind) * width
    along = np.where(columns < 0, end, columns.astype(kind))
    return _runs(source, lax.add(start[..., None], along[:, None, None]), nz)


def _side(step: Array, ny: int) -> Array:
    """Which of a stencil's five blocks joins two columns whose numbers are `step` apart; 5 if none does."""
    side = lax.full_like(step, 5)
    for number, offset in enumerate((0, -1, 1, -ny, ny)):
        side = lax.select(step == offset, lax.full_like(step, number), side)
    return side


def stencil_of(reservoir: Reservoir, diagonal: Array, blocks: Array | None) -> Array:
    """The rows of L + D, (columns + 1, nz, 5, nz): see `_side`. The last column is of zeros."""
    nx, ny, nz = reservoir.shape
    own = (conductance(reservoir) + diagonal).reshape(-1, nz, 1) * jnp.eye(nz)
    own = own if blocks is None else own + blocks
    stencil = jnp.pad(own[:, :, None], ((0, 1), (0, 0), (0, 4), (0, 0))).ravel()
    one, other = reservoir.pairs, reservoir.pairs[:, ::-1]
    place = (one * 5 + _side(other // nz - one // nz, ny) % 5) * nz + other % nz
    return stencil.at[place].add(-reservoir.transmissibility[:, None]).reshape(nx * ny + 1, nz, 5, nz)


def entries_of(stencil: Array, rows: Table, columns: Table, ny: int) -> Array:
    """For each front, the entries of L + D between two lists of the grid's columns."""
    count, nz = stencil.shape[:2]
    one = np.where(rows < 0, count - 1, rows)[:, :, None, None]
    side = _side(lax.sub(np.where(columns < 0, -count, columns)[:, None, None], one), ny)
    start = (one * nz + np.arange(nz, dtype=np.int32)[:, None]) * 5
    return _runs(stencil, jnp.where(side == 5, stencil.size, side + start), nz)
