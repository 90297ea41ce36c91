"""Errors and warnings."""

from pathlib import Path

import pytest

import wpjax_dsl
from cases import SPEC

ROCK = "kh=300 md*ft phih=2 ft"
# What to replace, with what, where the message points, and words that it must hold.
ERRORS = [
    ("300 md*ft", "300", "2:9", "`kh` needs a unit", "md*ft"),
    ("5000 Mscf/d", "5000 Mscf", "8:13", "wrong unit", "is a volume"),
    ("2500 psia", "2500 psai", "4:45", "Did you mean `psia`?"),
    ("5000 Mscf/d", "5 MSm3/d", "8:15", "a thousand to some"),
    ("(8, 5)", "(8, 5) skni=2", "7:21", "Did you mean `skin`?"),
    ("demand", "demnad", "8:1", "Did you mean `demand`?"),
    ("study solve", "study slove", "10:7", "Did you mean `solve`?"),
    (ROCK, "k=15 md h=20 ft phi=12", "2:26", "porosity", "percent"),
    (ROCK, "k=(15 - 2 i) md h=20 ft phi=0.1", "2:8", "-1 md in cell (8, 1)", "negative"),
    (ROCK, "k=15 md phi=0.1", "2:8", "`k` cannot be mixed with `kh`", "thickness"),
    (ROCK, "kh=300 md*ft phih=2 ft h=1 ft", "2:24", "too large for the thickness"),
    ("300 md", "log(5 - i) md", "2:9", "no value in cell (6, 1)"),
    ("(8, 5)", "(8, 15)", "7:14", "well W2 is outside", "j from 1 to 9"),
    ("(9000, 9000)", "(9000, 18001)", "6:12", "well W1 is outside", "18,000 ft"),
    ("2000 ft\n", "2000 ft active=i != 8\n", "7:14", "well W2", "inactive"),
    ("well W2", "well W1", "7:6", "`well W1` is defined twice, first on line 6"),
    ("(8, 5)", "(8, 5) skin=-9", "7:26", "well W2", "above -7.368"),
    ("3 in", "500 ft", "5:10", "well W1", "rw must be below 395.98 ft"),
    ("bhp=1000", "bhp=3000", "5:19", "well W1", "below 2,500 psia"),
    ("p=2500", "p=5000", "4:40", "above the gas table"),
    ("300 md", 'read("short.csv") md', "2:14", "3 values", "81 cells"),
    ("coats_gas", "coats_gass", "4:11", "not found", "Did you mean `coats_gas.csv`?"),
    ("5000 Mscf/d\n", "5000 MMscfd\nstudy infill count=2\n", "8:13", "cannot meet the demand"),
    ("study solve", "sites cells=(1, 1)\nstudy infill until=45 yr", "8:13", "cannot meet the demand", "lasts only"),
    ("study solve", "study infill count=80", "10:20", "room for only 79"),
    ("study solve", "study infill", "10:1", "`count=` or `until=`"),
    ("study solve", "study infill order=((1, 1), (5, 5))", "10:29", "already has a well"),
    ("study solve", "study infill count=2 method=exact", "10:29", "at most 20 sites", "method=beam"),
    ("study solve", "study infill count=2 method=baem", "10:29", "Did you mean `beam`?"),
    ("study solve", "study infill count=2 replay=false rig=9 d", "10:39", "no replay"),
    ("%/yr\nstudy solve", "%/yr price=3 USD/Mscf\nstudy infill count=1", "9:1", "to give `horizon`"),
    ("study solve", "compression bhp=(800, 900) psia cost=1 USD", "10:17", "do not descend"),
    ("study solve", "study forecast until=40 yr every=1 d", "10:34", "limit is 2,000"),
    ("rate=5000 Mscf/d", "table=((1 yr, 5 MMscfd), (2 yr, 6 MMscfd))", "8:15", "start at time zero"),
    ("(8, 5)", "(8, 5) C=0.01 Mscf/d/psi^2 n=0.85", "7:23", "`Mscf/d/psi^1.7`"),
    ("study solve", "", "9:40", "no study"),
    ("wells rw=3 in", "wells", "6:1", "no `rw`"),
    ("demand rate=5000 Mscf/d\n", "", "9:1", "needs a `demand`"),
    ("\ndemand", "\n  demand", "8:3", "unindent"),
    ("5000 Mscf", "5,000 Mscf", "8:14", "unexpected `,`"),
    ("(8, 5)", "(8, 5", "7:19", "`(` is still open"),
    ("phih=2 ft", "phih=", "2:24", "a value is missing"),
    ('.csv"', ".csv", "4:11", "no closing quote"),
    ("x > 12000 ft", "i = 7", "3:21", "write `==`"),
    ("T=600 degR", "T=2 * 70 degF", "4:33", "offset"),
    ("(9, 9)", "(90000, 90000)", "1:12", "limit is 5,000,000"),
    ("(9, 9) step=2000", "(250, 250, 20) step=(2000, 2000, 10)", "1:12", "limit is 4 GiB"),
    ("study solve", "let ft = 3", "10:5", "already a unit"),
    ("study solve", "let a = b\nlet b = a", "11:9", "depends on itself"),
    ("study solve", "let a = 1 EUR", "9:20", "both EUR and USD"),
    ("study solve", "let a = " + "(" * 5000 + "1" + ")" * 5000, "10:4909", "nested more than 100"),
    ("study solve", 'let a = __import__("os")', "10:9", "not a function"),
    ("600 degR", "60 C", "4:32", "Did you mean `degC`?"),
    ("2e6 USD", "2 million USD", "9:18", "as in `1e6`"),
    ("(9, 9)", "9x9", "1:13", "as a list"),
    ("300 md", "ln(9) md", "2:9", "Did you mean `log`?"),
    ("2000 ft\n", "90 acre\n", "1:24", "`90 acre` is an area"),
    ("3 in", "3 md", "5:10", "`3 md` is a permeability"),
    ("3 in", "4 1/4 in", "5:10", "a number stands directly after"),
    ("300 md*ft", '"kh.csv"', "2:9", 'write `read("kh.csv")`'),
    ("phih=2 ft", "porosity=0.1", "2:19", "Did you mean `phi`?", "`wpjax help rock`"),
    ("well=2e6", "capex=2e6", "9:11", "Did you mean `well`?"),
    ("study solve", "study infill count=1 spacing=1 km", "10:22", "It is a key of `sites`"),
    ("study solve", "solve", "10:1", "Did you mean `study solve`?"),
    ("study solve", "aquifer influx=1", "10:1", "Only a `tank` has an aquifer"),
    ("(9, 9)", "[9, 9]", "1:12", "Put a list in parentheses"),
    ("2e6 USD", "$2e6", "9:16", "currency after the number"),
    ("2e6 USD", "2e6 USD // each", "9:25", "starts with `#`"),
    ("12000 ft", "12000 ft && j > 1", "3:32", "`and` or `or`"),
    ("300 md", "read(k.csv) md", "2:15", "in quotes: "),
    ("study solve", "sites every=1..3", "10:13", "List the values"),
    ("well W1", "well W1:", "6:8", "Leave it out"),
    ("study solve", "-- Heron\nRUNSPEC", "10:1", "looks like a deck"),
]


@pytest.mark.parametrize("case", ERRORS, ids=lambda case: case[3])
def test_an_error_points_at_its_cause(command, case):
    old, new, place, *words = case
    Path("short.csv").write_text("1\n2\n3\n")
    message = command.error(SPEC.replace(old, new))
    assert message.startswith(f"field.wp:{place}: error: ")
    assert all(word in message for word in words), message


def test_the_whole_of_one_message(command):
    assert command.error(SPEC.replace("phih=2 ft", "phih=2 psi")) == (
        "field.wp:2:24: error: `phih` has the wrong unit: `2 psi` is a pressure\n"
        "    rock kh=300 md*ft phih=2 psi\n"
        "                           ^^^^^\n"
        "Give a length in a unit such as `ft` or `m`.\n"
    )


@pytest.mark.parametrize(
    ("verb", "words", "expected"),
    [
        ("run", ["--set", "demand.rate=7"], "--set:1:13: error: `rate` needs a unit"),
        ("run", ["--set", "well.W3.skin=1"], "has no `well.W3.skin`"),
        ("run", ["--set", "rate"], "PATH=VALUE"),
        ("grad", ["--of", "gas_in_plaec", "--wrt", "rock.kh"], "Did you mean `gas_in_place`?"),
        ("grad", ["--of", "gas_in_place", "--wrt", "grid.cells"], "not a parameter"),
        ("grad", ["--of", "gas_in_place", "--wrt", "rock.kh", "--study", "x"], "no study called `x`"),
    ],
)
def test_faults_on_the_command_line(command, verb, words, expected):
    assert expected in command.error(SPEC, *words, verb=verb)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ([], None),
        (["grid.active=i != 2"], "undrained"),
        (["grid.active=i != 7"], "2 separate compartments"),
        (["demand.rate=20 MMscfd"], "leaves the gas table"),
        (["demand.rate=20 MMscfd"], "cannot hold the demand"),
        (["demand.rate=17 MMscfd"], "stabilisation time"),
        (["wells.bhp=300 psia"], "below the gas table"),
        (["well.W2.bhp=2400 psia"], "cannot flow"),
        (["well.W2.cell=(5, 5)"], "share a column"),
        (["region.east.where=i > 9"], "holds no cell"),
    ],
)
def test_warnings(command, settings, words):
    warnings = command.json(SPEC, *(f"--set={setting}" for setting in settings))["warnings"]
    assert any(words in warning for warning in warnings) if words else not warnings


def test_a_correlation_warns_outside_its_range(command):
    text = SPEC.replace('table="coats_gas.csv"', "gravity=0.65")
    assert not command.json(text, verb="check")["warnings"]
    (warning,) = command.json(text, "--set", "gas.T=400 degF", verb="check", units=None)["warnings"]
    assert "400 degF" in warning
    assert "(100 degF to 340 degF)" in warning


def test_a_unit_may_be_written_as_the_messages_write_it(command):
    oil = SPEC.replace('gas table="coats_gas.csv" T=600 degR', "oil mu=1 cP B=1.2 c=2e-4 1/bar")
    Path("field.wp").write_text(oil)
    assert wpjax_dsl.load("field.wp").value("oil.c") == pytest.approx(2e-9)


def test_a_setting_that_lacks_its_statement_is_completed(command):
    assert "Did you mean `demand.rate`?" in command.error(SPEC, "--set", "rate=1 Mscf/d")
