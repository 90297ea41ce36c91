"""The linear algebra, on connections that no Cartesian grid has."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import wpjax
from wpjax.physics import dense, planes
from wpjax.physics.reservoir import compartments, is_sound


def faulted(shape, seed, kept=0.7):
    """Every cell may touch any cell of its own or a neighbouring column, in either order."""
    random, cells, ones = np.random.default_rng(seed), list(np.ndindex(shape)), np.ones(shape)
    near = [
        (a, b)
        for a, b in itertools.combinations(range(len(cells)), 2)
        if np.abs(np.subtract(cells[a], cells[b]))[:2].sum() <= 1
    ]
    pairs = random.permuted(np.array(near, np.int32).reshape(-1, 2), axis=1)
    strength = np.exp(random.normal(size=len(pairs))) * (random.random(len(pairs)) < kept)
    return wpjax.Reservoir(ones, ones, pairs, strength, ones, ones, ones[..., 0], np.zeros((*shape[:2], 2)))


@pytest.mark.parametrize("shape", [(3, 5, 4), (7, 6, 3), (1, 4, 1)])
def test_the_factor_solves_and_inverts_like_numpy(shape):
    reservoir, size, nz = faulted(shape, 1), np.prod(shape), shape[2]
    links = coo_array((reservoir.transmissibility, tuple(reservoir.pairs.T)), (size, size)).toarray()
    diagonal = np.random.default_rng(2).uniform(0.01, 0.1, size)
    inverse = np.linalg.inv(np.diag((links + links.T).sum(axis=1) + diagonal) - links - links.T)
    factor = jax.jit(planes.factorise)(reservoir, diagonal)
    np.testing.assert_allclose(factor.solve(np.eye(size)), inverse, atol=1e-11)
    np.testing.assert_allclose(factor.solve(diagonal), 1, rtol=1e-11)
    blocks = [inverse[k : k + nz, k : k + nz] for k in range(0, size, nz)]
    np.testing.assert_allclose(jax.jit(planes.Factor.column_blocks)(factor), blocks, atol=1e-11)


def test_two_levels_of_blocking_invert_a_large_plane():
    half = np.random.default_rng(0).normal(size=(277, 277))
    matrix = half @ half.T + np.eye(277)
    np.testing.assert_allclose(jax.jit(dense.invert)(matrix) @ matrix, np.eye(277), atol=1e-9)


@given(st.integers(0, 10**6), st.floats(0, 0.5))
def test_compartments_are_scipys_components(seed, kept):
    reservoir = faulted((5, 4, 2), seed, kept)
    joined = reservoir.pairs[reservoir.transmissibility > 0]
    theirs = connected_components(coo_array((np.ones(len(joined)), tuple(joined.T)), (40, 40)))[1]
    ours = np.asarray(jax.jit(compartments)(reservoir))
    assert ((ours[:, None] == ours) == (theirs[:, None] == theirs)).all()


def test_a_connection_that_skips_a_column_is_unsound():
    reservoir = faulted((5, 4, 2), 0, kept=1)
    assert is_sound(reservoir)
    reservoir.pairs[0] = (0, 4)
    assert not is_sound(reservoir)


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_large_matrix_is_inverted_whether_or_not_it_is_symmetric(symmetric):
    matrix = np.random.default_rng(0).uniform(-1, 1, (331, 331))
    matrix = (matrix + matrix.T if symmetric else matrix) + 400 * np.eye(331)
    inverse = jax.jit(lambda matrix: dense.invert(matrix, symmetric=symmetric))(matrix)
    np.testing.assert_allclose(inverse @ matrix, np.eye(331), atol=1e-12)


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("size", [1, 5, 19])
def test_inverses_under_nested_vmap_are_numpys(size, symmetric):
    matrices = np.random.default_rng(size).uniform(-1, 1, (3, 2, size, size)) + 2 * size * np.eye(size)
    matrices = matrices + matrices.mT if symmetric else matrices
    found = jax.vmap(jax.vmap(lambda matrix: dense.invert(matrix, symmetric=symmetric)), 1, 1)(matrices)
    np.testing.assert_allclose(found, np.linalg.inv(matrices), atol=1e-14)
