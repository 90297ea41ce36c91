"""Small dense systems by elimination and matrix products.

LAPACK is avoided on purpose: two batched LAPACK calls that XLA runs side by side can each wait on its thread pool
for ever, and users may put any of this under `vmap`. These loops are as fast at the sizes that occur.
"""

import functools
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from wpjax.pytree import Numbers


def _by_pivots(matrix: Array, *, checked: bool, symmetric: bool) -> Array:
    """`invert` a pivot at a time. Any axes after the first two are a batch, along which the loops are vectorised."""
    place = jnp.arange(len(matrix)).reshape(-1, *[1] * (matrix.ndim - 2))

    def lines(swept: Array, k: Numbers) -> tuple[Array, ...]:
        return tuple(lax.dynamic_index_in_dim(swept, k, axis, False) for axis in range(2 - symmetric))

    def sweep(k: Array, carry: tuple[Array, tuple[Array, ...]]) -> tuple[Array, tuple[Array, ...]]:
        (swept, crossing), here = carry, place == k
        pivot = lax.dynamic_index_in_dim(crossing[0], k, 0, False)
        row, column = (jnp.where(here, -1.0, crossing[axis]) for axis in (0, -1))
        column /= jnp.where(pivot > 0, pivot, jnp.nan) if checked else pivot
        swept = jnp.where(here[:, None] | here, 0.0, swept) - column[:, None] * row
        return swept, lines(swept, k + 1)  # cut out now, so that the next sweep can write in place

    swept: Array = lax.fori_loop(0, len(matrix), sweep, (matrix, lines(matrix, 0)))[0]
    return -swept


@functools.cache
def _small(checked: bool, symmetric: bool) -> Callable[[Array], Array]:
    """`_by_pivots`, with the axis of any `vmap` put last."""
    inverse = custom_vmap(functools.partial(_by_pivots, checked=checked, symmetric=symmetric))

    def batched(_: int, __: list[bool], matrices: Array) -> tuple[Array, bool]:
        return jnp.moveaxis(inverse(jnp.moveaxis(matrices, 0, -1)), -1, 0), True

    inverse.def_vmap(batched)
    return inverse


def invert(matrix: Array, *, checked: bool = False, symmetric: bool = True) -> Array:
    """The inverse of a symmetric positive definite matrix, by blocked Gauss-Jordan sweeps.

    If `checked`, a matrix that is not positive definite gives NaN. If not `symmetric`, it may be any matrix that needs
    no pivoting, such as a diagonally dominant one.
    """
    if (size := len(matrix)) <= 16:
        return _small(checked, symmetric)(matrix)
    if symmetric and 320 < size <= 1024:  # by halves, which does fewer and larger products
        half = size // 2
        first, corner = invert(matrix[:half, :half], checked=checked), matrix[:half, half:]
        solved = first @ corner
        last = invert(matrix[half:, half:] - corner.T @ solved, checked=checked)
        across = solved @ last
        return jnp.block([[first + across @ solved.T, -across], [-across.T, last]])
    blocks = -(-size // (16 if size <= 256 else 64))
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
            return lax.dynamic_update_slice_in_dim(band, -jnp.eye(width), k * width, axis=1)

        rows = bordered(rows)
        columns = rows if symmetric else bordered(lax.dynamic_slice_in_dim(swept, k * width, width, axis=1).T)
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
