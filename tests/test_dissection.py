"""Nested dissection, against dense inverses and against the solver by planes."""

import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array

from test_solver import faulted
from wpjax.errors import InputError
from wpjax.physics import dissection, solver
from wpjax.physics.fronts import dissect


def everything(reservoir, diagonal, blocks, maps, strength):
    factor = dissection.factorise(reservoir, diagonal, blocks)
    return factor.solve(maps), factor.solve_columns(np.arange(len(strength)), strength), factor.column_blocks()


@pytest.mark.parametrize(("shape", "filled"), [((7, 6, 1), 1.0), ((5, 6, 3), 0.6)])
def test_dissection_solves_and_inverts_like_numpy(shape, filled):
    reservoir, random, (nx, ny, nz) = faulted(shape, 1), np.random.default_rng(2), shape
    size, kept = nx * ny * nz, random.random(nx * ny) < filled
    strength = reservoir.transmissibility * kept[reservoir.pairs // nz].all(axis=1)
    footprint = None if kept.all() else np.packbits(kept).tobytes()
    reservoir = dataclasses.replace(reservoir, transmissibility=strength, footprint=footprint)
    diagonal, half = random.uniform(0.01, 0.1, size), random.normal(size=(nx * ny, nz, 1)) * kept[:, None, None]
    links = coo_array((strength, tuple(reservoir.pairs.T)), (size, size)).toarray()
    own = np.einsum("ca,cb,cd->cadb", half[..., 0], half[..., 0], np.eye(nx * ny)).reshape(size, size)
    inverse = np.linalg.inv(np.diag((links + links.T).sum(axis=1) + diagonal) - links - links.T + own)
    maps, sources = random.normal(size=(3, size)), random.normal(size=(nx * ny, nz))
    solved, columns, blocks = jax.jit(everything)(reservoir, diagonal, half @ half.mT, maps, sources)
    np.testing.assert_allclose(solved, maps @ inverse, atol=1e-11)
    np.testing.assert_allclose(columns, (sources[:, :, None] * inverse.reshape(-1, nz, size)).sum(axis=1), atol=1e-11)
    np.testing.assert_allclose(blocks, [inverse[k : k + nz, k : k + nz] for k in range(0, size, nz)], atol=1e-11)


@given(st.integers(1, 25), st.integers(1, 25), st.sampled_from([1, 4, 9]), st.floats(0.05, 1.5))
def test_a_fronts_rim_is_what_elimination_joins_it_to(nx, ny, nz, filled):
    kept = np.random.default_rng(nx).random(nx * ny) < filled
    kept[0] = True
    i, j = np.divmod(np.arange(nx * ny), ny)
    joined = (np.abs(i - i[:, None]) + np.abs(j - j[:, None]) == 1) & kept & kept[:, None]
    levels, left = dissect((nx, ny, nz), np.packbits(kept).tobytes()), set(np.flatnonzero(kept))
    for depth, level in reversed(list(enumerate(levels))):
        assert level.rim[-1, -1] == -1
        for cut, rim, parent, above in zip(level.cut, level.rim, level.parent, level.above, strict=True):
            own, real = cut[cut >= 0], rim[rim >= 0]
            assert set(own) <= left
            left -= set(own)
            assert set(np.flatnonzero(joined[own].any(axis=0))) & left <= set(real)
            joined[np.ix_(real, real)] = True
            if depth:
                up = levels[depth - 1]
                assert (np.append(up.cut[parent], up.rim[parent])[above[rim >= 0]] == real).all()
    assert not left


@pytest.mark.parametrize("shape", [(60, 60, 7), (40, 64, 14), (250, 250, 1), (60, 220, 5), (120, 180, 16)])
def test_the_size_of_a_factor_is_foreseen(shape):
    leaves = jax.tree.leaves(jax.eval_shape(lambda: dissection.blank(shape)))
    assert solver.dissects(shape)
    assert 0.75 < 8 * sum(leaf.size for leaf in leaves) / solver.factor_bytes(shape) < 1.05


def test_large_grids_are_taken_and_huge_ones_refused():
    assert not any(map(solver.dissects, [(60, 220, 1), (20, 30, 4), (8, 500, 60)]))
    for shape in [(1000, 1000, 1), (120, 180, 16)]:
        solver.check_size(shape)
        with pytest.raises(InputError, match="GiB"):
            solver.check_size(shape, directed=True)
    with pytest.raises(InputError, match="GiB"):
        solver.check_size((10**6, 10**6, 1))
