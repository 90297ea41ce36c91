"""Matching recovers the values from which an independent solver made the measurements."""

import csv
import dataclasses
import runpy
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import cases
import reference as ref
import wpjax
import wpjax_dsl
from wpjax.plan.match.unknowns import limits, noise_size, values_at

CELLS = [(0, 0), (3, 1), (1, 3), (3, 4)]
LAYERED = f"""\
grid cells=(4, 5, 3) step=(400, 300, 4) m
let base = 30 md
rock k=base * layer kz=0.01 md phi=0.1
region east where=i > 2 k=50 md phi=0.1
gas table="gas.csv" T={ref.T} K p={ref.INITIAL} Pa standard=(101325 Pa, 288.7 K)
wells rw=0.1 m bhp={ref.BHP} Pa
demand rate=7 sm3/s
"""
TRUE = {"base": 8 * ref.MD, "region.east.k": 3 * ref.MD, "region.east.phi": 0.22, "well.W2.skin": -1.5}


def observed(model, wells, rate):
    """(in place, rates, static pressures) by the reference."""
    in_place, potential, rates = model.solve(wells, rate)
    rows = [model.connections(well) for well in wells]
    return in_place, rates, [sum(c[3] * model.fluid.pressure(potential[c[0]]) for c in row) for row in rows]


def test_a_spec_recovers_rock_and_skin_and_later_studies_use_them(command):
    np.savetxt("gas.csv", np.c_[ref.P, ref.Z, ref.Z_MU], delimiter=",", header="p [Pa],z,zmu [Pa*s]", comments="")
    east, one = np.indices(cases.LAYERED)[0] >= 2, np.ones(cases.LAYERED)
    k = np.where(east, TRUE["region.east.k"], TRUE["base"] * np.arange(1, 4))
    model = ref.Model(cases.fluids("gas")[1], 400, 300, 4 * one, k, k, 0.01 * ref.MD * one, np.where(east, 0.22, 0.1))
    wells = [ref.Well(cell, skin=-1.5 * (n == 2)) for n, cell in enumerate(CELLS)]
    in_place, rates, pressures = observed(model, wells, 2.0)
    text = LAYERED + "".join(
        f"well W{n} cell=({i + 1}, {j + 1}) measured=({p} Pa, {q} sm3/s)\n"
        for n, ((i, j), q, p) in enumerate(zip(CELLS, rates, pressures, strict=True))
    )
    text += 'study solve name=first\nstudy match vary=(base, "region.east.k, region.east.phi", "well.W2.*in")\n'
    text = text.replace("7 sm3/s", "2 sm3/s") + "study solve"
    answer = command.json(text, "--out", "out", "--no-figures")
    first, fit, last = answer["studies"]
    assert [row["path"] for row in fit["fitted"]] == list(TRUE)
    estimates = [row["estimate"] for row in fit["fitted"]]
    assert [estimates[0]["unit"], estimates[1]["unit"]] == ["m^2", "m^2"]
    assert [estimates[0]["value"], estimates[1]["value"], *estimates[2:]] == pytest.approx(
        [*TRUE.values()], rel=1e-4, abs=0
    )
    assert fit["converged"] and fit["misfit"] < 1e-3 < 1 < fit["misfit_before"] and not fit["confounded"]
    assert [row["fitted"]["value"] for row in fit["residuals"]] == pytest.approx(np.c_[rates, pressures].ravel(), 1e-5)
    before = [row["before"]["value"] for row in fit["residuals"][::2]]
    assert [well["rate"]["value"] for well in first["wells"]] == pytest.approx(before)
    assert last["gas_in_place"]["value"] == pytest.approx(in_place, rel=1e-4)
    with Path("out/match-residuals.csv").open(encoding="utf-8-sig") as file:
        row = list(csv.DictReader(file))[1]
    assert (row["kind"], float(row["measured"]), row["unit"]) == ("pressure", pytest.approx(pressures[0]), "Pa")

    Path("script.py").write_text(command("compile", "field.wp")[1])
    names = runpy.run_path("script.py")
    assert [names[name].in_place for name in ("first", "solve")] == pytest.approx(
        [study["gas_in_place"]["value"] for study in (first, last)], rel=1e-9
    )
    loaded = wpjax_dsl.load("field.wp")
    assert loaded.parameters["base"] == loaded.value("base") == pytest.approx(TRUE["base"], rel=1e-4, abs=0)
    assert loaded(loaded.parameters).in_place == pytest.approx(in_place, rel=1e-4)
    assert wpjax.solve(loaded.field()).in_place == pytest.approx(in_place, rel=1e-4)


WELLS = [ref.Well(cell) for cell in [(0, 0), (2, 3), (4, 1), (6, 4), (6, 0)]]
MAPS = cases.rock_maps(cases.FLAT, 0)


def oil_field(factor, skin):
    field = cases.build("oil", cases.FLAT, WELLS)[0]
    rock = wpjax.Rock(factor * MAPS["kx"], MAPS["phi"], MAPS["h"], factor * MAPS["ky"])
    wells = dataclasses.replace(field.wells, skin=skin * np.eye(5)[0])
    return dataclasses.replace(
        field, reservoir=wpjax.discretise(wpjax.Grid(cases.FLAT, 400.0, 300.0), rock), wells=wells
    )


def oil_data(factor, skin):
    model = ref.Model(ref.Oil(), 400, 300, **MAPS | {key: factor * MAPS[key] for key in ("kx", "ky")})
    return np.array(observed(model, [dataclasses.replace(WELLS[0], skin=skin), *WELLS[1:]], cases.RATES["oil"])[1:])


@pytest.mark.parametrize(("start", "most"), [((1, 0), 50), ((300, 20), 50), ((0.01, -4), 50), ((1, 1), 1), ((1, 4), 4)])
def test_noisy_data_give_scipys_minimum_and_errors_within_bounds(start, most):
    data = oil_data(0.4, 3.0) * (1 + [[0.05], [0.01]] * np.random.default_rng(0).normal(size=(2, 5)))
    data[1, 2] = np.nan
    unknowns = wpjax.Unknown(start[0]), wpjax.Unknown(start[1], high=most, scale=3.0)
    found = wpjax.match(oil_field, unknowns, wpjax.Measured(*data))

    def residuals(x):
        return ((oil_data(np.exp(x[0]), x[1]) / data - 1) / [[0.05], [0.01]])[~np.isnan(data)]

    best = least_squares(residuals, [0, 0], bounds=(-5, [5, most]), xtol=1e-12, ftol=1e-12)
    assert found.converged and found.at_limit.tolist() == [False, most == 1]
    assert found.estimate == pytest.approx((np.exp(best.x[0]), best.x[1]), rel=1e-5)
    assert found.misfit == pytest.approx(np.sqrt(np.mean(best.fun**2)))
    error = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert found.low == pytest.approx((np.exp(best.x[0] - 2 * error[0]), best.x[1] - 2 * error[1]), rel=1e-4)


def test_a_batch_of_fits_under_vmap_recovers_each():
    true = np.array([(0.4, 3.0), (2.5, -1.0)])
    data, unknowns = np.array([oil_data(*each) for each in true]), (wpjax.Unknown(1.0), wpjax.Unknown(0.0, scale=3.0))
    found = jax.jit(jax.vmap(lambda seen: wpjax.match(oil_field, unknowns, wpjax.Measured(*seen)).estimate))(data)
    assert np.transpose(found) == pytest.approx(true, rel=1e-6)


def test_bad_arguments():
    data, good = oil_data(1, 0), (wpjax.Unknown(1.0), wpjax.Unknown(0.0, scale=3.0))
    for first in ({"start": 0}, {"start": np.nan}, {"start": 1, "high": 0.5}, {"start": 1, "smoothing": 2}):
        with pytest.raises(wpjax.InputError, match="unknown 0"):
            wpjax.match(oil_field, (wpjax.Unknown(**first), good[1]), wpjax.Measured(*data))
    for measured in (wpjax.Measured(*-data), wpjax.Measured(*np.nan * data), wpjax.Measured(*data, rate_error=0)):
        with pytest.raises(wpjax.InputError):
            wpjax.match(oil_field, good, measured)
    with pytest.raises(wpjax.InputError, match="skin"):
        wpjax.match(oil_field, (good[0], wpjax.Unknown(-30.0, scale=3.0)), wpjax.Measured(*data))


@jax.jit
def reached(unknowns, share, noise):
    low, high = limits(unknowns)
    return values_at(unknowns, jax.numpy.append(low + share * (high - low), noise))


@given(st.integers(0, 10**6), st.floats(0, 1), st.floats(0.01, 100))
def test_every_point_keeps_a_map_within_its_limits_and_keeps_its_zeros(seed, share, size):
    random = np.random.default_rng(seed)
    start = random.choice([0, 0.05, 0.2, 0.3], (3, 4, 2))
    unknowns = wpjax.Unknown(start, 0.01, 0.3), wpjax.Unknown(start, 0.01, 0.3, smoothing=2.0)
    for values in reached(unknowns, share, size * random.normal(size=noise_size(unknowns[1]))):
        assert ((values == 0) == (start == 0)).all()
        assert 0.01 - 1e-12 < values[start > 0].min() <= values.max() < 0.3 + 1e-12


FLAT = f"""\
grid cells=(7, 5) step=(400, 300) m
rock kh=100 md*m phih=2 m
oil mu=2 cP B=1.2 c=2e-9/Pa p={ref.INITIAL} Pa
wells rw=0.1 m bhp={ref.BHP} Pa
demand rate=10 sm3/d
"""


def test_a_smoothed_map_comes_close_to_the_true_one_between_the_wells(command):
    i, j, _ = np.indices(cases.FLAT)
    true, one = 100 * np.exp(0.3 * (i - 3) + 0.4 * np.cos(j / 2)), np.ones(cases.FLAT)
    wells = [ref.Well((i, j)) for i in (0, 3, 6) for j in (0, 2, 4)]
    _, rates, pressures = observed(ref.Model(ref.Oil(), 400, 300, one, *[true * ref.MD] * 3, 2 * one), wells, 4e-4)
    text = FLAT + "".join(
        f"well W{n} cell={(well.cell[0] + 1, well.cell[1] + 1)} measured=({q} sm3/s, {p} Pa)\n"
        for n, (well, q, p) in enumerate(zip(wells, rates, pressures, strict=True))
    )
    text += 'study match vary="rock.kh" smoothing=1200 m rate_error=0.5 % pressure_error=0.02 bar\nstudy solve'
    answer = command.json(text, "--set", "demand.rate=34.56 sm3/d", units="metric")
    fit, solved = answer["studies"]
    fitted = np.array(fit[fit["fitted"][0]["map"]]["value"]).T
    assert np.abs(np.log(fitted / true)).max() < 0.05 < 1 < np.abs(np.log(100 / true)).max()
    assert fit["fitted"][0]["estimate"] == {"value": pytest.approx(fitted.mean()), "unit": "md*m"}
    assert [well["rate"]["value"] for well in solved["wells"]] == pytest.approx(rates * ref.DAY, rel=0.005)
    assert 8 < fit["features"] < 17 and any("other maps fit as well" in text for text in answer["warnings"])


def test_what_the_rates_cannot_settle_or_fit_is_named(command):
    wells = "well A cell=(2, 3) measured=5 sm3/d\nwell B cell=(6, 3) measured=(3 sm3/d, 30 bar)\n"
    answer = command.json(FLAT + wells + 'study match vary="rock.kh, oil.mu, oil.c, well.B.skin" bounds=' + BOUNDS)
    (fit,), said = answer["studies"], " ".join(answer["warnings"])
    assert fit["confounded"] == [{"paths": "rock.kh, oil.mu"}]
    assert [row["determined"] for row in fit["fitted"]] == [False, False, False, True]
    assert fit["fitted"][2]["estimate"]["value"] == pytest.approx(2e-9, abs=0) and fit["fitted"][2]["low"] is None
    assert fit["rate"]["value"] == pytest.approx(8 / ref.DAY)
    for words in ("at their sum", "pressure of well B is", "`oil.mu` apart", "determine `oil.c`", "to a limit"):
        assert words in said


BOUNDS = "((10, 1000) md*m, (1, 4) cP, (1e-9, 1e-8) / Pa, (-3, 20))"
MEASURED = cases.SPEC.replace("(8, 5)", "(8, 5) measured=1 MMscfd").replace("study solve", "let edge = 3\nlet a = 2\n")


@pytest.mark.parametrize(
    ("old", "new", "study", "words"),
    [
        ("", "", 'vary="region.esat.kh"', "Did you mean `region.east.kh`?"),
        ("", "", 'vary="economics.well"', "not a number that the wells' rates and pressures follow"),
        ("x > 12000 ft", "i > edge", "vary=edge", "follow smoothly"),
        ("", "", 'vary="rock.kh, rock.*"', "named twice"),
        ("", "", 'vary=","', "names nothing"),
        ("kh=100", "kh=a * 50", 'vary="a,region.east.kh"', "`a` has no effect"),
        ("rw=3 in", "rw=3 in turbulence=0 d/Mscf", 'vary="wells.turbulence"', "first guess above zero"),
        ("", "", 'vary="rock.kh" bounds=(1, 10) md*ft', "starts outside"),
        ("", "", 'vary="rock.kh" bounds=(1, 1000) md', "not in a unit of"),
        ("", "", 'vary="rock.kh" bounds=(2, 1) md*ft', "a low number and a higher"),
        ("", "", 'vary="rock.kh" bounds=((1, 2), (1, 2))', "2 bounds for 1"),
        ("", "", 'vary="wells.skin" smoothing=1 km', "names none"),
        ("", "", 'vary="rock.kh" spread=2', "no effect without"),
        ("", "", 'vary="rock.kh" rate_error=5', "Write `%`"),
        ("", "", 'vary="rock.kh" pressure_error=5 psig', "gauge"),
        (" measured=1 MMscfd", "", 'vary="rock.kh"', "no measurement"),
        ("1 MMscfd", "0 MMscfd", 'vary="rock.kh"', "every measured rate is zero"),
        ("1 MMscfd", "1 MMscf", 'vary="rock.kh"', "cannot be a volume"),
        ("1 MMscfd", "(1, 2) MMscfd", 'vary="rock.kh"', "a second rate"),
    ],
)
def test_bad_specs(command, old, new, study, words):
    assert words in command.error(MEASURED.replace(old, new) + f"study match {study}", verb="check")


def test_check_fits_nothing(command, monkeypatch):
    monkeypatch.setattr("wpjax.plan.match.history.least_squares", None)
    text = MEASURED.replace("1 MMscfd", "6 MMscfd") + 'study match vary="rock.kh"\nstudy infill count=1'
    assert "add up to" in command.json(text, verb="check")["warnings"][0]
