"""How much of the machine the solver's kernels use.

The machine's rates are the best of NumPy's and XLA's: a product of two 2000×2000 matrices, and a product of a 512 MB
matrix with a vector. A kernel's operations are those of its matrix products and inverses, padding included. A
back-substitution's bytes are those of the factor that it reads; a small factor stays in the cache, and can pass 100%.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np

import fields
import wpjax
from timing import digits, medians, record
from wpjax.physics import solver

SHAPES = [(60, 220, 1), (400, 400, 1), (40, 64, 14)]


def warm(function, *arguments):
    def work():
        return jax.block_until_ready(function(*arguments))

    return work(), medians({"work": work}, 3)["work"]


def best_product(left, right):
    on_device = functools.partial(jax.jit(jnp.matmul), jnp.asarray(left), jnp.asarray(right))
    return min(warm(np.matmul, left, right)[1], warm(on_device)[1])


def work_of(factor):
    """Operations to factor, bytes to solve, and operations for the column blocks."""
    if not solver.dissects(factor.shape):
        planes, size, _ = factor.inverses.shape
        return 2 * planes * size**3, 2 * factor.inverses.nbytes, 4 * planes * size**3
    fronts, cut, rim = np.array([weight.shape for weight in factor.weights], float).T
    products = 2 * fronts @ (cut * rim * (cut + rim))
    return products + 2 * fronts @ cut**3, 8 * fronts @ (cut * (cut + 2 * rim)), products


def main():
    jax.config.update("jax_enable_x64", True)
    square = np.random.default_rng(0).random((2000, 2000))
    flops = 2 * 2000**3 / best_product(square, square.copy())
    bandwidth = 8 * 8000**2 / best_product(np.ones((8000, 8000)), np.ones(8000))
    for shape in SHAPES:
        reservoir = wpjax.discretise(*fields.model(*fields.large(shape)))
        diagonal = 1e-3 * reservoir.kh.ravel()
        factor, factoring = warm(jax.jit(solver.factorise), reservoir, diagonal)
        solving = warm(factor.solve, diagonal)[1]
        inverting = warm(jax.jit(type(factor).column_blocks), factor)[1]
        size = "×".join(str(side) for side in shape if side > 1)
        kinds = ("Factor", "Back-substitution", "Selected inversion")
        for kind, work, taken in zip(kinds, work_of(factor), (factoring, solving, inverting), strict=True):
            peak, unit = (bandwidth, "GB/s") if kind == kinds[1] else (flops, "Gflop/s")
            record(
                f"{kind}, {size} by {'dissection' if solver.dissects(shape) else 'planes'}",
                f"{digits(1e3 * taken)} ms, {digits(work / taken / 1e9)} {unit}",
                peer=f"{digits(peak / 1e9)} {unit}",
                ratio=f"{work / taken / peak:.0%}",
            )


if __name__ == "__main__":
    main()
