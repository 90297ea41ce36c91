"""A deck's geometry, wells and gas, against closed forms and against the same field without a deck."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import wpjax
from deck_cases import BOX, FULL, HEAD, ROCK, WELLS, corner_point, read
from wpjax import units as u
from wpjax.physics.control import Setting, precondition, surplus
from wpjax.physics.wells import connect
from wpjax.plan.forecast import make_system

SPEC = """\
grid deck="A.DATA" wells=true
gas deck=true T=350 K p=200 bar
wells rw=0.1 m bhp=50 bar
demand rate=2e5 sm3/d
"""


def links(deck):
    """{(cell, cell): transmissibility in md m}."""
    reservoir = wpjax.discretise(deck.grid, deck.rock)
    cells = np.stack(np.unravel_index(np.asarray(reservoir.pairs), deck.grid.shape), axis=-1).tolist()
    return {(tuple(a), tuple(b)): float(t) / u.md for (a, b), t in zip(cells, reservoir.transmissibility, strict=True)}


@pytest.mark.parametrize(
    "text",
    [
        BOX,
        BOX + "NEWTRAN\n",
        *(
            HEAD + ROCK + corner_point(lambda i, j, k, _: (1000, 1010, 1030)[k], **options)
            for options in ({}, {"ends": (7, 7)}, {"place": lambda i, j, z: (60 * i + 64 * j, 80 * i - 48 * j)})
        ),
    ],
    ids=["blocks", "blocks as corners", "corners", "pillars of no length", "turned and mirrored"],
)
def test_a_box_is_the_same_as_a_plain_grid(tmp_path, text):
    deck = read(tmp_path, text)
    rock = wpjax.Rock(100 * u.md, 0.2, np.array([[[10.0, 20.0]]]), 50 * u.md, 10 * u.md)
    ours, plain = wpjax.discretise(deck.grid, deck.rock), wpjax.discretise(wpjax.Grid((3, 2, 2), 100.0, 80.0), rock)
    for name in ("pore_volume", "kh", "radius", "area"):
        np.testing.assert_allclose(getattr(ours, name), getattr(plain, name), rtol=1e-6)
    np.testing.assert_allclose(np.sort(ours.transmissibility), np.sort(plain.transmissibility), rtol=1e-9)


def test_volumes_are_exact_between_pillars_that_meet(tmp_path):
    text = corner_point(lambda i, j, k, _: 100 + 50 * k, place=lambda i, j, z: (i * z, j * z))
    assert read(tmp_path, HEAD + text).grid.geometry.volume.sum() == pytest.approx(6 * (200**3 - 100**3) / 3)


def test_a_throw_joins_layers_by_the_area_that_they_share(tmp_path):
    found, whole = links(read(tmp_path, FULL)), 100 * 80 * 10 / 100
    assert found[(0, 0, 0), (1, 0, 0)] == pytest.approx(whole)
    across = {(a[2], b[2]): t / whole for (a, b), t in found.items() if (a[:2], b[:2]) == ((1, 0), (2, 0))}
    assert across == pytest.approx({(0, 0): 0.25, (1, 0): 0.25, (1, 1): 0.25})  # half the face, and MULTFLT
    assert found[(0, 0, 0), (0, 0, 1)] == pytest.approx(found[(1, 0, 0), (1, 0, 1)] / 2)


def test_a_scissor_fault_shares_triangles(tmp_path):
    text = corner_point(lambda i, j, k, cell: 1000 + 10 * k + (cell == 2) * (8 * j - 4))
    found = links(read(tmp_path, HEAD + ROCK + text))
    across = np.array([[found[(1, 0, a), (2, 0, b)] for b in range(2)] for a in range(2)])
    np.testing.assert_allclose(across / 800, [[0.8, 0.1], [0.1, 0.8]])


def test_dip_lowers_the_flow_between_blocks(tmp_path):
    found = links(read(tmp_path, BOX + "ADD\nTOPS 50 2 3 /\n/\n"))
    assert found[(0, 0, 0), (1, 0, 0)] == pytest.approx(found[(1, 0, 0), (2, 0, 0)] / (1 + 0.5**2))


@pytest.mark.parametrize(
    ("thin", "words", "joined"),
    [
        (0, "", False),
        (0, "PINCH\n/", True),
        (1, "MINPV\n30 /\nPINCH\n/", True),
        (1, "MINPV\n30 /\nPINCH\n1* NOGAP /", False),
    ],
)
def test_pinch_joins_cells_across_a_thin_one(tmp_path, thin, words, joined):
    deck = read(tmp_path, f"DIMENS\n1 1 3 /\nDXV\n10 /\nDYV\n10 /\nDZV\n4 {thin} 6 /\n{ROCK}{words}")
    assert links(deck) == pytest.approx({((0, 0, 0), (0, 0, 2)): 10 * 100 / 5} if joined else {})


def test_map_axes_place_the_grid(tmp_path):
    grid = read(tmp_path, FULL).grid
    np.testing.assert_allclose(grid.to_map([[250, 40]]), [[4960, 7250]])
    assert wpjax.locate(grid, [(250, 40), (4960, 7250), (-1, 0)]).tolist() == [[2, 0], [2, 0], [-1, -1]]


def test_connection_factors_are_peacemans_along_each_axis(tmp_path):
    deck = read(tmp_path, BOX + WELLS, wells=True)
    index = np.asarray(wpjax.complete(deck.grid, deck.rock, deck.perforations).index)

    def peaceman(k1, k2, d1, d2, length, rw, skin):
        radius = (
            0.28 * np.hypot((k2 / k1) ** 0.25 * d1, (k1 / k2) ** 0.25 * d2) / ((k2 / k1) ** 0.25 + (k1 / k2) ** 0.25)
        )
        return 2 * np.pi * np.sqrt(k1 * k2) * u.md * length / (np.log(radius / rw) + skin)

    assert deck.well_names == ("V", "D 1")
    np.testing.assert_allclose(index[0], [2 * peaceman(100, 50, 100, 80, h, 0.1, 1.5) for h in (10, 20, 0)])
    np.testing.assert_allclose(index[1], [12.5 * u.cP / u.day / u.bar, *[peaceman(50, 10, 80, 20, 100, 0.15, 0)] * 2])


def test_deviated_wells_match_a_dense_solve_and_have_an_exact_jacobian(tmp_path):
    import jax

    deck = read(tmp_path, FULL, wells=True)
    reservoir, paths = wpjax.discretise(deck.grid, deck.rock), wpjax.complete(deck.grid, deck.rock, deck.perforations)
    oil, wells = wpjax.Oil(1e-3, 1.0, 1e-9, 200e5), wpjax.Wells(paths.cell[:, 0, :2], 0.1, 50e5, connections=paths)
    field, volume = wpjax.Field(reservoir, oil, wells, wpjax.Demand(1e-2)), np.ravel(reservoir.pore_volume)
    matrix, cell = np.zeros((12, 12)), np.ravel_multi_index(np.asarray(paths.cell).T, (3, 2, 2)).T
    for (a, b), t in zip(np.asarray(reservoir.pairs), np.asarray(reservoir.transmissibility), strict=True):
        matrix[[a, b, a, b], [a, b, b, a]] += t, t, -t, -t
    np.add.at(matrix, (cell, cell), paths.index)
    rates = (np.linalg.solve(matrix, 1e-2 * volume / volume.sum())[cell] * paths.index).sum(axis=1)
    np.testing.assert_allclose(wpjax.solve(field).rate, rates, rtol=1e-8)

    @jax.jit
    def round_trip(potential, change):
        system = make_system(field, connect(reservoir, oil, wells), np.zeros(2), np.full(2, np.inf), None, 0.0, 1e-3)
        setting = Setting(0.0, 1.0)
        moved = jax.jvp(lambda at: surplus(system, setting, at, 0.0, 0.0, 1e6), (potential,), (change,))[1]
        return precondition(system, setting, potential, 0.0, 1e6).solve(-moved)

    change = np.arange(1.0, 13)
    np.testing.assert_allclose(round_trip(oil.potential(np.linspace(150e5, 190e5, 12)), change), change, rtol=1e-6)
    far = dataclasses.replace(wells, connections=dataclasses.replace(paths, index=-paths.index))
    with pytest.raises(wpjax.InputError, match="connection factor is negative"):
        wpjax.check(dataclasses.replace(field, wells=far))


def test_check_lists_the_deck_and_its_gas_has_the_decks_volume_factor(command):
    Path("A.DATA").write_text(FULL.replace("METRIC", "METRIC\nGAS\nWATER"))
    answer = command.json(SPEC.replace("200 bar", "100 bar") + "region east where=FIPNUM == 2 phi=0.1", verb="check")
    model, pores = answer["model"], 8e4 * (8 * 0.2 + 4 * 0.1)
    assert model["pore_volume"]["value"] == pytest.approx(pores)
    assert model["initial_gas"]["value"] == pytest.approx(pores / 0.011, rel=1e-5)
    assert {"ZCORN", "MULTFLT", "PVDG"} < set(model["deck_taken"])
    assert model["deck_left"] == ["GAS", "WATER", "RPTRST"]
    assert any("injectors: I" in text for text in answer["warnings"])
    assert all(words in command("check", "field.wp")[1] for words in ("V, D 1", "RPTRST", "single-phase"))


def test_infill_beside_a_deviated_well_takes_the_best_free_column(command):
    Path("A.DATA").write_text(FULL)
    found = command.json(SPEC + "study infill count=1 replay=false")["studies"][0]["plan"][0]
    free = [(2, 1), (3, 1), (1, 2)]
    levels = [
        command.json(f"{SPEC}well N cell={cell}\nstudy solve")["studies"][0]["gas_in_place"]["value"] for cell in free
    ]
    assert tuple(found["cell"]) == free[np.argmin(levels)]
    assert found["gas_in_place"]["value"] == pytest.approx(min(levels), rel=1e-8)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ('grid deck="A.DATA" cells=(3, 2)', "cannot both be given"),
        ("grid cells=(3, 2) step=1 m wells=true", "only for a `deck`"),
        ("grid step=1 m", "needs `cells` or `deck`"),
        ('grid deck="A.DATA" units=field', "the deck is METRIC"),
        (SPEC + "well V cell=(1, 1)", "one of the deck's"),
        (SPEC + "well N at=(900, 900) m", "On the map it lies within"),
    ],
)
def test_a_spec_that_misuses_a_deck_is_refused(command, spec, words):
    Path("A.DATA").write_text(FULL)
    assert words in command.error(spec, verb="check")


def test_cover_counts_a_decks_own_volumes_and_stops_at_its_sealing_faults(command):
    Path("A.DATA").write_text(BOX + "EQUALS\nMULTX 0 1 1 /\nMULTPV 2 3 3 /\n/\n")
    spec = 'grid deck="A.DATA"\nnet where=k > 1 md\nstudy cover count=1 radius=1 km volume=pore method=greedy'
    found = command.json(spec)["studies"][0]
    assert (found["objects"], found["volume"]["value"]) == (2, pytest.approx(3 * 100 * 160 * 30 * 0.2))
    Path("A.DATA").write_text(BOX + "EQUALS\nDX 50 1 1 /\n/\n")
    assert "columns of one size" in command.error(spec)
