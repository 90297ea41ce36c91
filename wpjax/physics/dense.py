"""Small dense systems by elimination and matrix products.

LAPACK is avoided on purpose: two batched LAPACK calls that XLA runs side by side can each wait on its thread pool
for ever, and users may put any of this under `vmap`. These loops are as fast at the sizes that occur.
"""

import jax.numpy as jnp
from jax import Array, lax


def invert(matrix: Array, *, checked: bool = False, symmetric: bool = True) -> Array:
    """The inverse of a symmetric positive definite matrix, by blocked Gauss-Jordan sweeps.

    If `checked`, a matrix that is not positive definite gives NaN. If not `symmetric`, it may be any matrix that needs
    no pivoting, such as a diagonally dominant one.
    """
    size = len(matrix)
    if symmetric and 320 < size <= 1024:  # by halves, which does fewer and larger products
        half = size // 2
        first, corner = invert(matrix[:half, :half], checked=checked), matrix[:half, half:]
        solved = first @ corner
        last = invert(matrix[half:, half:] - corner.T @ solved, checked=checked)
        across = solved @ last
        return jnp.block([[first + across @ solved.T, -across], [-across.T, last]])
    blocks = -(-size // (1 if size <= 16 else 16 if size <= 256 else 64))
    width = -(-size // blocks)
    row = jnp.arange(blocks * width)
    if len(row) > size:
        matrix = jnp.pad(matrix, (0, len(row) - size)) + jnp.diag(row >= size)

    def sweep(k: Array, swept: Array) -> Array:
        here = row // width == k
        rows = lax.dynamic_slice_in_dim(swept, k * width, width)
        pivot = lax.dynamic_slice_in_dim(rows, k * width, width, axis=1)
        rest = jnp.where(here[:, None] | here, 0.0, swept)

        def bordered(band: Array) -> Array:
            if width == 1:
                return jnp.where(here, -1.0, band)
            return lax.dynamic_update_slice_in_dim(band, -jnp.eye(width), k * width, axis=1)

        rows = bordered(rows)
        columns = rows if symmetric else bordered(lax.dynamic_slice_in_dim(swept, k * width, width, axis=1).T)
        if width == 1:
            return rest - (columns / (jnp.where(pivot > 0, pivot, jnp.nan) if checked else pivot)).T * rows
        return rest - columns.T @ (invert(pivot, checked=checked, symmetric=symmetric) @ rows)

    swept: Array = lax.fori_loop(0, blocks, sweep, matrix)
    return -swept[:size, :size]


def eliminate(matrix: Array, right: Array) -> Array:
    """Solve matrix @ x = right, (n, columns), without pivoting. No leading minor may vanish."""
    size = len(matrix)
    if size == 1:
        return right / matrix

    def sweep(k: Array, table: Array) -> Array:
        pivot_row = table[k] / table[k, k]
        return jnp.where((jnp.arange(size) == k)[:, None], pivot_row, table - table[:, k, None] * pivot_row)

    table: Array = lax.fori_loop(0, size, sweep, jnp.concatenate([matrix, right], axis=1))
    return table[:, size:]
