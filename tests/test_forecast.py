import dataclasses

import jax
import numpy as np
import pytest
from scipy.optimize import brentq

import cases
import reference as ref
import wpjax
from cases import FLAT, LAYERED, library_wells
from reference import PSI, Well
from wpjax import units as u
from wpjax.physics import control, newton, transient
from wpjax.physics.stepping import GAMMA
from wpjax.physics.wells import connect
from wpjax.plan.forecast import limits, make_system

TWO = [Well((0, 1)), Well((3, 3), skin=2.0)]
YEARS = np.array([0, 4, 15, 30]) * u.yr


def tank():
    """One cell of oil: (field, end of plateau, time constant of the decline)."""
    reservoir = wpjax.discretise(wpjax.Grid((1, 1, 1), 1000.0, 1000.0), wpjax.Rock(5 * u.md, 0.2, 10.0))
    field = wpjax.Field(
        reservoir, wpjax.Oil(1e-3, 1.2, 2e-9, 3e7), wpjax.Wells(np.array([[0, 0]]), 0.1, 1e7), wpjax.Demand(2e-4)
    )
    index, storage = 2 * np.pi * 50 * u.md / np.log(0.14 * np.sqrt(2) * 1e4) / 1.2e-3, 2e6 * 2e-9 / 1.2
    return field, storage * (2e7 - 2e-4 / index) / 2e-4, storage / index


def test_a_tank_holds_its_plateau_and_then_declines_exponentially():
    (field, end, constant), r, times = tank(), 0.1 / u.yr, np.array([0, 4, 10, 20]) * u.yr
    money = wpjax.Economics(1e6, r, "continuous", price=400.0, opex=100.0, upkeep=5e4 / u.yr, horizon=25 * u.yr)
    run = wpjax.forecast(field, times, economics=money)
    left = np.exp(-np.maximum(times - end, 0) / constant)
    assert run.plateau_end == pytest.approx(end, rel=1e-7)
    np.testing.assert_allclose(run.rate, 2e-4 * left, rtol=2e-3)
    np.testing.assert_allclose(run.cumulative, 2e-4 * (np.minimum(times, end) + constant * (1 - left)), rtol=2e-4)
    np.testing.assert_allclose(run.mean_pressure, 3e7 - run.recovery / 2e-9)
    tail = np.exp(-r * end) * -np.expm1(-(r + 1 / constant) * (25 * u.yr - end)) / (r + 1 / constant)
    assert run.npv == pytest.approx(300 * 2e-4 * (-np.expm1(-r * end) / r + tail) - 5e5 * -np.expm1(-2.5), rel=2e-4)
    assert run.balance_error < 1e-10
    assert np.isinf(wpjax.forecast(field, times / 10, economics=money).plateau_end)


def test_the_step_is_of_third_order():
    field, _, constant = tank()
    field = dataclasses.replace(field, demand=wpjax.Demand(1.0))

    @jax.jit
    def remaining(steps):
        wells, size = connect(field.reservoir, field.fluid, field.wells), constant / steps
        system, setting = make_system(field, wells, *limits(field.wells), None, 0, 1e-9), control.Setting(0.0, 1.0)
        start = transient.initial_state(system)
        kept = control.precondition(system, setting, start.potential, 0.0, GAMMA * size)
        end = jax.lax.fori_loop(
            0,
            steps,
            lambda _, state: newton.attempt(system, setting, state, size, np.zeros(1), kept).taken.state,
            start,
        )
        return (field.fluid.pressure(end.potential)[0] - 1e7) / 2e7

    errors = np.array([remaining(steps) - np.exp(-1) for steps in (8, 16, 32)])
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 3, atol=0.1)


CASES = {
    "flat gas": ("gas", FLAT, TWO, {}),
    "layered oil with cross-flow": ("oil", LAYERED, [TWO[0], Well((3, 3), layers=(1, 2))], {"rate": 2e-4}),
    "two compartments": ("gas", FLAT, [TWO[0], Well((5, 3))], {"wall": True}),
    "own pressures, and a well that shuts": ("gas", FLAT, [TWO[0], Well((3, 3), bhp=1700 * PSI)], {}),
    "a largest rate": ("gas", FLAT, [Well((0, 1), cap=0.45), TWO[1]], {}),
    "turbulence and a measured curve": (
        "gas",
        LAYERED,
        [Well((0, 1), turbulence=5.0), Well((3, 3), curve=(2e-10, 0.7))],
        {},
    ),
    "an early end": ("gas", FLAT, TWO, {"rate": 2.5}),
}


@pytest.mark.parametrize("name", CASES)
def test_against_an_independent_integration(name):
    fluid, shape, wells, features = CASES[name]
    field, model = cases.build(fluid, shape, wells, **features)
    run, (_, state, ends) = wpjax.forecast(field, YEARS), model.run(wells, lambda _: field.demand.rate, 0, YEARS[-1])
    assert run.plateau_end == pytest.approx(ends[0], rel=5e-4)
    assert run.cumulative[-1] == pytest.approx(model.produced(state), rel=2e-4)
    able = model.deliverability(wells, state[:-1], YEARS[-1])[1]
    np.testing.assert_allclose(run.well_rate[-1], able, rtol=5e-3, atol=1e-5 * field.demand.rate)
    assert run.balance_error < 1e-8


def test_a_tighter_tolerance_gives_a_closer_answer():
    field, model = cases.build("gas", FLAT, TWO, rate=2.5)
    exact = model.run(TWO, lambda _: 2.5, 0, YEARS[-1])[2][0]
    assert wpjax.forecast(field, YEARS, tolerance=1e-6).plateau_end == pytest.approx(exact, rel=2e-6)


def test_a_late_well_a_growing_demand_and_a_table():
    wells = [TWO[0], Well((3, 3), start=2 * u.yr)]
    field, model = cases.build("gas", FLAT, wells)

    def grown(time):
        return 0.4 * 1.08 ** (time / u.yr)

    _, state, none = model.run(wells, grown, 0, 2 * u.yr)
    _, state, ends = model.run(wells, grown, 2 * u.yr, YEARS[-1], state)
    run = wpjax.forecast(dataclasses.replace(field, demand=wpjax.Demand(0.4, growth=0.08 / u.yr)), YEARS)
    assert not len(none)
    assert run.well_rate[0].tolist() == [pytest.approx(0.4), 0]
    assert (float(run.plateau_end), float(run.cumulative[-1])) == pytest.approx(
        (ends[0], model.produced(state)), rel=3e-4
    )

    table = wpjax.Demand(np.array([0.4, 0.0, 0.5, 90.0]), times=np.array([0, 3, 5, 20]) * u.yr)
    run = wpjax.forecast(dataclasses.replace(field, demand=table), YEARS)
    np.testing.assert_allclose(run.cumulative[:3], np.array([0, 1.2, 6.2]) * u.yr, rtol=1e-9)
    assert run.plateau_end == 20 * u.yr


def test_no_number_comes_from_bad_input_or_an_accuracy_that_cannot_be_met():
    field, _ = cases.build("gas", FLAT, TWO)
    for run in (wpjax.forecast(field, YEARS[::-1]), wpjax.forecast(field, YEARS, tolerance=1e-30)):
        assert not run.ok
        assert np.isnan([run.plateau_end, *run.cumulative, *run.rate]).all()


def test_gradients_in_both_modes_match_finite_differences():
    maps, (gas, _) = cases.rock_maps(LAYERED, 0), cases.fluids("gas")

    def figures(x):
        rock = wpjax.Rock(maps["kx"] * x[0], maps["phi"] * x[1], maps["h"], kz=maps["kz"])
        wells = wpjax.Wells(
            np.array([(0, 1), (3, 3)]), 0.1, ref.BHP * x[2], turbulence=2 * x[3], start=np.array([0, u.yr])
        )
        reservoir = wpjax.discretise(wpjax.Grid(LAYERED, 400.0, 300.0), rock)
        field = wpjax.Field(reservoir, gas, wells, wpjax.Demand(0.4 * x[4], growth=0.05 / u.yr))
        run = wpjax.forecast(
            field,
            np.array([4, 21]) * u.yr,
            economics=wpjax.Economics(1e6, 0.1 * x[5] / u.yr, price=0.1),
            tolerance=1e-5,
        )
        return jax.numpy.log(jax.numpy.stack([run.plateau_end, run.cumulative[-1], run.npv, run.rate[-1]]))

    x, value = np.ones(6), jax.jit(figures)
    differences = np.transpose([(value(x + step) - value(x - step)) / 4e-3 for step in 2e-3 * np.eye(6)])
    np.testing.assert_allclose(
        jax.jit(jax.grad(lambda x: figures(x) @ np.arange(1, 5)))(x), np.arange(1, 5) @ differences, rtol=2e-3
    )
    np.testing.assert_allclose(jax.jit(jax.jacfwd(figures))(x), differences, rtol=2e-3, atol=1e-4)


def test_vmap_gives_each_run_its_own_steps():
    (field, _, _), rates = tank(), np.array([1e-4, 3e-4])
    batch = jax.vmap(lambda rate: wpjax.forecast(dataclasses.replace(field, demand=wpjax.Demand(rate)), YEARS))(rates)
    alone = wpjax.forecast(dataclasses.replace(field, demand=wpjax.Demand(rates[1])), YEARS)
    assert batch.steps[0] != batch.steps[1] == alone.steps
    np.testing.assert_allclose(batch.cumulative[1], alone.cumulative, rtol=1e-9)


NEW = [Well((6, 4)), Well((3, 0))]
MONEY = wpjax.Economics(2e6, 0.1 / u.yr, "continuous", price=0.1, upkeep=1e5 / u.yr, horizon=20 * u.yr)
STEP = wpjax.Compression(np.array([700 * PSI]), np.array([5e6]))


def test_a_replay_dates_wells_and_compression_and_values_each_count():
    field, model = cases.build("gas", FLAT, TWO[:1], rate=1.3)
    found = wpjax.replay(field, library_wells(NEW), np.array([0, 2, 1]), economics=MONEY, compression=STEP)
    squeezed = [dataclasses.replace(well, bhp=700 * PSI) for well in (TWO[0], *NEW)]
    time, state, times, values, r, spent = 0.0, None, [], [], 0.1 / u.yr, 1e6 * -np.expm1(-2)
    for wells, price in zip((TWO[:1], [TWO[0], NEW[0]], squeezed[:2], squeezed), (2e6, 5e6, 2e6, 0), strict=True):
        late = time >= 20 * u.yr
        values.append(
            values[-1]
            if late
            else 0.1 * model.run(wells, lambda _: 1.3, time, 20 * u.yr, state, discount=r)[1][-1] - spent
        )
        time, state, _ = model.run(wells, lambda _: 1.3, time, 99 * u.yr, state, halt=True, discount=r)
        spent += price * np.exp(-r * time) + (price == 2e6) * 1e6 * (np.exp(-r * time) - np.exp(-2))
        times.append(time)
    np.testing.assert_allclose([*found.time, found.plateau_end], times, rtol=5e-4)
    assert found.present_cost == pytest.approx(np.exp(-r * np.array(times[:3])) @ [2e6, 5e6, 2e6], rel=3e-4)
    np.testing.assert_allclose(found.npv, values, rtol=3e-4)


def test_the_rig_brings_wells_forward_and_an_empty_field_drills_at_once():
    field, _ = cases.build("gas", FLAT, [], rate=7.0)
    sites = library_wells([*TWO, *NEW, Well((1, 4)), Well((5, 1))])
    free, paced = (wpjax.replay(field, sites, rig=rig) for rig in (0.0, u.yr))
    assert free.time[0] == free.time[1] == 0 < free.time[-1]
    np.testing.assert_array_equal(paced.needed, free.time)
    latest = [float(free.time[-1])]
    for needed in free.time[-2::-1]:
        latest.insert(0, min(float(needed), latest[0] - u.yr))
    np.testing.assert_allclose(paced.time, latest, atol=1e-3)
    assert "before time zero" in wpjax.cautions(field, paced)[0]


def test_a_replays_dates_are_differentiable():
    field, _ = cases.build("gas", FLAT, TWO[:1])

    def figure(rate):
        found = wpjax.replay(
            dataclasses.replace(field, demand=wpjax.Demand(rate)), library_wells(NEW), economics=MONEY, tolerance=1e-5
        )
        return jax.numpy.log(found.present_cost * found.plateau_end**2 * found.npv[1])

    assert jax.jit(jax.grad(figure))(1.3) == pytest.approx(float(figure(1.302) - figure(1.298)) / 0.004, rel=3e-3)


@pytest.mark.parametrize("kind", ["growth", "table"])
def test_semi_steady_dates_follow_a_varying_demand(kind):
    field, model = cases.build("gas", FLAT, TWO[:1])
    demand = wpjax.Demand(0.4, growth=0.06 / u.yr, compounding="continuous")
    if kind == "table":
        demand = wpjax.Demand(np.array([0.4, 1.2, 0.9]), times=np.array([0, 10, 11]) * u.yr)
    field, initial = dataclasses.replace(field, demand=demand), model.volume.sum() * model.fluid.content(model.initial)

    def spare(years, wells):
        rate, made = 0.4 * np.exp(0.06 * years), 0.4 * np.expm1(0.06 * years) / 0.06
        if kind == "table":
            rate, made = (
                (0.4, 1.2, 0.9)[int(years >= 10) + int(years >= 11)],
                np.interp(years, (0, 10, 11, 111), (0, 4, 5.2, 95.2)),
            )
        return initial - made * u.yr - model.solve(wells, rate)[0]

    sites = cases.every_site(field)
    plan = wpjax.infill(field, library_wells(sites), count=2)
    for count, time in enumerate([*plan.semi_steady_time, plan.semi_steady_end]):
        wells = [TWO[0], *(sites[k] for k in plan.order[:count])]
        first = next(years for years in np.arange(0.5, 60, 0.5) if spare(years, wells) < 0)
        assert time == pytest.approx(u.yr * brentq(spare, first - 0.5, first, (wells,)), rel=1e-6)
