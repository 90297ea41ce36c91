"""The solver for small or narrow grids: a direct factorisation of L + D, plane by plane.

L is the reservoir's Laplacian, and D joins only cells of one column. Connections reach no further than the next
column, so the matrix is block tridiagonal in planes. With n planes of m cells, factoring costs O(n m³) and keeps
n m² numbers; planes are cut across the longer side.
`factorise_directed` does the same for a matrix that is not symmetric, such as that of heat carried by a flow.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.dense import invert
from wpjax.physics.reservoir import Reservoir, conductance
from wpjax.pytree import pytree, static


@pytree
class Factor:
    """The inverses of the planes' Schur complements, (n, m, m), and each column's link to the plane before.

    If the matrix is not symmetric, `links` lie below its diagonal and `returns` above.
    """

    shape: tuple[int, int, int] = static()
    inverses: Array
    links: Array
    returns: Array | None = None

    @jax.jit
    def solve(self, right: Array) -> Array:
        """A⁻¹ right, for one flat map (cells,) or for a batch (batch, cells)."""
        nx, ny, nz = self.shape
        planes, size, _ = self.inverses.shape
        axes = (1, 0, 2, 3) if nx >= ny else (2, 0, 1, 3)
        stacked = right.reshape(-1, nx, ny, nz).transpose(axes)

        def times(inverse: Array, rows: Array) -> Array:  # XLA's fastest form differs for one row and for several
            if len(rows) == 1:
                return (inverse @ rows[0])[None]
            return rows @ (inverse if self.returns is None else inverse.T)

        def forward(before: Array, plane: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            inverse, link, rows = plane
            partial = times(inverse, rows + _across(before, link))
            return partial, partial

        def backward(inflow: Array, plane: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            inverse, link, partial = plane
            solution = partial + times(inverse, inflow)
            return _across(solution, link.mT), solution

        rows = stacked.reshape(planes, -1, size)
        _, partial = lax.scan(forward, jnp.zeros_like(rows[0]), (self.inverses, self.links, rows))
        above = self.links if self.returns is None else self.returns
        _, solution = lax.scan(backward, jnp.zeros_like(rows[0]), (self.inverses, above, partial), reverse=True)
        back = (1, 0, 2, 3) if nx >= ny else (1, 2, 0, 3)
        return solution.reshape(stacked.shape).transpose(back).reshape(right.shape)

    def solve_columns(self, column: Array, strength: Array) -> Array:
        """A⁻¹ sources, (batch, cells), for sources of `strength`, (batch, nz), in one `column` each."""
        here = jnp.arange(self.shape[0] * self.shape[1]) == column[:, None]
        solution: Array = self.solve((here[:, :, None] * strength[:, None]).reshape(len(column), -1))
        return solution

    def column_blocks(self) -> Array:
        """The (nz, nz) block of A⁻¹ for each column, (nx * ny, nz, nz), from one backward sweep."""
        nx, ny, nz = self.shape
        width = min(nx, ny)

        def backward(beyond: Array, plane: tuple[Array, Array]) -> tuple[Array, Array]:
            inverse, link = plane
            whole = inverse + inverse @ beyond @ inverse
            blocks = whole.reshape(width, nz, width, nz)[jnp.arange(width), :, jnp.arange(width), :]
            return _sandwich(whole, link.mT), blocks

        _, blocks = lax.scan(backward, jnp.zeros_like(self.inverses[0]), (self.inverses, self.links), reverse=True)
        return (blocks if nx >= ny else blocks.swapaxes(0, 1)).reshape(nx * ny, nz, nz)


def _across(rows: Array, link: Array) -> Array:
    """rows @ C, where C is block diagonal with the blocks `link`, (width, nz, nz)."""
    width, nz, _ = link.shape
    if nz == 1:
        return rows * link[:, 0, 0]
    return jnp.einsum("rwa,wab->rwb", rows.reshape(-1, width, nz), link).reshape(rows.shape)


def _sandwich(matrix: Array, link: Array) -> Array:
    """Cᵀ matrix C, for a symmetric matrix."""
    if link.shape[1] == 1:
        return matrix * link[:, 0] * link[:, 0, 0]
    return _across(_across(matrix, link).T, link)


def _stencil(shape: tuple[int, int, int], pairs: Array, values: Array) -> Array:
    """Each connection's value, filed under its later cell: 0 within a column, 1 along a plane, 2 across planes."""
    nx, ny, nz = shape
    ordered = jnp.stack([pairs.min(axis=1), pairs.max(axis=1)], axis=1)
    i, j, layer = ordered // (ny * nz), ordered // nz % ny, ordered % nz
    plane, column = (i, j) if nx >= ny else (j, i)
    kind = jnp.where(plane[:, 0] != plane[:, 1], 2, jnp.where(column[:, 0] != column[:, 1], 1, 0))
    stencil = jnp.zeros((3, max(nx, ny), min(nx, ny), nz, nz))
    return stencil.at[kind, plane[:, 1], column[:, 1], layer[:, 0], layer[:, 1]].add(values)


def _factorise(shape: tuple[int, int, int], total: Array, below: Array, above: Array | None) -> Factor:
    """From the columns' own blocks, (nx, ny, nz, nz), and the stencils below and, if it differs, above the diagonal."""
    nx, ny, nz = shape
    width, symmetric, above = min(nx, ny), above is None, below if above is None else above
    own = (total if nx >= ny else total.swapaxes(0, 1)) - above[0] - below[0].mT
    offset = (jnp.arange(width) - jnp.arange(width)[:, None])[:, None, :, None]

    def forward(before: Array, plane: tuple[Array, ...]) -> tuple[Array, Array]:
        own, along, link, back, returned = plane
        upper, lower = (along if symmetric else back).transpose(1, 0, 2)[None], along.mT[:, :, None]
        matrix = (offset == 0) * own[:, :, None] - (offset == 1) * upper - (offset == -1) * lower
        passed = _sandwich(before, link) if symmetric else _across(_across(before, returned).T, link).T
        inverse = invert(matrix.reshape(before.shape) - passed, symmetric=symmetric)
        return inverse, inverse

    _, inverses = lax.scan(forward, jnp.zeros((width * nz, width * nz)), (own, below[1], below[2], above[1], above[2]))
    return Factor(shape, inverses, below[2], None if symmetric else above[2])


def factorise(reservoir: Reservoir, diagonal: Array, blocks: Array | None = None) -> Factor:
    """Factor L + D, which must be positive definite. D is the flat `diagonal`, plus any `blocks`, (nx * ny, nz, nz)."""
    reservoir, diagonal, blocks = lax.stop_gradient((reservoir, diagonal, blocks))
    shape = reservoir.shape
    total = (conductance(reservoir) + diagonal).reshape(*shape, 1) * jnp.eye(shape[2])
    total = total if blocks is None else total + blocks.reshape(total.shape)
    return _factorise(shape, total, _stencil(shape, reservoir.pairs, reservoir.transmissibility), None)


def factorise_directed(
    shape: tuple[int, int, int], pairs: Array, above: Array, below: Array, diagonal: Array
) -> Factor:
    """Factor the diagonally dominant matrix with −above at [a, b] and −below at [b, a], for pairs (a, b) with a < b."""
    total = diagonal.reshape(*shape, 1) * jnp.eye(shape[2])
    return _factorise(shape, total, _stencil(shape, pairs, below), _stencil(shape, pairs, above))


def blank(shape: tuple[int, int, int]) -> Factor:
    """A factor of zeros, to start a loop that carries one."""
    nx, ny, nz = shape
    planes, width = max(nx, ny), min(nx, ny)
    return Factor(shape, jnp.zeros((planes, width * nz, width * nz)), jnp.zeros((planes, width, nz, nz)))
