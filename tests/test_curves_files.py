"""Curves tables, TOUGH2 and AUTOUGH2 listings, and GENER blocks."""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hot_water as exact
import wpjax
from hot_water import HORIZON, NAMES, SITES
from wpjax import units as u

TIMES = [HORIZON * np.linspace(0, 1, 6) ** (1 + main / 4) for main in range(SITES)]
CURVES = exact.curves(TIMES)


def rows(sign=1):
    for main, well, k in np.ndindex(CURVES.flow.shape):
        flow = sign * CURVES.flow[main, well, k] / (1 if main == well else 1e6)
        yield f"{NAMES[main]},{NAMES[well]},{TIMES[main][k] / u.day:.10g},{flow:.10g},{exact.ENTHALPY[well]}"


def read(folder, lines, heading="main,well,time [d],flow [kg/s],enthalpy [J/kg]", **options):
    (folder / "runs.csv").write_text("\n".join([heading, *lines]))
    return wpjax.read_curves(folder / "runs.csv", **{"scale": 1e6, "horizon": HORIZON} | options)[0]


def assert_same(found, tolerance=1e-8):
    order = np.argsort(found.names)
    assert found.time[order] == pytest.approx(CURVES.time, rel=tolerance)
    assert found.flow[order][:, order] == pytest.approx(CURVES.flow, rel=tolerance)
    assert found.enthalpy[order][:, order] == pytest.approx(CURVES.enthalpy, rel=tolerance)


def test_a_table_in_any_order_sign_and_dialect(tmp_path):
    assert_same(read(tmp_path, np.random.default_rng(0).permutation([*rows(-1), next(rows(-1))])))
    european = [line.replace(",", ";").replace(".", ",") for line in rows()]
    assert_same(read(tmp_path, european, "TOUGH2 runs\nMain;Well;Time;Flow;Enthalpy\n;;D;KG/S;J/KG"))


def test_flows_in_tonnes_an_hour(tmp_path):
    found = read(tmp_path, rows(), "main,well,time (d),flow (t/h),enthalpy (J/kg)")
    assert found.flow == pytest.approx(CURVES.flow / 3.6)


def test_wells_of_one_run_may_have_their_own_times(tmp_path):
    found = read(tmp_path, [line for line in rows() if not line.startswith(f"A,B,{TIMES[0][2] / u.day:.10g}")])
    assert found.flow[0, 1, 2] == pytest.approx(CURVES.flow[0, 1, [1, 3]].mean())


def test_a_missing_time_zero_is_filled_from_the_least_disturbed_run(tmp_path):
    found = read(tmp_path, [re.sub("^(.,.),0,", r"\1,30,", line) for line in rows()])
    assert found.flow[:, :, 0] == pytest.approx(CURVES.flow[:, :, 0])
    assert "as late as day 30" in found.cautions[0]


@pytest.mark.parametrize(
    ("pattern", "replacement", "words"),
    [
        ("^C,.*", "", "runs.csv: the run with C as its main well is missing"),
        ("^B,D,.*", "", "runs.csv: in the run of main well B, well D is missing as an observer"),
        ("^B,D,9131.*", "", "runs.csv: in the run of main well B, well D ends at 18.915 yr, shorter than"),
        ("^B,D,0,.*", "", "well D starts at 3.3437 yr"),
        ("^(B,D,9131.25),[^,]*", r"\1,*******", "runs.csv:61: in the run of main well B, the flow of well D is not a"),
        ("^(A,A,0),[^,]*", r"\1,", "runs.csv:2: in the run of main well A, the flow of well A is not a"),
        ("^B,D,9131.25", "B,D,0", "well D has this time twice"),
        ("^(B,D,0),[^,]*", r"\1,0", "well D has no flow at its first time"),
        ("^(B,D,[^,]*),", r"\1,-", "well D starts with a flow of the other sign"),
        ("^(B,D,.*)", r"\1e3", "well D has an enthalpy outside"),
        ("^B,D,0,", "B,,0,", "column `well` is empty"),
    ],
)
def test_a_faulty_table_names_the_file_and_the_well(tmp_path, pattern, replacement, words):
    with pytest.raises(wpjax.InputError, match=re.escape(words)):
        read(tmp_path, [re.sub(pattern, replacement, line) for line in rows()])


@settings(max_examples=25)
@example([";", "1", "=", "@", "11", "111"])
@given(
    st.lists(st.text("aZé 1.,;|#='\"+-@", min_size=1, max_size=6), min_size=SITES, max_size=SITES, unique_by=str.strip)
)
def test_any_names_come_back_and_none_is_a_formula(names):
    names = tuple(name.strip() or "well" for name in names)
    text = wpjax.curves_table(wpjax.Curves(names, CURVES.time, CURVES.flow, CURVES.enthalpy))
    assert not re.search(r'(?m)^"?[-=+@]', text)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "curves.csv").write_text(text, encoding="utf-8")
        (found,) = wpjax.read_curves(path)
    assert found.names == names
    assert found.flow == pytest.approx(CURVES.flow)


def fortran(value):
    digits, exponent = f"{abs(value):.4E}".split("E")
    return f"{'-' * bool(value < 0)}0.{digits.replace('.', '')}E{int(exponent) + bool(value):+03d}".rjust(12)


def listing(main, simulator):
    """The printouts of one run, with an upflow and an old well besides the candidates."""
    text = " a synthetic run\n     PROBLEM TITLE:  a synthetic run\n\n"
    for k, time in enumerate(TIMES[main]):
        flows = -CURVES.flow[main, :, k] / np.where(np.arange(SITES) == main, 1, 1e6)
        names = [f"WP0 {well + 1}" for well in range(SITES)] + ["UPF 1", "OLD 1"]
        sources = enumerate(zip(names, [*flows, 30.0, -20.0], [*exact.ENTHALPY, 1e6, 9e5], strict=True), 1)
        rates = "".join(
            f"    AA  {n}     {name}{n:10d}      {fortran(q)}      {fortran(h)}\n" for n, (name, q, h) in sources
        )
        heading = "  ELEMENT     SOURCE    INDEX     {}      {}\n"
        blocks = "".join(f"  AA  {n}{n:6d} {fortran(1e7)} {fortran(250)}\n" for n in (1, 2))
        if simulator == "AUTOUGH2":
            for letter, title, table in (
                ("E", "ELEMENT", " ELEMEN INDEX   Pressure    Temperature\n\n" + blocks),
                ("G", "GENERATION", heading.format("Generation rate", "Enthalpy") + "\n" + rates),
            ):
                rule, when = (
                    f" {letter * 80}\n",
                    f" OUTPUT AFTER{k:4d} TIME STEPS    {time:.16E} SECONDS\n THE TIME IS\n",
                )
                text += f"{rule} a synthetic run\n{when}{rule}      {title} TABLE\n\n{table}{rule}\n"
        else:
            rule = f"\n {'@' * 80}\n \n"
            text += f" a synthetic run\n\n    OUTPUT DATA AFTER ({k:4d},  2)-2-TIME STEPS\n{rule}"
            text += f"   TOTAL TIME   KCYC   ITER\n {fortran(time)}{k:7d}      2\n{rule}"
            text += f" ELEM.  INDEX     P           T\n                 (PA)      (DEG-C)\n\n{blocks}{rule}"
            text += f" a synthetic run\n\n        KCYC ={k:5d}  -  ITER =    2  -  TIME = {fortran(time)}\n\n"
            text += (
                f"{heading.format('GENERATION RATE', 'ENTHALPY')}{' ' * 34}(KG/S) OR (W)     (J/KG)\n\n{rates}{rule}"
            )
    return text + " END OF RUN\n"


@pytest.fixture(params=["TOUGH2", "AUTOUGH2"])
def listings(request, tmp_path):
    for main in range(SITES):
        (tmp_path / f"run{SITES - main}.listing").write_text(listing(main, request.param))
    return tmp_path / "run*.listing"


def test_listings_give_the_curves_and_leave_other_sources_out(listings):
    redirected = listings.with_name("run1.listing")
    redirected.write_text(redirected.read_text(), encoding="utf-16", newline="\r\n")
    assert_same(wpjax.read_curves(listings, scale=1e6)[0], 1e-4)
    (named,) = wpjax.read_curves(listings, scale=1e6, wells=NAMES)
    assert named.names == NAMES
    assert_same(named, 1e-4)


def test_a_faulty_listing_names_the_file_and_the_well(listings, monkeypatch):
    path = listings.with_name("run4.listing")
    text = path.read_text()

    def refused(changed, words):
        path.write_text(changed) if changed else path.unlink()
        with pytest.raises(wpjax.InputError, match=words):
            wpjax.read_curves(listings, scale=1e6, horizon=HORIZON)

    refused(re.sub(r"(WP0 2 +2 +)\S+", r"\1************", text), r"run4.listing:\d+: well WP0 2 has overflow asterisks")
    refused(re.sub(r".*WP0 2.*\n", "", text), "run4.listing: well WP002 is missing")
    for end in range(40, len(text) - 200, 331):
        refused(text[:end], "run4.listing")
    refused(None, r"run\*.listing: the run with WP003 as its main well is missing")
    monkeypatch.setitem(sys.modules, "t2listing", None)
    refused(text, r"pip install 'wpjax\[tough\]'")


def test_pytough_reads_the_gener_blocks(command):
    from t2data import t2data

    Path("zones.csv").write_text("well,block,bhp [bar]\n=north,jy 14,60\nRK 12,ab1 5,71.5\n")
    Path("field.wp").write_text('study gener feedzones="zones.csv" productivity=5e-13 m^3')
    assert command("run", "field.wp", "--out", "out")[0] == 0
    for main, name in enumerate(["001-_north", "002-RK_12"]):
        Path("model.dat").write_text(f"title\n{Path(f'out/gener-{name}.txt').read_text()}ENDCY\n")
        found = [(g.block, g.name, g.type, g.gx, g.ex) for g in t2data("model.dat").generatorlist]
        first, second = (5e-13, 5e-19) if main == 0 else (5e-19, 5e-13)
        assert found == [("jy 14", "WP001", "DELV", first, 6e6), ("ab105", "RK 12", "DELV", second, 7.15e6)]
    Path("zones.csv").write_text("well,block,bhp [bar]\nA,too long,60\n")
    assert "well A: `too long` is not the name of a block" in command.error(Path("field.wp").read_text())
