"""The embedded simulator. Every case is cut from the example's grid, so that it is compiled once."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import wpjax
from promises import run_released
from wpjax import units as u
from wpjax.physics.geothermal import water
from wpjax.physics.planes import factorise_directed

SHAPE = (15, 15, 6)
I, J, LAYER = np.indices(SHAPE)  # noqa: E741
ONES = np.ones(SHAPE)
EXAMPLE = (Path(__file__).parents[1] / "examples/geothermal.wp").read_text()


def reservoir(active, k, side=100.0, **maps):
    rock = wpjax.Rock(k=k * ONES, kz=k * ONES, phi=0.1, h=side)
    return wpjax.Geothermal(wpjax.Grid(SHAPE, side, side, active), rock, **maps)


def simulate(field, horizon, cells=(), steps=10, **wells):
    zones = wpjax.Feedzones(np.array(cells), **{"productivity": 1e-12, "drawdown": 1e6} | wells)
    money = wpjax.Economics(0.0, 0.0, price=1.0, horizon=horizon)
    return wpjax.simulate_schedule(field, zones, money, np.arange(len(cells)), steps=steps)


def test_water_has_the_verification_values_of_iapws():
    p, t = np.array([3e6, 80e6, 3e6]), np.array([300.0, 300.0, 500.0])
    density, enthalpy = water.density_and_enthalpy(p, t)
    assert 1 / density == pytest.approx([0.100215168e-2, 0.971180894e-3, 0.120241800e-2], rel=1e-8)
    assert enthalpy == pytest.approx([115331.273, 184142.828, 975542.239], rel=1e-8)
    by_pressure, by_temperature = water.slopes(p, t, density)
    assert by_temperature[1] == pytest.approx([4173.01218, 4010.08987, 4655.80682], rel=1e-8)
    for slopes, (dp, dt) in ((by_pressure, (1e-20j, 0)), (by_temperature, (0, 1e-20j))):
        assert np.array(slopes) == pytest.approx(1e20 * np.imag(water.density_and_enthalpy(p + dp, t + dt)), rel=1e-9)
    boiling = water.saturation_pressure(np.array([300.0, 500.0, 600.0]))
    assert boiling == pytest.approx([3536.58941, 2638897.76, 12344314.6], rel=1e-8)
    viscosity = water.viscosity(np.array([998.0, 1200, 1000, 1000]), np.array([298.15, 298.15, 373.15, 433.15]))
    assert viscosity == pytest.approx([889.735100e-6, 1437.649467e-6, 307.883622e-6, 217.685358e-6], rel=1e-8)


def test_the_factor_of_a_directed_matrix():
    shape, random = (3, 4, 5), np.random.default_rng(0)
    index = np.argwhere(np.ones(shape))
    pairs = np.argwhere(np.triu(abs(index[:, None] - index).sum(axis=2) == 1))
    (above, below), matrix, right = random.uniform(size=(2, len(pairs))), 7 * np.eye(60), random.normal(size=(2, 60))
    matrix[*pairs.T], matrix[*pairs.T[::-1]] = -above, -below
    solve = wpjax.pytree.kernel()(lambda *parts: factorise_directed(shape, *parts).solve(right))
    assert solve(pairs, above, below, np.full(60, 7.0)) @ matrix.T == pytest.approx(right, abs=1e-12)


def test_theis():
    centre, rate, k, time = (I == 7) & (J == 7) & (LAYER == 0), 2.0, 1e-14, 40 * u.day
    fields = {"temperature": 400.0, "pressure": 1e7, "compressibility": 1e-8, "upflow_temperature": 400.0}
    end = simulate(reservoir(LAYER == 0, k, upflow=rate * centre, **fields), time, steps=100).end
    density, _ = water.density_and_enthalpy(np.float64(1e7), 400.0)
    viscosity, storage = (
        water.viscosity(density, 400.0),
        0.1 * (1e-8 + water.slopes(1e7, 400.0, density)[0][0] / density),
    )
    images = 1500.0 * np.arange(-3, 4)  # of the well, in the closed sides
    for i, j in ((9, 9), (11, 7), (12, 10)):
        squares = (100 * (i - 7) - images[:, None]) ** 2 + (100 * (j - 7) - images) ** 2
        rise = special.exp1(squares * viscosity * storage / (4 * k * time)).sum()
        assert end.pressure[i, j, 0] - 1e7 == pytest.approx(
            rise * rate * viscosity / (400 * np.pi * k * density), rel=0.02
        )


def test_a_thermal_front_moves_and_spreads_as_ogata_and_banks_say():
    path = [(i if j % 4 == 0 else 14 - i, j) for j in range(0, 15, 2) for i in range(15)]
    for turn in range(7, 0, -1):
        path.insert(15 * turn, (path[15 * turn][0], 2 * turn - 1))
    along = np.full(SHAPE, -1)
    along[*np.transpose(path), 0] = np.arange(len(path))
    fields = {"temperature": 402.0, "pressure": 1e7, "upflow_temperature": 400.0, "conductivity": 0.0}
    field = reservoir(along >= 0, 1e-11, 10.0, upflow=0.1 * (along == 0), fixed=along == len(path) - 1, **fields)
    density, _ = water.density_and_enthalpy(1e7, 401.0)
    heat = water.slopes(1e7, 401.0, density)[1][1]
    speed = 0.1 * heat / (100 * (0.1 * density * heat + 0.9 * 2.5e6))
    time, x = 600 / speed, 10 * np.arange(1, len(path) + 1)
    run = simulate(field, time, steps=300)
    cooled = (402 - run.end.temperature[*np.transpose(path), 0]) / 2
    assert 10 * cooled.sum() == pytest.approx(600, rel=5e-3)
    # Upstream weighting and backward Euler spread a front like a known diffusivity.
    spread = 2 * np.sqrt(speed * (10 + speed * time / 300) / 2 * time)
    assert cooled == pytest.approx(special.erfc((x - 5 - 600) / spread) / 2, abs=0.015)
    assert run.balance_error < 1e-6


def test_a_natural_state_conducts_through_dry_rock_and_is_hydrostatic():
    field = reservoir(ONES > 0, 1e-16 * (LAYER < 4), temperature=300.0, fixed=LAYER == 0, heat=2e3 * (LAYER == 5))
    state = wpjax.natural_state(field)
    assert state.temperature == pytest.approx(300 + 0.2 / 2.5 * 100 * LAYER, abs=1e-3)
    density, _ = water.density_and_enthalpy(state.pressure[0, 0, :4], state.temperature[0, 0, :4])
    assert np.diff(state.pressure[0, 0, :4]) == pytest.approx(980.665 * (density[1:] + density[:-1]) / 2, rel=1e-6)
    assert not state.cautions


def test_what_the_wells_take_is_what_the_reservoir_loses():
    fields = {"temperature": 450.0 + 10 * LAYER, "top_pressure": 8e6, "compressibility": 1e-8}
    field = reservoir(ONES > 0, 1e-14, reinjection=0.5 * ((I == 3) & (J == 5) & (LAYER == 2)), **fields)
    first, run = wpjax.natural_state(field, settled=False), simulate(field, 5 * u.yr, [(3, 3, 2), (9, 9, 4)])

    def held(state):
        density, enthalpy = water.density_and_enthalpy(state.pressure, state.temperature)
        pores = 1e5 * (1 + 1e-8 * (state.pressure - first.pressure))
        energy = pores * (density * enthalpy - state.pressure) + 9e5 * 2.5e6 * state.temperature
        return np.array([(pores * density).sum(), energy.sum()])

    made = run.flow[:, 1:] * np.diff(run.time)
    returned = water.density_and_enthalpy(first.pressure[3, 5, 2], 293.15)[1]
    net = [made.sum() / 2, (made * (run.enthalpy[:, 1:] - returned / 2)).sum()]
    assert held(first) - held(run.end) == pytest.approx(net, rel=1e-5)
    density, _ = water.density_and_enthalpy(first.pressure[3, 3, 2], 470.0)
    assert run.flow[0, 0] == pytest.approx(1e-12 * density / water.viscosity(density, 470.0) * 1e6)
    assert not run.end.cautions
    drawn = simulate(dataclasses.replace(field, reinjection=0.0), 50 * u.yr, [(3, 3, 0)], drawdown=7.9e6)
    assert "would boil under the plan" in drawn.end.cautions[0]


def test_a_sealing_fault_keeps_a_well_from_the_far_side():
    field = reservoir(ONES > 0, 1e-14, temperature=400.0, top_pressure=8e6)
    flow = wpjax.discretise(field.grid, field.rock)
    crossing = np.diff(I.ravel()[flow.pairs] > 7)[:, 0]
    sealed = dataclasses.replace(field, transmissibility=flow.transmissibility * ~crossing)
    fall = wpjax.natural_state(field, settled=False).pressure - simulate(sealed, 5 * u.yr, [(3, 3, 2)]).end.pressure
    assert fall == pytest.approx(1e6 * (I <= 7), abs=1e4)


def test_the_example_agrees_with_its_simulation_and_its_curves_can_be_reused(command):
    answer = run_released(command, "geothermal", "--out", "out")
    assert answer["warnings"] == []
    (study,) = answer["studies"]
    assert study["npv"]["value"] == pytest.approx(study["simulated_npv"]["value"], rel=0.02)
    assert study["surrogate_error"] == pytest.approx(study["npv"]["value"] / study["simulated_npv"]["value"] - 1)
    assert study["balance_error"] < 1e-6
    assert (study["optimal"], study["pairwise_optimal"], study["count"]) == (False, True, 6)
    (curves,) = wpjax.read_curves("out/schedule-curves.csv")
    assert curves.enthalpy[-1].min() > 850e3  # hotter than any cell is given: the cut-off is on the natural state
    assert curves.flow[-1, :, -1] == pytest.approx(curves.flow[-1, :, 0], rel=1e-5)
    saved = 'curves file="out/schedule-curves.csv" feedzones="out/schedule-feedzones.csv"\n'
    (again,) = command.json(saved + EXAMPLE[EXAMPLE.index("economics") :])["studies"]
    assert again["npv"]["value"] == pytest.approx(study["npv"]["value"], rel=1e-8)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("T=250 degC", "T=360 degC", "Only liquid water"),
        ("recharge s", "# ", "no natural state: the upflow into cell (7, 7, 6) has no way out"),
        ("i == 13", "i == 16", "reinjection east has no cell"),
        (
            "j == 4 and layer == 4",
            "j == 4 and layer == 1",
            "the reinjection cannot enter the reservoir in cell (13, 4, 1)",
        ),
        ("drawdown=30 bar", "", "needs `bhp` or `drawdown`"),
        ("drawdown=30 bar", "drawdown=30 barg", "not a gauge pressure"),
        ("feedzones", "# ", "needs a `feedzones` statement"),
        ("drawdown=30 bar", "bhp=150 bar", "cannot flow: its pressure is too low"),
        ("T > 220 degC", "T > 300 degC", "there are 0 candidate feedzones"),
    ],
)
def test_bad_specs(command, old, new, words):
    assert words in command.error(EXAMPLE.replace(old, new))
