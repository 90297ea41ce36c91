"""Which linear solver a grid gets, and the largest grid that any can take.

Both solvers are direct. `planes` compiles in a fraction of the time, and is as fast on small or narrow grids;
`dissection` scales. The rest of the core uses only `factorise`, `blank` and a factor's `solve`, `solve_columns` and
`column_blocks`. None of them is differentiated: gradients come from adjoint solves.
"""

import dataclasses
import math

import numpy as np
from jax import Array

from wpjax.errors import InputError
from wpjax.physics import dissection, planes
from wpjax.physics.reservoir import Reservoir
from wpjax.pytree import is_traced

Factor = planes.Factor | dissection.Factor

MOST_FACTOR_BYTES = 4 * 2**30
_LEAST_WORK = 2 * 10**9  # n m³ of planes, below which dissection does not repay the seconds that it takes to compile
_MOST_FILLED = 0.85  # of the columns, above which a footprint is not worth compiling for


def _plane_bytes(shape: tuple[int, int, int]) -> int:
    nx, ny, nz = shape
    return 8 * max(nx, ny) * (min(nx, ny) * nz) ** 2


def _dissected_bytes(shape: tuple[int, int, int]) -> int:
    """A fit to the padded fronts' sizes, which would take seconds to work out for a large grid."""
    nx, ny, nz = shape
    return 8 * nx * ny * nz * math.ceil(nz * (5 * math.log2(min(nx, ny)) + 2) + 14)


def dissects(shape: tuple[int, int, int]) -> bool:
    """Whether a grid is solved by nested dissection."""
    nx, ny, nz = shape
    return max(nx, ny) * (min(nx, ny) * nz) ** 3 > _LEAST_WORK and _dissected_bytes(shape) < _plane_bytes(shape)


def factor_bytes(shape: tuple[int, int, int]) -> int:
    """About the size of a grid's factor. Making one takes up to three times as much."""
    return _dissected_bytes(shape) if dissects(shape) else _plane_bytes(shape)


def check_size(shape: tuple[int, int, int], *, directed: bool = False) -> None:
    """Refuse a grid whose factor would not fit in memory. A `directed` matrix is always factored by planes."""
    nx, ny, nz = shape
    needed = _plane_bytes(shape) if directed else factor_bytes(shape)
    if needed > MOST_FACTOR_BYTES:
        raise InputError(
            f"solving {nx}×{ny}×{nz} cells needs a factor of {needed / 2**30:.1f} GiB, "
            f"and the limit is {MOST_FACTOR_BYTES // 2**30} GiB",
            "Use fewer layers or larger cells.",
            subject="shape",
        )


def trim(reservoir: Reservoir) -> Reservoir:
    """The reservoir with a `footprint`, if its values are concrete and leaving out its empty columns would pay.

    A footprint is structure, so each new one compiles again. Leading axes, of realizations, share one.
    """
    maps = (reservoir.pore_volume, reservoir.kh)
    nx, ny, nz = np.shape(maps[0])[-3:]
    if not dissects((nx, ny, nz)) or is_traced(maps):
        return reservoir
    filled = ((np.asarray(maps[0]) != 0) | (np.asarray(maps[1]) != 0)).reshape(-1, nx * ny, nz).any(axis=(0, 2))
    footprint = np.packbits(filled).tobytes() if 0 < filled.mean() <= _MOST_FILLED else None
    return dataclasses.replace(reservoir, footprint=footprint)


def factorise(reservoir: Reservoir, diagonal: Array, blocks: Array | None = None) -> Factor:
    """Factor L + D, which must be positive definite. D is the flat `diagonal`, plus any `blocks`, (nx * ny, nz, nz)."""
    method = dissection.factorise if dissects(reservoir.shape) else planes.factorise
    factor: Factor = method(reservoir, diagonal, blocks)
    return factor


def blank(reservoir: Reservoir) -> Factor:
    """A factor of zeros, to start a loop that carries one."""
    shape = reservoir.shape
    return dissection.blank(shape, reservoir.footprint) if dissects(shape) else planes.blank(shape)
