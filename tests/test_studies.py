"""Forecasts, replays and the rest of Coats's method, from a spec."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from cases import SPEC
from promises import run_released
from wpjax import units as u

FORECAST = SPEC.replace("study solve", "study forecast until=40 yr")


def values(rows, key):
    return np.array([row[key]["value"] for row in rows])


def test_a_lease_gives_up_its_share_and_loses_what_its_well_does_not_take(command):
    answer = command.json(SPEC + "region west where=not east")
    study, initial = answer["studies"][0], answer["model"]["initial_gas"]["value"]
    east, west = study["regions"]
    assert east["production"] == study["wells"][1]["rate"]
    assert east["outflow"]["value"] == pytest.approx(5000 * u.Mscfd / 3 - east["production"]["value"])
    assert west["outflow"]["value"] == pytest.approx(-east["outflow"]["value"])
    assert values([east, west], "gas_in_place").sum() == pytest.approx(study["gas_in_place"]["value"])
    assert east["depletion"] == pytest.approx(1 - 3 * east["gas_in_place"]["value"] / initial)


@pytest.mark.parametrize(
    ("active", "cell", "dx", "dietz"),
    [
        ("true", (41, 41), 10, 30.8828),
        ("(i - 41)^2 + (j - 41)^2 < 40^2", (41, 41), 10, 31.62),
        ("i < 62 and j < 32", (31, 16), 620 / 61, 21.8369),
    ],
)
def test_dietzs_shape_factors(command, active, cell, dx, dietz):
    text = f"""grid cells=(81, 81) step=({dx}, 10) m active={active}
rock k=50 md h=10 m phi=0.2
oil mu=1 cP B=1.1 c=1e-4/bar p=300 bar
well A cell={cell} rw=0.1 m bhp=100 bar skin=3 turbulence=0.01 d/sm3
demand rate=100 sm3/d
study solve"""
    assert command.json(text)["studies"][0]["shape_factor"] == pytest.approx(dietz, rel=0.01)


def test_a_well_with_a_measured_curve_makes_what_the_curve_says(command):
    study = command.json(SPEC.replace("(8, 5)", "(8, 5) C=0.01 Mscf/d/psi^1.7 n=0.85"), units="field")["studies"][0]
    pressure = study["pressure"]["value"][0][4][7]
    assert study["wells"][1]["rate"]["value"] == pytest.approx(0.01 * (pressure**2 - 1000**2) ** 0.85)


def test_a_forecast_reports_rows_and_leaves_an_unreached_end_empty(command):
    study = command.json(FORECAST, units=None)["studies"][0]
    assert values(study["series"], "time").tolist() == pytest.approx(list(range(0, 41, 2)))
    np.testing.assert_allclose(values(study["wells"], "rates").sum(axis=0), values(study["series"], "rate"))
    assert 24 < study["plateau_end"]["value"] < 26
    assert command.json(FORECAST, "--set", "study.forecast.until=20 yr")["studies"][0]["plateau_end"] is None
    assert "not reached" in command("run", "field.wp", "--set", "study.forecast.until=20 yr")[1]


def test_a_demand_table_inline_in_a_file_or_by_dates(command):
    Path("times.csv").write_text("Time (d);Rate (MMscfd)\n1461;7,5\n0;5\n")
    Path("dates.csv").write_text("date,rate [Mscf/d]\n2030-01-01,5000\n2034-01-01,7500\n")
    for table in ("((0 yr, 5 MMscfd), (4 yr, 7.5 MMscfd))", '"times.csv"', '"dates.csv"'):
        series = command.json(FORECAST.replace("rate=5000 Mscf/d", f"table={table}"))["studies"][0]["series"]
        assert series[3]["cumulative"]["value"] == pytest.approx((4 * 5 + 2 * 7.5) * u.yr * u.MMscfd)
    Path("dates.csv").write_text("date,rate [Mscf/d]\n01/02/2030,5000\n")
    assert "dates.csv:2: `01/02/2030` is not a date with the year first" in command.error(Path("field.wp").read_text())


def test_growth_compounds_as_the_economics_do(command):
    for compounding, factor in (("annual", 1.05**2), ("continuous", np.exp(0.1))):
        answer = command.json(FORECAST, "--set=demand.growth=5 %/yr", f"--set=economics.compounding={compounding}")
        assert answer["studies"][0]["series"][1]["rate"]["value"] == pytest.approx(5 * u.MMscfd * factor)


def test_the_budget_example_from_the_command_and_from_its_script(command):
    study = run_released(command, "budget")["studies"][0]
    wells = [step for step in study["plan"] if step["cell"]]
    assert len(wells) == study["count"] < len(study["plan"])
    assert np.diff(values(wells, "time")).min() >= 0.999 * 180 * u.day
    assert study["best_count"] == study["counts"][values(study["counts"], "npv").argmax()]["count"]
    Path("script.py").write_text(command("compile", "field.wp")[1])
    assert runpy.run_path("script.py")["infill_replay"].present_cost == pytest.approx(study["present_cost"]["value"])


def test_without_the_replay_there_are_only_semi_steady_dates(command):
    study = command.json(SPEC.replace("solve", "infill count=1 replay=false"))["studies"][0]
    assert study["plan"][0]["time"] is study["plateau_end"] is study["present_cost"] is None


def test_grad_of_the_plateau_matches_rerunning(command):
    (gradient,) = command.json(FORECAST, "--of=plateau_end", "--wrt=rock.kh", verb="grad")["gradients"]
    up, down = (
        command.json(FORECAST, f"--set=rock.kh={kh} md*ft")["studies"][0]["plateau_end"]["value"] for kh in (303, 297)
    )
    assert gradient["elasticity"] == pytest.approx(np.log(up / down) / 0.02, rel=0.01)


def test_a_field_with_no_wells_yet_and_compression_below_the_gas_table(command):
    text = "\n".join(line for line in SPEC.splitlines() if not line.startswith(("well ", "study")))
    answer = command.json(text + "\ncompression bhp=400 psia cost=1 USD\nstudy infill count=2")
    first, squeeze, _ = answer["studies"][0]["plan"]
    assert (first["time"]["value"], first["compression"], squeeze["cell"]) == (0, None, None)
    assert any("below the gas table" in warning for warning in answer["warnings"])
