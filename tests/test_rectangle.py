"""The rectangle's physics, against Ewald's sum, closed forms, SciPy and the grid."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

import rectangle_reference as other
import reference as ref
import wpjax
from cases import fluids
from wpjax import units as u
from wpjax.physics.rectangle.interference import Inflow, rates

SIZE, KH, PHIH = np.array([4096.5, 2048.26]), 150 * ref.MD, 1.5
AT, SKIN = np.array([(896.13, 1407.96), (2816.37, 1408.14), (2048.23, 640.08)]), np.array([9.1, 0.3, -2.7])
BOX = wpjax.Rectangle(SIZE, KH, PHIH)
RESISTANCE = other.matrix(SIZE, AT, ref.RW, SKIN) / (2 * np.pi * KH)
AWKWARD = wpjax.Layout(
    AT,
    ref.RW,
    bhp=np.array([1000, 1500, 800]) * ref.PSI,
    skin=SKIN,
    turbulence=np.array([1.0, 0.0, 3.0]),
    start=np.array([0.0, 0.5, 3.0]) * u.yr,
    max_rate=np.array([np.inf, 0.8, np.inf]),
)


def box(size):
    return dataclasses.replace(BOX, size=np.array(size, float))


@given(st.floats(-2, 2), st.tuples(st.floats(0, 1), st.floats(0, 1)), st.floats(0.3, 5), st.floats(0, 2 * np.pi))
def test_the_influence_is_ewalds_sum_beside_walls_and_other_wells(power, fraction, gap, angle):
    size = np.array([2000 * 10 ** (power / 2), 2000 / 10 ** (power / 2)])
    first = 6 + fraction * (size - 12)
    beside = first + gap * np.array([np.cos(angle), np.sin(angle)])
    at = np.array([first, beside, (first[0], 0.11), (size[0] - 0.11, first[1]), (0.2, size[1] - 0.2)])
    found = wpjax.influence(box(size), wpjax.Layout(at, 0.1))
    np.testing.assert_allclose(found, other.matrix(size, at, 0.1), rtol=0, atol=1e-10)


def test_the_influence_is_the_printed_series_at_the_papers_wells():
    found, k = wpjax.influence(BOX, wpjax.Layout(AT, 0.0831)), np.arange(1, 60)
    (a, b), (x, y), (xw, yw) = SIZE, AT[0], AT[2]
    waves = np.cosh(k * np.pi * (b - abs(y - yw)) / a) + np.cosh(k * np.pi * (b - y - yw) / a)
    series = 2 * (waves / np.sinh(k * np.pi * b / a) / k) @ (np.cos(k * np.pi * x / a) * np.cos(k * np.pi * xw / a))
    assert found[0, 2] == pytest.approx(series + 2 * np.pi * b / a * (1 / 3 - y / b + (y**2 + yw**2) / 2 / b**2))
    np.testing.assert_allclose(np.diag(found), [10.5404, 9.9604, 9.5086], atol=3e-4)


@pytest.mark.parametrize(
    ("size", "fraction", "dietz"),
    [
        ((1, 1), (0.5, 0.5), 30.8828),
        ((2, 1), (0.5, 0.5), 21.8369),
        ((1, 4), (0.5, 0.5), 5.3790),
        ((5, 1), (0.5, 0.5), 2.3606),
        ((1, 1), (0.5, 0.75), 12.9851),
        ((1, 1), (0.75, 0.75), 4.5132),
        ((2, 1), (0.5, 0.75), 10.8374),
        ((2, 1), (0.75, 0.5), 4.5141),
    ],
)
def test_dietzs_shape_factors(size, fraction, dietz):
    rectangle = box(1000 * np.array(size))
    well = wpjax.Layout(rectangle.size * fraction, 0.1, ref.BHP, skin=2.0)
    state = wpjax.solve(wpjax.RectangleField(rectangle, fluids("oil")[0], well))
    assert state.shape_factor == pytest.approx(dietz, rel=3e-3)  # his table has 4.5132 and 4.5141 for one figure


def test_gradients_hold_for_wells_on_one_line_in_a_square():
    def total(numbers):
        wells = wpjax.Layout(numbers[:8].reshape(4, 2), numbers[8], skin=numbers[9:13])
        return wpjax.productivity(wpjax.Rectangle(numbers[13:15], KH, PHIH, anisotropy=numbers[15]), wells).sum()

    numbers = np.array([500, 500, 500, 800, 503, 500, 0.5, 800, 0.1, 0, 1, -2, 3, 1000, 1000, 1.0])
    steps = 1e-5 * np.eye(16)
    differences = (jax.jit(jax.vmap(total))(np.vstack([numbers + steps, numbers - steps])).reshape(2, -1)).T @ np.array(
        [1, -1]
    )
    np.testing.assert_allclose(jax.jit(jax.grad(total))(numbers), differences / 2e-5, rtol=1e-5, atol=1e-10)


@given(st.integers(0, 10**6))
def test_rates_are_the_bounded_least_squares_even_in_a_huddle(seed):
    random = np.random.default_rng(seed)
    at = 1000 + 10 ** random.uniform(0.5, 2.5) * (np.indices((3, 2)).reshape(2, -1).T + 0.5 * random.random((6, 2)))
    matrix = np.asarray(wpjax.influence(BOX, wpjax.Layout(at, 0.1))) + np.diag(random.uniform(-1, 5, 6))
    cap, inertia = random.choice([0.0, 0.01, 0.05, np.inf, np.inf], 6), random.choice([0.0, 100.0], 6)
    drawdown = random.uniform(-0.2, 1, 6)
    found = jax.jit(rates)(Inflow(matrix, 0.0, inertia, cap), drawdown, np.ones(6, bool))
    np.testing.assert_allclose(found, other.rates(matrix, drawdown, cap, inertia), atol=1e-9)


def test_the_grid_converges_to_the_rectangle():
    """Gas, in anisotropic rock, with unequal flowing pressures."""
    gas, errors, demand = fluids("gas")[0], [], wpjax.Demand(2.6)
    at, own = SIZE * np.array([(0.3, 0.7), (0.7, 0.5), (0.5, 0.1)]), (ref.RW, AWKWARD.bhp, SKIN)
    for n in (15, 45):
        rectangle = dataclasses.replace(BOX, anisotropy=0.25, cells=(45, 45))
        exact = wpjax.solve(wpjax.RectangleField(rectangle, gas, wpjax.Layout(at, *own), demand))
        grid = wpjax.Grid((n, n, 1), *SIZE / n)
        reservoir = wpjax.discretise(grid, wpjax.Rock(2 * KH / 10, PHIH / 10, 10.0, ky=KH / 20))
        state = wpjax.solve(wpjax.Field(reservoir, gas, wpjax.Wells(wpjax.locate(grid, at), *own), demand))
        errors.append(np.abs(state.rate - exact.rate).max() / demand.rate)
    assert errors[1] < min(errors[0] / 3, 2e-3)
    np.testing.assert_allclose([state.in_place, state.mean_pressure], [exact.in_place, exact.mean_pressure], rtol=3e-4)
    assert np.median(np.abs(state.pressure / exact.pressure - 1)) < 3e-4


def test_oil_declines_exponentially_and_faster_after_an_infill_well():
    oil, times = fluids("oil")[0], np.array([0, 1, 100, 101, 3000, 1e6]) * u.day
    wells = wpjax.Layout(AT, ref.RW, ref.BHP, SKIN, start=np.array([0, 0, 100 * u.day]))
    run = wpjax.forecast(wpjax.RectangleField(BOX, oil, wells), times)
    before, after = (np.linalg.solve(RESISTANCE[:n, :n], np.ones(n)) / (ref.Oil.mu * ref.Oil.b) for n in (2, 3))
    holds = SIZE.prod() * PHIH * ref.Oil.c / ref.Oil.b
    decay = (before.sum() * np.minimum(times, times[2]) + after.sum() * np.maximum(times - times[2], 0)) / holds
    drawdown = (ref.INITIAL - ref.BHP) * np.exp(-decay)
    expected = drawdown[:, None] * np.where((times > times[2])[:, None], after, np.append(before, 0))
    np.testing.assert_allclose(run.well_rate, expected, rtol=1e-9, atol=1e-50)
    np.testing.assert_allclose(run.cumulative, holds * (drawdown[0] - drawdown), rtol=1e-8)
    assert run.plateau_end is None


def gas_field(wells=AWKWARD, rate=0.9, kh=KH):
    return wpjax.RectangleField(
        dataclasses.replace(BOX, kh=kh), fluids("gas")[0], wells, wpjax.Demand(rate, growth=0.03 / u.yr)
    )


def test_gas_follows_its_material_balance_through_starts_caps_and_shut_wells():
    gas, volume, times = fluids("gas")[1], SIZE.prod() * PHIH, np.array([1.0, 4, 15, 40, 150]) * u.yr
    field, first = gas_field(), gas.potential(ref.INITIAL)
    floors, inertia = gas.potential(AWKWARD.bhp), AWKWARD.turbulence / (2 * np.pi * KH)

    def potential(gone):
        return optimize.brentq(lambda at: gas.content(first) - gas.content(at) - gone, 0, 1.1 * first, rtol=1e-13)

    def able(mean, since):
        return other.rates(RESISTANCE, mean - floors, np.where(AWKWARD.start <= since, AWKWARD.max_rate, 0), inertia)

    def demand(time, _):
        return 0.9 * 1.03 ** (time / u.yr)

    run = wpjax.forecast(field, times)
    expected = other.decline(potential, volume, able, demand, AWKWARD.start, times)
    np.testing.assert_allclose(run.well_cumulative, expected, rtol=2e-5)
    assert run.well_rate[-1, 1] == 0 < run.well_rate[1, 1]
    # The first well alone falls short. The plateau starts with the second.
    end, short = float(run.plateau_end), integrate.quad(demand, 0, times[0], args=(0,))[0] - expected[0].sum()
    gone = integrate.quad(demand, 0, end, args=(0,))[0] - short
    assert able(potential(gone / volume), end).sum() == pytest.approx(demand(end, 0), rel=2e-5)


def test_gradients_of_the_decline_and_of_the_level():
    money = wpjax.Economics(1e6, 0.1 / u.yr, price=0.2, upkeep=1e5 / u.yr)

    def figures(scale):
        wells = dataclasses.replace(AWKWARD, at=AT * scale[0], bhp=AWKWARD.bhp * scale[1])
        field = gas_field(wells, 0.9 * scale[2], KH * scale[3])
        run = wpjax.forecast(field, jnp.array([60 * u.yr]), economics=money)
        return jnp.stack([run.npv, run.plateau_end, run.well_cumulative[0, 1], wpjax.solve(field).in_place])

    both = jax.jit(lambda scale: (figures(scale), jax.jacrev(figures)(scale)))
    values, slopes = both(np.ones(4))
    differences = np.array([both(1 + step)[0] - both(1 - step)[0] for step in 2e-3 * np.eye(4)]).T / 4e-3
    np.testing.assert_allclose(slopes / values[:, None], differences / values[:, None], atol=2e-4)


@pytest.mark.parametrize("name", ["oil", "gas"])
def test_stress_puts_the_permeabilitys_fall_into_the_potential(name):
    stress, (ours, theirs), p = 0.2 / u.MPa, fluids(name), np.linspace(ref.BHP, ref.INITIAL, 20001)
    if name == "oil":
        stressed = dataclasses.replace(ours, stress=stress)
    else:
        state = {"temperature": ref.T, "initial_pressure": ref.INITIAL, "standard": ref.STANDARD}
        stressed = wpjax.gas_from_table(ref.P, ref.Z, ref.Z_MU / ref.Z, **state, stress=stress)
    expected = integrate.cumulative_trapezoid(np.exp(-stress * (ref.INITIAL - p)), theirs.potential(p))
    potential = stressed.potential(p)
    np.testing.assert_allclose(potential[1:] - potential[0], expected, rtol=1e-5)
    np.testing.assert_allclose(stressed.pressure(potential), p, rtol=1e-7)
    np.testing.assert_allclose(stressed.content(potential), theirs.content(theirs.potential(p)), rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"at": AT * [1, -1]}, "well 0: it lies outside"),
        ({"at": np.array([AT[0], AT[1], AT[0] + 0.1])}, "well 2: it touches well 0"),
        ({"at": AT * [1, 0] + 0.05}, "touches the boundary"),
        ({"skin": SKIN - 8}, "well 2: a skin of -10.7"),
        ({"at": np.array([AT[0], AT[1], AT[0] + 5]), "skin": np.full(3, -5.0)}, "skins of wells 0 and 2"),
    ],
)
def test_a_faulty_layout_has_no_productivity_and_is_named(change, words):
    wells = dataclasses.replace(wpjax.Layout(AT, ref.RW, ref.BHP, SKIN), **change)
    assert np.isnan(wpjax.productivity(BOX, wells)).all()
    with pytest.raises(wpjax.InputError, match=words):
        wpjax.check(wpjax.RectangleField(BOX, fluids("oil")[0], wells))
