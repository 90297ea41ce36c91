"""Whole studies by each solver, in rock whose permeability spans eight orders of magnitude."""

import dataclasses

import jax
import numpy as np
import pytest

import cases
import reference as ref
import wpjax
from wpjax.physics import solver

DISSECTED = (3, 7, 2)  # no other test has this shape, so no kernel that was compiled for planes is reused
RATE, OLD = 1e-7, [(0, 0)]


@pytest.fixture(autouse=True)
def _dissect_a_small_grid(monkeypatch):
    monkeypatch.setattr(solver, "dissects", lambda shape: shape == DISSECTED)


def rock_of(shape, seed):
    """Sand of 10 darcy and shale of 100 nanodarcy, at random. Empty rows give the dissected grid a footprint."""
    random = np.random.default_rng(seed)
    k = ref.MD * np.where(random.random(shape) < 0.5, 1e4, 1e-4) * random.uniform(0.5, 2, shape)
    phi = random.uniform(0.05, 0.25, shape)
    phi[:, 5:] = 0
    return k, phi


def field_of(shape, seed, scale=1.0):
    k, phi = rock_of(shape, seed)
    reservoir = wpjax.discretise(wpjax.Grid(shape, 100.0, 80.0), wpjax.Rock(scale * k, phi, 5.0))
    return wpjax.Field(
        reservoir, cases.fluids("oil")[0], wpjax.Wells(np.array(OLD), ref.RW, ref.BHP), wpjax.Demand(RATE)
    )


def exact_drawdown(reservoir, wells):
    """The potential above the wells', by Grassmann, Taksar and Heyman's elimination, which never subtracts."""
    volume, index = np.ravel(reservoir.pore_volume), np.zeros(reservoir.shape)
    for cell in map(tuple, wells):
        index[cell] = 2 * np.pi * np.asarray(reservoir.kh)[cell] / np.log(np.asarray(reservoir.radius)[cell] / ref.RW)
    links, leak, right = np.zeros((volume.size,) * 2), index.ravel() + (volume == 0), RATE * volume / volume.sum()
    links[tuple(np.transpose(reservoir.pairs))] = reservoir.transmissibility
    links += links.T
    for k in range(volume.size):
        pivot = leak[k] + links[k, k + 1 :].sum()
        column, links[k], leak[k], right[k] = links[k + 1 :, k], links[k] / pivot, leak[k] / pivot, right[k] / pivot
        links[k + 1 :, k + 1 :] += np.outer(column, links[k, k + 1 :])
        leak[k + 1 :] += column * leak[k]
        right[k + 1 :] += column * right[k]
    for k in reversed(range(volume.size)):
        right[k] += links[k, k + 1 :] @ right[k + 1 :]
    return right


def above_the_floor(field, wells):
    """Oil in place, less what would be left at the flowing pressure."""
    return ref.Oil.c * ref.Oil.mu * np.ravel(field.reservoir.pore_volume) @ exact_drawdown(field.reservoir, wells)


@pytest.mark.parametrize("shape", [cases.LAYERED, DISSECTED])
def test_levels_and_greedy_picks_are_those_of_exact_elimination(shape, on_cuda):
    for seed in range(6):
        field, wells = field_of(shape, seed), list(OLD)
        free = wpjax.free_cells(field)
        plan = wpjax.infill(field, wpjax.Wells(free, ref.RW, ref.BHP), count=4)
        floor = ref.Oil().content(ref.Oil().potential(ref.BHP)) * np.sum(field.reservoir.pore_volume)
        np.testing.assert_allclose(plan.before.in_place - floor, above_the_floor(field, wells), rtol=1e-4)
        for pick, level in zip(free[np.asarray(plan.order)], plan.after.in_place, strict=True):
            least = min(above_the_floor(field, [*wells, cell]) for cell in map(tuple, free) if cell not in wells)
            wells.append(tuple(pick))
            np.testing.assert_allclose([level - floor, above_the_floor(field, wells)], least, rtol=1e-4)
    assert "wpjax.physics.lowrank.respond" in on_cuda


def test_dissection_gives_derivatives_under_vmap():
    def level(scale):
        return wpjax.solve(field_of(DISSECTED, 1, scale)).in_place

    scales = np.array([1.0, 3.0])  # the drawdown is inversely proportional to permeability
    expected = -above_the_floor(field_of(DISSECTED, 1), OLD) / scales**2
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(level)))(scales), expected, rtol=1e-4)


def test_a_forecast_by_dissection_is_scipys():
    wells = [ref.Well(OLD[0])]
    for seed in (0, 2, 3):  # in these the well reaches sand
        field, (k, phi) = field_of(DISSECTED, seed), rock_of(DISSECTED, seed)
        model = ref.Model(ref.Oil(), 100.0, 80.0, np.full(DISSECTED, 5.0), k, k, k, phi)
        end = model.run(wells, lambda _: 1e-4, 0, 1e9, halt=True)[2][0]
        run = wpjax.forecast(dataclasses.replace(field, demand=wpjax.Demand(1e-4)), np.array([2 * end]))
        np.testing.assert_allclose(run.plateau_end, end, rtol=5e-4)


@pytest.mark.parametrize(("fluid", "rate"), [("oil", 1e-7), ("oil", 1e-4), ("gas", 1e-7), ("gas", 1e-4)])
def test_the_balance_closes_when_a_well_is_held_far_back_or_its_sand_is_drawn_right_down(fluid, rate):
    for seed in range(4):
        field = field_of(cases.LAYERED, seed)
        field = dataclasses.replace(field, fluid=cases.fluids(fluid)[0], demand=wpjax.Demand(rate))
        for years in (1e2, 1e4, 1e5):
            run = wpjax.forecast(field, np.array([years * wpjax.units.yr]))
            assert run.ok
            assert run.steps < 400
            assert 0 < run.cumulative[0] <= rate * run.time[0] * (1 + 1e-9)
            if np.isinf(run.plateau_end):
                np.testing.assert_allclose(run.cumulative, rate * run.time, rtol=1e-9)
