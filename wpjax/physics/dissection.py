"""The solver for large grids: a multifrontal factorisation of L + D in the order of nested dissection.

A front [[P, −C], [−Cᵀ, R]] keeps P⁻¹ and W = P⁻¹ C, and hands R − Cᵀ W to its parent. A level's fronts are one batch,
so each level is a few gathers and matrix products. For n × n columns of nz cells, factoring costs O((n nz)³) and keeps
O((n nz)² log n) numbers. The interface is that of `planes`.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.physics.assembly import blocks_of, entries_of, pick, rows_of, stencil_of, stored
from wpjax.physics.dense import invert
from wpjax.physics.fronts import Level, dissect, family_tree, slots
from wpjax.physics.reservoir import Reservoir
from wpjax.pytree import pytree, static


@pytree
class Factor:
    """For each level from the root down, P⁻¹ (fronts, s nz, s nz) and W (fronts, s nz, b nz).

    Columns outside a `footprint` are joined to nothing; `alone`, (columns, nz), is then the diagonal's reciprocal.
    """

    shape: tuple[int, int, int] = static()
    footprint: bytes | None = static()
    inverses: tuple[Array, ...]
    weights: tuple[Array, ...]
    alone: Array | None

    def _levels(self) -> list[tuple[Level, Array, Array]]:
        return list(zip(dissect(self.shape, self.footprint), self.inverses, self.weights, strict=True))

    @jax.jit
    def solve(self, right: Array) -> Array:
        """A⁻¹ right, for one flat map (cells,) or for a batch (batch, cells)."""
        nx, ny, nz = self.shape
        maps = right.reshape(-1, nx * ny * nz)
        sources, batch = maps.T.reshape(nx * ny, -1), len(maps)
        partial, passed = [], jnp.zeros(0)
        for level, inverse, weight in reversed(self._levels()):
            fronts, size = level.cut.shape
            front = rows_of(sources, np.hstack([level.cut, np.full_like(level.rim, -1)]))
            for half in level.below:
                front += rows_of(passed, half)
            own, rim = (part.reshape(fronts, -1, batch) for part in jnp.split(front, [size], axis=1))
            partial.append(inverse @ own)
            passed = stored(rim + (own.mT @ weight).mT).reshape(-1, nz * batch)
        return self._downwards(partial[::-1], maps).reshape(right.shape)

    @jax.jit
    def solve_columns(self, column: Array, strength: Array) -> Array:
        """A⁻¹ sources, (batch, cells), for sources of `strength`, (batch, nz), in one `column` each.

        On the way up, such a source touches only one front of each level.
        """
        nx, ny, nz = self.shape
        strength = jnp.where(sound := jnp.isfinite(strength).all(axis=1, keepdims=True), strength, 0.0)
        partial, passed, place, paths = [], None, None, self._paths(column)
        for (level, inverse, weight), path in zip(reversed(self._levels()), paths[::-1], strict=True):
            fronts, size = level.cut.shape
            here = pick(jnp.asarray(np.hstack([level.cut, np.full_like(level.rim, -1)])), path) == column[:, None]
            front = here[:, :, None] * strength[:, None]
            if passed is not None:
                front = front.at[jnp.arange(len(column))[:, None], place].add(passed)
            own = front[:, :size].reshape(len(column), -1)
            partial.append(jnp.where(jnp.arange(fronts)[:, None, None] == path, _times(own, inverse, path).T, 0.0))
            passed = front[:, size:] + _times(own, weight, path).reshape(len(column), -1, nz)
            place = pick(jnp.asarray(level.above), path)
        sources = (jnp.arange(nx * ny) == column[:, None])[:, :, None] * strength[:, None]
        # Fused with what reads it, the last gather would keep that from being vectorised. A product is never fused.
        solution = jnp.eye(len(column)) @ self._downwards(partial[::-1], sources.reshape(len(column), -1))
        return jnp.where(sound, solution, jnp.nan)

    def _paths(self, column: Array) -> list[Array]:
        """For each level, the front whose box holds each column; or the first, if the column has been cut out."""
        first, own, parent = family_tree(self.shape, self.footprint)

        def climb(front: Array, start: Array) -> tuple[Array, Array]:
            return jnp.where(front >= start, pick(jnp.asarray(parent), front), front), jnp.maximum(front - start, 0)

        # As a loop, since XLA would otherwise repeat the whole climb in every step that uses any part of it.
        return list(lax.scan(climb, pick(jnp.asarray(own), column), jnp.asarray(first), reverse=True)[1])

    def _downwards(self, partial: list[Array], maps: Array) -> Array:
        """The solutions, (batch, cells), from what each level's cuts would be were their rims at zero."""
        batch, cuts, known = len(maps), list[Array](), jnp.zeros(0)
        for (level, _, weight), own in zip(self._levels(), partial, strict=True):
            fronts, width = len(own), known.shape[-2] if cuts else 0
            if cuts:  # padding picks up some other entry, which W then multiplies by zero
                rim = pick(known.reshape(-1, known.shape[-1]), level.parent[:, None] * width + level.above)
                own += weight @ rim.reshape(fronts, -1, batch)
            else:
                rim = jnp.zeros((*level.rim.shape, self.shape[2] * batch))
            cuts.append(own.reshape(level.cut.size, -1))
            known = jnp.concatenate([own.reshape(*level.cut.shape, -1), rim], axis=1)
        found = pick(jnp.concatenate(cuts), slots(self.shape, self.footprint)).reshape(-1, batch).T
        return found if self.alone is None else jnp.where(self.alone.ravel() == 0, found, self.alone.ravel() * maps)

    @jax.jit
    def column_blocks(self) -> Array:
        """The (nz, nz) block of A⁻¹ for each column, (nx * ny, nz, nz), by selected inversion (Takahashi, 1973).

        If G is A⁻¹ on a front's rim, then A⁻¹ on the front is [[P⁻¹ + W G Wᵀ, W G], [G Wᵀ, G]], and holds the G of
        both its halves.
        """
        nz, found, whole = self.shape[2], [], self.inverses[0]
        for depth, (level, inverse, weight) in enumerate(self._levels()):
            (fronts, size), width, own = level.cut.shape, whole.shape[1] // nz, inverse
            if depth:  # padding picks up some other entry, which W then multiplies by zero
                rim = blocks_of(whole, level.parent[:, None] * width + level.above, level.above, width, nz)
                rim = rim.reshape(fronts, weight.shape[2], -1)
                across = weight @ rim
                own = inverse + across @ weight.mT
                whole = stored(jnp.block([[own, across], [across.mT, rim]]))
            diagonal = jnp.diagonal(own.reshape(fronts, size, nz, size, nz), axis1=1, axis2=3)
            found.append(jnp.moveaxis(diagonal, -1, 1).reshape(-1, nz * nz))
        blocks = rows_of(jnp.concatenate(found), slots(self.shape, self.footprint)).reshape(-1, nz, nz)
        return blocks if self.alone is None else blocks + self.alone[:, :, None] * jnp.eye(nz)


def _times(rows: Array, matrices: Array, which: Array) -> Array:
    """Each row times its own matrix. If there are few matrices, it is cheaper to use them all than to copy them."""
    if len(matrices) <= len(rows):
        return (jnp.broadcast_to(rows, (len(matrices), *rows.shape)) @ matrices)[which, jnp.arange(len(rows))]
    return (rows[:, None] @ pick(matrices, which))[:, 0]


@jax.jit
def factorise(reservoir: Reservoir, diagonal: Array, blocks: Array | None = None) -> Factor:
    """Factor L + D, which must be positive definite. D is the flat `diagonal`, plus any `blocks`, (nx * ny, nz, nz)."""
    reservoir, diagonal, blocks = lax.stop_gradient((reservoir, diagonal, blocks))
    shape, footprint, stencil = reservoir.shape, reservoir.footprint, stencil_of(reservoir, diagonal, blocks)
    (_, ny, nz), inverses, weights, passed, width = shape, [], [], jnp.zeros(0), 1
    for level in reversed(dissect(shape, footprint)):
        fronts, size = level.cut.shape
        top = entries_of(stencil, level.cut, np.hstack([level.cut, level.rim]), ny)
        for half in level.below:
            top += blocks_of(passed, half[:, :size], np.where(half < 0, -1, half % width), width, nz)
        own, beside = jnp.split(stored(top).reshape(fronts, size * nz, -1), [size * nz], axis=2)
        inverses.append(jax.vmap(invert)(own + np.repeat(level.cut < 0, nz, axis=1)[:, :, None] * jnp.eye(size * nz)))
        weights.append(inverses[-1] @ -beside)
        # The barrier keeps the transpose out of the product, whose fast kernels take none.
        rest = lax.optimization_barrier(beside.mT) @ weights[-1]
        for half in level.below:
            rim = half[:, size:]
            inherited = blocks_of(passed, rim, np.where(rim < 0, -1, rim % width), width, nz)
            rest = rest.reshape(inherited.shape) + inherited
        passed, width = stored(rest) if len(level.below) else rest, level.rim.shape[1]
    outside = slots(shape, footprint)[:, None] < 0
    alone = None if footprint is None else jnp.where(outside, 1 / diagonal.reshape(-1, nz), 0.0)
    return Factor(shape, footprint, tuple(inverses[::-1]), tuple(weights[::-1]), alone)


def blank(shape: tuple[int, int, int], footprint: bytes | None = None) -> Factor:
    """A factor of zeros, to start a loop that carries one."""
    nx, ny, nz = shape
    sizes = [(*level.cut.shape, level.rim.shape[1]) for level in dissect(shape, footprint)]
    inverses = tuple(jnp.zeros((fronts, cut * nz, cut * nz)) for fronts, cut, _ in sizes)
    weights = tuple(jnp.zeros((fronts, cut * nz, rim * nz)) for fronts, cut, rim in sizes)
    return Factor(shape, footprint, inverses, weights, None if footprint is None else jnp.zeros((nx * ny, nz)))
