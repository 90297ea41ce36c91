"""The tank, its table and the thesis's formulas, against the differential equations and hand arithmetic."""

import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import wpjax
from stages_reference import BG, BO, BPD, ROWS, RS, TABLE, tracy
from wpjax import units as u

RATES, WATER, INJECTION = np.array([[9e3, 0, 14e3], [500, 800, 2e3], [0, 6e3, 1e3]])
PSI = {"discovery": 3500 * u.psi, "water": WATER * BPD, "injection": INJECTION * BPD}


def integrate(slope, start):
    """The state at the end of each of three years."""
    ends = [start]
    for k in range(3):
        ends.append(solve_ivp(slope, (0, 365.25), ends[-1], args=(k,), method="LSODA", rtol=1e-10, atol=1e-8).y[:, -1])
    return np.array(ends[1:]).T


def linear(influx):
    return wpjax.Tank(
        9e8 * u.bbl, pressure=3400 * u.psi, compressibility=1e-5 / u.psi, influx=influx * BPD / u.psi, **PSI
    )


def on_table(influx):
    rest = {"gas_cap": 0.3, "gor": np.array([700, 900, 1300]) * u.scf / u.bbl, "produced": 2e6 * u.bbl}
    return wpjax.Tank(6e7 * u.bbl, pressure=3400 * u.psi, table=TABLE, influx=influx * BPD / u.psi, **PSI, **rest)


@pytest.mark.parametrize("influx", [(0, 0, 0), (1e-9, 1e-5, 3), (20, 5e4, 0)])
def test_the_tank_and_the_rate_equation_solve_their_differential_equations(influx):
    tank, wells = linear(np.array(influx)), np.array([2, 0, 7])

    def falling(rate):
        return lambda _, p, k: (influx[k] * (3500 - p) - rate(p, k) - WATER[k] + INJECTION[k]) / 9e3

    (held,), (free,) = (
        integrate(falling(rate), [3400.0]) for rate in (lambda _, k: RATES[k], lambda p, k: 3 * wells[k] * (p - 2000))
    )
    assert wpjax.tank_pressure(tank, RATES * BPD, u.yr) / u.psi == pytest.approx(held, rel=1e-8)
    rate = wpjax.tank_rate(tank, wells, 3 * BPD / u.psi, 2000 * u.psi, u.yr)
    assert rate / BPD == pytest.approx(3 * wells * (free - 2000), rel=1e-7)


@pytest.mark.parametrize(("influx", "psi"), [(0, 1e-3), (8, 0.02), (3000, 0.02)])
def test_the_balance_follows_appendix_b_through_the_bubble_point(influx, psi):
    gor = (700, 900, 1300)

    def slope(_, state, k):
        p, oil, gas = state
        _, f, h = tracy(p, 0.3)
        de, df, dh = (np.array(tracy(p + 1e-4, 0.3)) - tracy(p - 1e-4, 0.3)) / 2e-4
        net = RATES[k] * (f + gor[k] * h) + WATER[k] - INJECTION[k] - influx * (3500 - p)
        return net / (6e7 * de - oil * df - gas * dh), RATES[k], RATES[k] * gor[k]

    expected = integrate(slope, [3400.0, 2e6, 2e6 * 700])[0]
    assert influx > 100 or expected.min() < 3200
    assert wpjax.tank_pressure(on_table(float(influx)), RATES * BPD, u.yr) / u.psi == pytest.approx(expected, abs=psi)


@settings(max_examples=15)
@given(st.lists(st.floats(0, 1e4), min_size=3, max_size=3), st.integers(0, 2), st.floats(0, 100))
def test_more_oil_never_leaves_more_pressure(rates, stage, influx):
    before, after = (
        wpjax.tank_pressure(on_table(influx), (rates + extra * np.eye(3)[stage]) * BPD, u.yr) for extra in (0, 100)
    )
    assert (after[:stage] == before[:stage]).all()
    assert (after[stage:] < before[stage:]).all()


def test_a_pressure_off_the_table_or_of_an_unsound_tank_is_not_a_number():
    assert np.isnan(wpjax.tank_pressure(linear(np.array([1, -1, 1])), RATES * BPD, u.yr)).all()
    pressure = wpjax.tank_pressure(on_table(0.0), np.array([9e3, 9e4, 0]) * BPD, u.yr)
    assert np.isnan(pressure).tolist() == [False, True, True]


@pytest.mark.parametrize("make", [linear, on_table])
def test_gradients_match_differences_even_without_influx(make):
    def last(x):
        tank = make(x[0])
        return wpjax.tank_pressure(dataclasses.replace(tank, oil=tank.oil * x[1]), RATES * BPD * x[2], u.yr)[-1]

    x = np.array([0.0, 1.0, 1.0])
    differences = [float(4 * last(x + h) - 3 * last(x) - last(x + 2 * h)) / 2e-4 for h in 1e-4 * np.eye(3)]
    assert np.asarray(jax.grad(last)(x)) == pytest.approx(differences, rel=1e-6)


def test_the_thesis_profit_is_as_printed():
    costs = {"price": 2, "opex": 1, "well_cost": 240e3, "unit_cost": 3e5, "penalty": 0.0022}
    profit = wpjax.thesis_profit(
        [85e3, 90e3, 80e3], [1300, 1250, 1280], [5e4, 6e4, 8e4], demand=88e3, productivity=10, step=180, **costs
    )
    first = 87_500 * 180 - (7.2 - 85 / 13) * 240e3 - (1.5 - 1.7) * 3e5 - 0.0022 * 2000**2 * 180
    second = 85_000 * 180 - (6.25 - 7.2) * 240e3 - (1 - 1.5) * 3e5 - 0.0022 * 8000**2 * 180
    assert np.asarray(profit) == pytest.approx([first, second], rel=1e-12)


def write_table(path, heading="p [psia],Bo,Rs [scf/stb],Bg [rb/scf]", rows=None):
    rows = np.column_stack([ROWS, BO, RS, BG]).tolist() if rows is None else rows
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
    return path


@settings(max_examples=15)
@given(st.permutations(range(len(ROWS))), st.sampled_from(["", 0, "N/A"]))
def test_a_table_may_be_metric_in_any_order_and_lack_bg_above_the_bubble_point(tmp_path_factory, order, blank):
    rows = np.column_stack([TABLE.pressure / 1e5, TABLE.rs, BO, TABLE.bg]).tolist()
    rows = [[*rows[k][:3], blank if ROWS[k] > 3200 else rows[k][3]] for k in order]
    heading = "Pressure (bar),Rs (sm3/sm3),Bo (rm3/sm3),Bg (rm3/sm3)"
    found = wpjax.read_oil_table(write_table(tmp_path_factory.getbasetemp() / "oil.csv", heading, rows))
    for name, column in vars(TABLE).items():
        assert getattr(found, name) == pytest.approx(column)


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("p [psia],Bo,Rs [scf/stb],Bg [rb/Mscf]", "oil.csv:2: no gas has this Bg"),
        ("p [psia],Bo,Rs [Mscf/stb],Bg [rb/scf]", "oil.csv:2: Rs is negative, or more"),
        ("p [psia],Bo,Rs,Bg [rb/scf]", "`Rs` has no unit"),
        ("p [psia],Rs [scf/stb],Bo,Bg [rb/scf]", "oil.csv:2: Bo is not between"),
        ("p [psia],Bo,Rs [scf/stb],z", "no column `Bg`"),
    ],
)
def test_a_table_in_the_wrong_units_is_refused(tmp_path, heading, words):
    with pytest.raises(wpjax.InputError, match=words):
        wpjax.read_oil_table(write_table(tmp_path / "oil.csv", heading))
