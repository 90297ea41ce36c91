"""Geo-objects and the searches for connected volume, against flood fill, brute force and the paper's cases."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import wpjax
from cover_reference import brute_force, flood, random_case, verify
from wpjax.search.coverage import methods as coverage
from wpjax.search.coverage import programme
from wpjax.search.coverage.bitsets import bit_sets
from wpjax.search.coverage.sets import Coverage, Sets


def place(net, volume=1.0, **options):
    grid = wpjax.Grid(np.shape(net)[-3:], 1.0, 1.0)
    return wpjax.cover(grid, wpjax.geo_objects(grid, net), volume, **options)


def patches(shape, seed):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 1.5) > 0


@pytest.mark.parametrize(("connect", "rank"), [("faces", 1), ("edges", 2), ("corners", 3)])
def test_objects_are_those_of_scipy_ranked_by_size(connect, rank):
    net = np.random.default_rng(rank).random((3, 12, 9, 5)) < 0.3 / rank
    for one, labels in zip(net, wpjax.geo_objects(wpjax.Grid(net.shape[1:], 1, 1), net, connect=connect), strict=True):
        theirs, count = ndimage.label(one, ndimage.generate_binary_structure(3, rank))
        assert labels.max() == count > 3
        assert len(set(zip(labels.ravel(), theirs.ravel(), strict=True))) == count + 1
        assert (np.diff(np.bincount(labels[one])[1:]) <= 0).all()


@pytest.mark.parametrize("connect", ["faces", "edges", "corners"])
@pytest.mark.parametrize(
    "trace",
    [[(0, 0), (6, 6)], [(0, 6), (6, 0)], [(2.5, 0), (2.5, 6)], [(0, 3), (6, 3)], [(0, 0.5), (2.5, 2.5), (2.5, 6)]],
)
def test_a_fault_through_centres_or_corners_does_not_leak(trace, connect):
    labels = wpjax.geo_objects(wpjax.Grid((6, 6, 2), 1.0, 1.0), True, connect=connect, faults=[wpjax.Fault(trace)])
    assert set(labels.ravel()) == {1, 2}


def test_a_sealed_reservoir_has_the_compartments_that_flood_fill_finds():
    grid = wpjax.Grid((6, 5, 2), 10.0, 10.0)
    faults = [
        wpjax.Fault(np.array([(21.0, -1), (38, 26), (12, 51)])),
        wpjax.Fault(np.array([(0.0, 22), (60, 21)]), (0, 0)),
    ]
    reservoir = wpjax.seal(wpjax.discretise(grid, wpjax.Rock(1e-13, 0.2, 5.0)), faults)
    lowest = np.asarray(wpjax.physics.reservoir.compartments(reservoir)).reshape(grid.shape)
    for cell, body in flood(grid, np.ones(grid.shape), faults=faults).items():
        assert set(map(tuple, np.argwhere(lowest == lowest[cell]).tolist())) == body
    assert len(np.unique(lowest)) == 2


def test_cell_volumes_are_those_of_the_flow_model_in_each_realization():
    rng, grid = np.random.default_rng(0), wpjax.Grid((6, 5, 2), 10.0, 20.0, np.arange(60).reshape(6, 5, 2) != 7)
    phi, k = rng.choice([0, 0.1, 0.3], (2, 6, 5, 2)), rng.choice([0, 1e-13, 1e-12], (6, 5, 2))
    rock = wpjax.Rock(k, phi, 3.0, ntg=0.8, sw=0.25)
    for number in range(2):
        pores = np.asarray(wpjax.discretise(grid, wpjax.Rock(k, phi[number], 3.0, ntg=0.8, sw=0.25)).pore_volume)
        for kind, want in (("bulk", 600.0 * (pores > 0)), ("pore", pores), ("hydrocarbon", 0.75 * pores)):
            np.testing.assert_allclose(wpjax.cell_volumes(grid, rock, kind)[number], want)


@pytest.mark.parametrize("block", range(4))
def test_every_method_is_true_to_brute_force(block, monkeypatch):
    """Cases mix realizations, weights, faults, spacing, radii, layers, horizontal wells, old wells and injectors."""
    seen = {"placed": 0, "greedy falls short": 0}
    for case in filter(None, map(random_case, range(60 * block, 60 * block + 60))):
        best, room = brute_force(case)

        def run(method, case=case):
            return wpjax.cover(case.grid, case.objects, case.volume, method=method, **case.options)

        if room < case.options["count"]:
            with pytest.raises(wpjax.InputError, match=r"room|fit"):
                run("exact")
            continue
        verify(case, greedy := run("greedy"), best)
        results = [run("auto")]
        # The relaxation alone settles most cases this small, so the two exact searches are also run without it.
        with monkeypatch.context() as patch:
            patch.setattr(coverage.Search, "relax", lambda *_, **__: None)
            patch.setattr(coverage.Search, "improve", lambda *_: None)
            results += [run("exact"), run("mip")]
            patch.setattr(programme, "_MOST_SETS", 3)
            verify(case, run("mip"), best)
        for found in results:
            verify(case, found, best)
            assert found.optimal
        seen["placed"] += 1
        seen["greedy falls short"] += greedy.volume < best * (1 - 1e-9)
    assert seen["placed"] > 30
    assert seen["greedy falls short"] > 1


def test_annealing_is_true_to_brute_force_with_every_option():
    def wanted(case):
        options = case.options
        return options["count"] > 1 and options["spacing"] and options["length"] and len(set(options["radius"])) > 1

    tried = 0
    for case in filter(wanted, filter(None, map(random_case, range(900)))):
        best, room = brute_force(case)
        options = {"grid": case.grid, "objects": case.objects, "volume": case.volume, **case.options}
        if room == case.options["count"] and wpjax.cover(method="greedy", **options).volume < 0.999 * best:
            verify(case, found := wpjax.cover(method="anneal", **options), best)
            assert found.volume == pytest.approx(best, rel=1e-9)
            if (tried := tried + 1) == 2:
                break
    assert tried == 2


def test_branching_and_highs_prove_the_same_where_brute_force_cannot_go():
    net, volume = patches((2, 22, 18, 1), 3), np.random.default_rng(0).uniform(1, 2, (2, 22, 18, 1))
    exact, mip = (place(net, volume, count=5, radius=3.5, method=method) for method in ("exact", "mip"))
    assert (exact.optimal, mip.optimal) == (True, True)
    assert exact.volume == pytest.approx(mip.volume, rel=1e-9)
    for method in ("exact", "mip"):
        hurried = place(net, volume, count=5, radius=3.5, method=method, time_limit=0.0)
        assert hurried.volume <= exact.volume * (1 + 1e-9) <= hurried.bound * (1 + 2e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_runs_out_of_budget_has_a_true_bound_and_can_go_on(seed, monkeypatch):
    options = {"count": 4, "radius": [4, 4, 3, 3], "spacing": 8.0}
    net = patches((2, 16, 16, 1), seed)
    monkeypatch.setattr(coverage.Search, "anneal", lambda *_: None)
    best, proofs = place(net, method="exact", **options), []
    for work in (1e6, 1e7, 1e8):
        monkeypatch.setattr(coverage, "_WORK", work)
        proofs.append((found := place(net, **options)).optimal)
        assert found.volume <= best.volume <= found.bound
    assert not proofs[0]
    assert place(net, method="exact", **options).volume == best.volume


def drained_by(columns, radius):
    i, j = np.indices((100, 100))
    return np.any([(i - a) ** 2 + (j - b) ** 2 <= radius**2 for a, b in columns], axis=0).sum()


@pytest.mark.parametrize(("count", "radius"), [(16, 10), (9, 17), (9, 20), (16, 20)])
def test_the_papers_homogeneous_cases(count, radius):
    found = place(np.ones((100, 100, 1), bool), count=count, radius=radius, method="anneal", seed=1)
    assert found.volume == drained_by(found.wells.cell, radius)
    assert found.gap < 0.01
    if count == 16:
        # Whole circles of 317 cells that do not overlap; or the whole reservoir.
        assert (found.volume, found.optimal) == (16 * 317 if radius == 10 else 10_000, True)
    else:
        # Three rows of three, no worse than an even lattice.
        assert sorted(map(tuple, found.wells.cell * 3 // 100)) == list(np.ndindex(3, 3))
        assert found.volume >= drained_by(itertools.product((16, 50, 83), repeat=2), radius)


def test_annealing_repeats_and_its_history_only_improves():
    first, again = (place(np.ones((100, 100, 1), bool), count=9, radius=20, method="anneal", moves=10**5) for _ in "12")
    np.testing.assert_array_equal(first.wells.cell, again.wells.cell)
    history = first.history
    assert history.stage[0] == "greedy"
    assert "anneal" in history.stage
    assert (np.diff(history.volume) >= 0).all()
    assert (np.diff(history.bound) <= 0).all()
    assert (history.volume[-1], history.bound[-1]) == (first.volume, first.bound)


def test_the_curve_never_falls_and_stops_paying_where_a_well_adds_less_than_its_cost():
    net = np.zeros((30, 1, 1), bool)
    net[0:7], net[8:13], net[14:17], net[20:21] = True, True, True, True
    money = wpjax.Economics(well=8.0, discount=0.0, price=5.0, opex=1.0)
    found = place(net, counts=range(7), radius=3, economics=money, recovery=0.5)
    assert found.curve.volume.tolist() == [0, 7, 12, 15, 16, 16, 16]
    assert found.curve.profit.tolist() == [0, 6, 8, 6, 0, -8, -16]
    assert (found.best_count, found.count, found.volume) == (2, 2, 12)
    assert found.single[:9, 0].tolist() == [4, 5, 6, 7, 6, 5, 4, 0, 4]
    assert place(net, counts=[1, 2], radius=3, economics=money, recovery=0.1).best_count == 0
    noisy = place(patches((25, 25, 1), 1), counts=range(1, 13), radius=4, spacing=6.0, method="greedy").curve
    assert (np.diff(noisy.volume) >= 0).all()
    assert (noisy.bound >= noisy.volume).all()


def test_p90_is_the_low_case_and_realizations_are_ranked():
    lengths = np.array([3, 11, 1, 7, 5, 9, 2, 10, 4, 8, 6])
    wells = place((np.arange(11) < lengths[:, None])[:, :, None, None], count=1, radius=20).wells
    assert wells.volumes.tolist() == lengths.tolist()
    assert (wells.p90, wells.p50, wells.p10) == (2, 6, 10)
    assert lengths[wells.ranking].tolist() == list(range(11, 0, -1))


def test_a_radius_in_other_units_still_reaches_the_cell_at_that_distance():
    grid = wpjax.Grid((11, 11, 1), 100 * wpjax.units.ft, 100 * wpjax.units.ft)
    assert wpjax.cover(grid, wpjax.geo_objects(grid, True), 1.0, count=1, radius=152.4).volume == 81


@given(st.lists(st.sets(st.integers(0, 40)), min_size=1, max_size=6), st.integers(0, 99))
def test_sets_of_runs_and_of_bits_agree_with_a_dense_matrix(edges, seed):
    runs = [np.array(sorted(some)[: len(some) // 2 * 2], np.int32).reshape(-1, 2) for some in [*edges, {0, 40}]]
    sets = Sets(40, np.cumsum([0, *map(len, runs)]), *np.concatenate(runs).T.copy())
    dense = np.array([[any(a <= k < b for a, b in own) for k in range(40)] for own in runs], float)
    rng, count = np.random.default_rng(seed), len(runs)
    values, weight, columns = (
        rng.lognormal(0, 3, 40),
        rng.integers(1, 50, 40).astype(float),
        rng.integers(0, 9, (40, 2)),
    )
    np.testing.assert_allclose(sets.sums(values), dense @ values, atol=1e-15 * values.sum())
    np.testing.assert_allclose(sets.spread(values[:count]), values[:count] @ dense, atol=1e-15 * values.sum())
    problem = Coverage(sets, weight, None, None, None, 0.0, None, 1.0, None)
    bits = bit_sets(problem, columns, np.zeros((count, 2), int), np.full((count, 2), 8), count + 1)
    shared = np.bitwise_count(bits.windows[:-1, None] & bits.windows[:-1]).sum(axis=(2, 3))
    np.testing.assert_array_equal(shared * bits.unit, dense * weight @ dense.T)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"count": None}, "how many"),
        ({"count": 17}, "more wells than sites"),
        ({"count": 1.5}, "whole number"),
        ({"count": 5, "spacing": 3.0}, "room was found for only 4"),
        ({"radius": np.nan}, "radius"),
        ({"radius": [1, 2, 3]}, "3 radii for 2"),
        ({"spacing": -1.0}, "spacing"),
        ({"length": 9.0}, "fit in the grid"),
        ({"layers": (0, 1)}, "layers"),
        ({"sites": [(4, 0)]}, "columns"),
        ({"method": "best"}, "method"),
        ({"volume": np.nan}, "missing"),
        ({"volume": 0.0}, "no net cell"),
        ({"volume": np.ones((3, 4, 1))}, "shape"),
        ({"existing": wpjax.Drains([(0, 0)])}, "radii"),
        ({"economics": wpjax.Economics(1.0, 0.0)}, "price"),
    ],
)
def test_bad_requests_are_refused(options, words):
    with pytest.raises(wpjax.InputError, match=words):
        place(np.ones((4, 4, 1), bool), **({"count": 2, "radius": 1.0} | options))


def test_a_problem_too_large_for_memory_is_refused_before_it_is_built():
    with pytest.raises(wpjax.InputError, match="GB"):
        place(np.ones((1000, 400, 1), bool), count=2, radius=400, sites=np.argwhere(np.ones((1000, 400))))


def test_a_result_is_a_pytree():
    found = jax.tree.map(np.copy, place(np.ones((4, 4, 1), bool), count=1, radius=1))
    assert (found.volume, found.count) == (5, 1)
