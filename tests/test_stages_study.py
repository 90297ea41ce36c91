"""`study stages`, from the command."""

import csv
from pathlib import Path

import numpy as np
import pytest

import wpjax_dsl
from wpjax import units as u

SPEC = """\
tank oil=5e7 sm3 c=2e-4/bar discovery=240 bar p=235 bar influx=(5, 4, 3) sm3/d/bar
    water=100 sm3/d injection=(0, 0, 400) sm3/d
wells bhp=140 bar productivity=7 sm3/d/bar count=1
plant capacity=500 sm3/d cost=(3e7, 2e7, 2e7) EUR size=2000 sm3/d smallest=400 sm3/d
demand rate=1100 sm3/d floor=10 % penalty=0.3 EUR*d/sm3^2
economics price=(250, 450, 400) EUR/sm3 opex=60 EUR/sm3 well=1e7 EUR upkeep=2e5 EUR/yr discount=8 %/yr
study stages count=3 step=1 yr drilling=2
"""


def column(rows, key):
    return np.array([row[key]["value"] if isinstance(row[key], dict) else row[key] for row in rows])


def test_the_thesis_field_has_the_rates_of_its_half_years_in_quarter_years_too(command):
    influx = np.repeat([2382, 2067, 1829, 1652, 1523, 1427, 1354, 1300, 1260, 1230], 2).tolist()
    spec = Path("stages.wp").read_text().replace("count=10 step=0.5 yr", "count=20 step=3 month")
    (study,) = command.json(spec, "--set", f"tank.influx={(*influx,)} bpd/psi")["studies"]
    rate, wells, capacity = (column(study["stages"], key) for key in ("rate", "wells", "capacity"))
    demand = 85_000 * np.exp(0.02 * np.arange(20))
    table_4 = [85_100, 88_600, 92_300, 95_800, 99_700, 103_000, 108_000, 112_000, 117_000]
    assert rate / u.bpd == pytest.approx(demand, rel=1e-9)
    assert rate[:18:2] / u.bpd == pytest.approx(table_4, rel=0.008)
    assert capacity / u.bpd == pytest.approx([85_000] + [135_000] * 19)
    assert (wells == np.ceil(demand / 10.2 / (column(study["stages"], "pressure") / u.psi - 2200))).all()
    assert study["profit"]["value"] == pytest.approx(demand.mean() * 5 * 365.25 - 3 * 240e3 - 5e5 / 3**0.6, rel=1e-9)


def test_every_key_reaches_the_plan_and_its_files(command):
    (study,) = command.json(SPEC, "--out", "out", units=None)["studies"]
    rate, wells, capacity, pressure = (
        column(study["stages"], key) for key in ("rate", "wells", "capacity", "pressure")
    )
    influx, before = np.array([5, 4, 3]), np.append(235, pressure[:-1])
    rest = 240 - (rate + 100 - [0, 0, 400]) / influx
    assert pressure == pytest.approx(rest + (before - rest) * np.exp(-influx * 365.25 / 1e4), rel=1e-12)
    running = 365.25 * (np.array([190, 390, 340]) * rate - 0.3 * np.maximum(rate - 1100, 0) ** 2) - 2e5 * wells
    capital = (
        1e7 * np.diff(wells, prepend=1) + [3e7, 2e7, 2e7] * (np.diff(capacity, prepend=500).round(9) / 2000) ** 0.6
    )
    assert study["profit"]["value"] == pytest.approx((running / 1.08**0.5 - capital) @ 1.08 ** -np.arange(3.0))
    assert rate.max() > 1100
    assert np.diff(wells, prepend=1).max() == 2
    assert study["stepwise_profit"]["value"] < 0.99 * study["profit"]["value"]

    plan, policy = (
        list(csv.DictReader(Path(f"out/stages-{n}.csv").read_text().splitlines())) for n in ("stages", "policy")
    )
    assert [float(row["rate [sm3/d]"]) for row in plan] == pytest.approx(rate)
    assert {row["stage"] for row in policy} == {"1", "2", "3"}
    for row in (row for row in policy if row["wells"]):
        assert 0 <= int(row["wells"]) - int(row["from_wells"]) <= 2
        assert (
            110 - 1e-6
            <= float(row["rate [sm3/d]"])
            <= int(row["wells"]) * 7 * (float(row["from_pressure [bar]"]) - 140)
        )


def test_the_script_prints_the_same_profit(command, capsys):
    profit = command.json(SPEC)["studies"][0]["profit"]["value"]
    exec(command("compile", "field.wp")[1], {})
    assert float(capsys.readouterr().out.split()[2]) == pytest.approx(profit, rel=1e-12)


def test_gradients_match_solving_again(command):
    paths = ["economics.price", "plant.cost", "tank.influx", "tank.oil"]
    found = command.json(SPEC, "--of", "profit", "--wrt", ",".join(paths), verb="grad")["gradients"]
    model = wpjax_dsl.load("field.wp")
    for path, gradient in zip(paths, found, strict=True):
        key = f" {path.split('.')[1]}="
        low, high = (command.json(SPEC.replace(key, f"{key}{factor} * "))["studies"][0] for factor in (0.999, 1.001))
        profits = np.array([low["profit"]["value"], high["profit"]["value"]])
        assert gradient["elasticity"] == pytest.approx(np.diff(profits)[0] / 0.002 / profits.mean(), rel=1e-4)
        assert abs(gradient["elasticity"]) > 1e-3
        if path == "tank.oil":  # it is in no term of the profit, and acts only through the rates
            moved = model({path: 1.001 * model.value(path)})
            assert np.asarray(moved.rate) == pytest.approx(column(high["stages"], "rate"), rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(5, 4, 3)", "(5, 4)", "field.wp:1:64: error: `influx` has 2 values, but there are 3 stages"),
        ("(3e7, 2e7, 2e7)", "(1, 2, 3, 4)", "field.wp:4:31: error: `cost` has 4 values, but there are 3 stages"),
        ("floor=10 %", "floor=(10, 10, 100) % growth=90 %/yr", "floor of 3,971 sm3/d in stage 3"),
        ("bhp=140 bar", "bhp=236 bar", "field.wp:3:11: error: the wells' flowing pressure"),
        ("EUR*d/sm3^2", "EUR/sm3", "such as `EUR*d/bbl^2`"),
        ("water=", "gas_cap=0.2 water=", "`gas_cap` is for a tank with a `table`"),
        ("c=2e-4/bar", 'table="gas_cap_oil.csv"', "Add `produced=`"),
        ("c=2e-4/bar", 'table="gas_cap_oil.csv" gor=120', "`gor` needs a unit"),
        (
            "c=2e-4/bar discovery=240 bar p=235",
            'table="gas_cap_oil.csv" p=260',
            "Extend it to cover 140 bar to 260 bar",
        ),
        ("discount=", "horizon=10 yr discount=", "the stages last 3 yr"),
        (" productivity=7 sm3/d/bar", "", "`wells` needs `productivity`"),
    ],
)
def test_a_fault_is_named_before_anything_is_solved(command, old, new, words):
    assert words in command.error(SPEC.replace(old, new), verb="check")


def test_what_is_ignored_or_doubtful_is_said(command):
    spec = (
        SPEC.replace("count=1", "count=1 skin=3").replace("oil=5e7", "oil=1e6").replace("(5, 4, 3)", "(500, 400, 300)")
    )
    ignored, doubtful = command.json(spec)["warnings"]
    assert "`skin` has no effect" in ignored
    assert "more than there is" in doubtful
    grid = Path("two_wells.wp").read_text().replace("demand ", "demand floor=0.5 ")
    assert "`floor` has no effect without" in command.json(grid, verb="check")["warnings"][0]


def test_deciding_stage_by_stage_can_fail_the_floor(command):
    spec = SPEC.replace("floor=10 %", "floor=(0, 0, 100) %").replace("oil=5e7", "oil=2e7").replace("(250,", "(900,")
    (study,) = command.json(spec)["studies"]
    assert (study["stepwise_profit"], study["stepwise_fails"]) == (None, 3)
    assert column(study["stages"], "rate")[2] * u.d >= 1100 * (1 - 1e-9)
