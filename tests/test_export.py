"""What `--out` hands to a spreadsheet and to a simulator. Decks are read here by a parser of the tests' own."""

import csv
import dataclasses
import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cases
import reference as ref
import wpjax
from wpjax import timeline, write_deck, write_schedule
from wpjax import units as u
from wpjax.io.export.deck import deck_text
from wpjax.io.export.grids import lattice
from wpjax.io.export.keywords import array, comment, deck_names
from wpjax.io.export.schedule import omissions, schedule_text
from wpjax.io.export.sheets import csv_text

DARCY = {"METRIC": 0.00852702, "FIELD": 0.00112712}  # the constants that simulators' manuals print
WELLS = [ref.Well((0, 1)), ref.Well((3, 3), skin=2.0, layers=(1, 2))]


def keywords(text):
    """[(keyword, records)], with repeat counts written out and defaults as None."""
    found = []
    for name, body in re.findall(r"(?m)^([A-Z]+)\n((?:[ /].*\n|\n)*)", re.sub(r"(?m)^--.*\n|--.*", "", text)):
        rows = [[]]
        for word in re.findall(r"'[^']*'|\S+", body):
            count, value = re.fullmatch(r"(?:(\d+)\*)?(.*)", word).groups()
            value = float(value) if re.match(r"-?\d", value) else value.strip("'") or None
            rows.append([]) if word == "/" else rows[-1].extend([value] * int(count or 1))
        found.append((name, [row for row in rows if row]))
    return found


def dated(text, keyword):
    """[(day, record)]."""
    day, found = 0.0, []
    for name, rows in keywords(text):
        day += sum(rows[0]) if name == "TSTEP" else 0
        found += [(day, row) for row in rows if name == keyword]
    return found


def sheet(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def faulted(fluid):
    """A layered field in which the columns at i = 2 stand one layer lower than those at i = 1."""
    field = cases.build(fluid, cases.LAYERED, WELLS)[0]
    pairs, joins = np.array(field.reservoir.pairs), np.array(field.reservoir.transmissibility)
    across = (pairs // 15 == (1, 2)).all(axis=1)
    joins[across & (pairs[:, 0] % 3 == 0)] = 0
    pairs[across & (pairs[:, 0] % 3 > 0), 1] -= 1
    return dataclasses.replace(
        field, reservoir=dataclasses.replace(field.reservoir, pairs=pairs, transmissibility=joins)
    )


@pytest.mark.parametrize(("system", "length", "barrel"), [("METRIC", 1, 1), ("FIELD", u.ft, u.bbl)])
def test_a_deck_of_uniform_rock_has_the_numbers_of_the_textbook(system, length, barrel):
    reservoir = wpjax.discretise(wpjax.Grid(cases.LAYERED, 400.0, 300.0), wpjax.Rock(50 * u.md, 0.2, 4.0, sw=0.25))
    oil, wells = wpjax.Oil(2 * u.cP, 1.25, 1e-9, 3e7), wpjax.Wells(np.array([[1, 2]]), 0.1, 1e7, 1.5)
    deck = dict(keywords(deck_text(timeline(wpjax.Field(reservoir, oil, wells, wpjax.Demand(1e-3)), [1e7]), system)))
    darcy = DARCY[system] * 50 / length
    np.testing.assert_allclose(deck["PORV"][0], 400 * 300 * 4 * 0.2 * 0.75 / barrel)
    np.testing.assert_allclose(deck["TRANX"][0][:4], np.array([1, 1, 1, 0]) * darcy * 300 * 4 / 400, rtol=1e-5)
    np.testing.assert_allclose(deck["TRANZ"][0][::20], np.array([1, 1, 0]) * darcy * 400 * 300 / 4, rtol=1e-5)
    factor = pytest.approx(darcy * 2 * np.pi * 4 / (np.log(0.14 * 500 / 0.1) + 1.5), rel=1e-5)
    assert [row[:8] for row in deck["COMPDAT"]] == [["W1", 2, 3, k, k, "OPEN", None, factor] for k in (1, 2, 3)]
    p, volume_factor, viscosity = np.reshape(deck["PVDO"], (-1, 3)).T
    p = p * (u.bar if system == "METRIC" else u.psi)
    np.testing.assert_allclose(1 / volume_factor, (1 + 1e-9 / 0.75 * (p - 3e7)) / 1.25)
    np.testing.assert_allclose(volume_factor * viscosity, 2.5)
    assert deck["GCONPROD"] == [["FIELD", "ORAT", pytest.approx(86.4 / barrel), None, None]]


def test_a_fault_comes_out_as_non_neighbour_connections():
    field = faulted("gas")
    deck = dict(keywords(deck_text(timeline(field, [1e8]))))
    assert {tuple(row[:6]) for row in deck["NNC"]} == {(2, j, k, 3, j, k - 1) for j in range(1, 6) for k in (2, 3)}
    assert not any(deck["TRANX"][0][1::4])
    total = sum(sum(deck[f"TRAN{axis}"][0]) for axis in "XYZ") + sum(row[6] for row in deck["NNC"])
    assert total == pytest.approx(field.reservoir.transmissibility.sum() / u.md * DARCY["METRIC"], rel=1e-5)


@pytest.mark.skipif(not shutil.which("flow"), reason="needs OPM Flow")
@pytest.mark.parametrize(("fluid", "system"), [("gas", "FIELD"), ("oil", "METRIC")])
def test_flow_runs_a_faulted_deck_and_agrees(fluid, system, tmp_path):
    resfo, field = pytest.importorskip("resfo"), faulted(fluid)
    end = float(wpjax.forecast(field, np.array([300 * u.yr])).plateau_end)
    write_deck(tmp_path / "A.DATA", timeline(field, np.linspace(0, 1.2 * end, 121), names=["it's", "15/9-F-1"]), system)
    subprocess.run(["flow", "A.DATA", "--threads-per-process=1"], cwd=tmp_path, check=True, capture_output=True)
    names = [name.decode().strip() for name in dict(resfo.read(tmp_path / "A.SMSPEC"))["KEYWORDS"]]
    table = np.array([data for key, data in resfo.read(tmp_path / "A.UNSMRY") if key.strip() == "PARAMS"])
    time, rate = (table[:, names.index(name)] for name in ("TIME", f"F{fluid[0].upper()}PR"))
    assert rate[0] == pytest.approx(cases.RATES[fluid] * u.day / (u.Mscf if fluid == "gas" else 1), rel=1e-5)
    assert time[rate > 0.9999 * rate[0]].max() * u.day == pytest.approx(end, rel=0.011)


def test_a_schedule_follows_the_plan_and_the_demand():
    field = cases.build("gas", cases.LAYERED, WELLS)[0]
    field = dataclasses.replace(field, demand=wpjax.Demand(np.array([1.0, 0, 2]), times=np.array([0, 40, 45]) * u.day))
    sites = wpjax.Wells(np.array([[1, 1], [2, 4]]), 0.1, 80 * u.bar, turbulence=1e-3 * u.day, max_rate=500 / u.day)
    steps = {"order": [1, 2, 0], "dates": np.array([10, 25, np.inf]) * u.day}
    plan = timeline(field, [50 * u.day], sites=sites, compression=wpjax.Compression([30 * u.bar], 1.0), **steps)
    text = schedule_text(plan, to_map=lambda xy: xy + (5e5, 6e6))  # noqa: RUF005
    assert [(day, row[0], row[2:4]) for day, row in dated(text, "WELSPECS")][2:] == [(10, "NEW1", [3, 5])]
    assert dated(text, "COMPDAT")[-1][1][11] == pytest.approx(1e-3)
    controls = [(day, row[1], row[5], row[8]) for day, row in dated(text, "WCONPROD") if row[0] == "NEW1"]
    assert controls == [(10, "OPEN", 500, 80), (25, "OPEN", 500, 30), (40, "STOP", None, 30), (45, "OPEN", 500, 30)]
    assert [(day, row[4]) for day, row in dated(text, "GCONPROD")] == [(0, 86400), (45, 172800)]
    assert dated(text, "TSTEP")[-1][0] == 50
    assert re.search(r"NEW1 +501000.00 +6001350.00", text)
    late, turbulent = omissions(plan)
    assert ("opens later: NEW2" in late, "turbulence of NEW1" in turbulent) == (True, True)


def test_a_growing_demand_keeps_its_volume_and_a_curve_is_warned_of(tmp_path):
    field = cases.build("gas", cases.LAYERED, [WELLS[0], ref.Well((3, 3), curve=(1e-12, 0.8))])[0]
    field = dataclasses.replace(field, demand=wpjax.Demand(1.0, 0.2 / u.yr))
    (said,) = write_schedule(tmp_path / "s.inc", timeline(field, np.array([1, 2, 3]) * u.yr))
    assert re.search("no back-pressure curve.* W2", said)
    total = sum(row[4] for _, row in dated((tmp_path / "s.inc").read_text(), "GCONPROD"))
    assert total == pytest.approx(86400 * (1.2**3 - 1) / np.log(1.2))


@pytest.mark.parametrize(
    "wrong", [{"times": [np.inf]}, {"times": []}, {"names": ["A"]}, {"order": [0]}, {"dates": [1]}]
)
def test_a_faulty_timeline_is_refused(wrong):
    with pytest.raises(wpjax.InputError, match=next(iter(wrong))):
        timeline(cases.build("gas", cases.LAYERED, WELLS)[0], **{"times": [1e8]} | wrong)


@given(st.lists(st.text(max_size=12) | st.sampled_from(["A", "a", "A_2", "FIELD", "a--b", "W*", "long name 1"])))
def test_no_name_can_break_a_deck(names):
    labels = deck_names(names)
    assert all(re.fullmatch(r"\w[\w./+-]{0,7}", label, re.ASCII) and "--" not in label for label in labels)
    assert len({"FIELD", *map(str.upper, labels)}) == len(names) + 1
    assert deck_names(labels) == labels
    assert all(re.fullmatch(r"-- [ -~]{0,120}", line) for line in comment(*names).splitlines())


@given(st.lists(st.text("=+-@ \t\r\n,;\"'aé1", min_size=1), min_size=1, max_size=4))
def test_no_name_becomes_a_formula(names):
    (row,) = csv.reader(io.StringIO(csv_text([[*names, -1.5, np.inf]]).removeprefix("\ufeff"), newline=""))
    assert row[-2:] == ["-1.5", ""]
    for name, field in zip(names, row[:-2], strict=True):
        assert field in (name, f"'{name}")
        assert not field.lstrip().startswith(tuple("=+-@"))


@given(st.lists(st.sampled_from([0.0, 1.0]) | st.floats(-1e30, 1e30), min_size=1, max_size=60))
def test_an_array_survives_its_repeat_counts(values):
    text = array("A", values)
    np.testing.assert_allclose(dict(keywords(text))["A"][0], values, rtol=1e-9)
    assert max(map(len, text.splitlines())) <= 132


def test_a_lattice_over_a_turned_grid_finds_the_column_of_each_node():
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    corners = np.moveaxis(np.indices((6, 4)), 0, -1)[:, :, None] + np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    found, spans = lattice(corners * (50, 20) @ turn + 1e6)
    nodes = np.stack(np.meshgrid(*map(np.linspace, *spans.T, found.shape), indexing="ij"), axis=-1)
    i, j = np.moveaxis(np.floor((nodes - 1e6) @ turn.T / (50, 20)), -1, 0)
    np.testing.assert_array_equal(found, np.where((i >= 0) & (i < 6) & (j >= 0) & (j < 4), 4 * i + j, -1))


def test_out_writes_every_table_and_map_as_the_json_has_it(command):
    text = cases.SPEC.replace("W1", '"=Süd\'s"').replace("step=2000 ft", "step=2000 ft active=i + j > 2")
    answer = command.json(text + "study infill count=2 replay=false", "--out", "o", "--no-figures", units="field")
    solve, infill = answer["studies"]
    first = sheet("o/solve-wells.csv")[0]
    assert (first["name"], first["i"]) == ("'=Süd's", "5")
    assert float(first["rate [Mscf/d]"]) == pytest.approx(solve["wells"][0]["rate"]["value"])
    assert sheet("o/solve-regions.csv")[0]["name"] == "east"
    summary = {row["figure"]: row for row in sheet("o/solve-summary.csv")}["gas_in_place"]
    assert (float(summary["value"]), summary["unit"]) == pytest.approx(tuple(solve["gas_in_place"].values()))
    assert "--out: A deck's names are up to 8 plain characters, so there =Süd's is _Sud_s." in answer["warnings"]

    for study, key in ((solve, "pressure"), (infill, "gain")):
        values, stem = np.ravel(study[key]["value"])[1:], f"o/{study['name']}-{key}"
        grdecl = dict(keywords(Path(f"{stem}.grdecl").read_text()))[key.upper()][0]
        np.testing.assert_allclose(grdecl, [0, *values])
        np.testing.assert_allclose(np.loadtxt(f"{stem}.gslib", skiprows=3), [-999, *values])
        np.testing.assert_allclose(wpjax.read_map(f"{stem}.gslib", (9, 9, 1)).T.ravel(), [np.nan, *values])
        surfer = np.array(Path(f"{stem}.grd").read_text().split()[1:], float)
        np.testing.assert_allclose(np.delete(surfer, [6, 7]), [9, 9, 1e3, 17e3, 1e3, 17e3, 1.70141e38, *values])

    planned = [(pytest.approx(step["semi_steady_time"]["value"]), step["cell"]) for step in infill["plan"]]
    for name in ("schedule.inc", "deck.DATA"):
        assert [(day, row[2:4]) for day, row in dated(Path(f"o/infill-{name}").read_text(), "WELSPECS")][2:] == planned
    assert float(sheet("o/infill-positions.csv")[-1]["x [ft]"]) == 2000 * planned[-1][1][0] - 1000


def test_a_horizontal_well_opens_the_cells_that_it_crosses(command):
    text = "grid cells=(9, 9) step=(20, 20, 5) m\nnet where=j == 4 and i > 2 and i < 8\nwells rw=0.1 m\n"
    command.json(text + "study cover count=1 radius=5 m length=80 m", "--out", "o")
    rows = dict(keywords(Path("o/cover-schedule.inc").read_text()))["COMPDAT"]
    assert sorted(row[1:5] for row in rows) == [[i, 4, 1, 1] for i in range(3, 8)]
    assert (rows[0][8], rows[0][12]) == (0.2, "X")
    assert np.nansum(wpjax.read_map("o/cover-objects.gslib", (9, 9, 1))) == 5
    assert (sheet("o/cover-positions.csv")[0]["x [m]"], sheet("o/cover-wells-table.csv")[0]["new"]) == ("90.0", "true")
