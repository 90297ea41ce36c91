import contextlib
import datetime
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpjax
from wpjax import units as u
from wpjax.io.tables import parse_table
from wpjax.io.text import decode, read_bytes
from wpjax_dsl.parser import parse_text
from wpjax_dsl.source import SpecError


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


ROWS = [("p [psia]", "z", "mu [cP]"), (500.5, 0.95, 0.012), (1500, 0.87, 0.014), (2500, 0.85, 0.018)]
CLEAN = "p [psia],z,mu [cP]\n500.5,0.95,0.012\n1500,0.87,0.014\n2500,0.85,0.018\n"
SAVED = {
    "clean": CLEAN.encode(),
    "mark and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "German": "Gasprobe Süd 7\n\n;Pressure (PSIA);Z;µ [cp];\n"
    ";2.500,0;0,85;0,018;\n;1500;0,87;0,014;\n;500,5;0,95;0,012;\n;;;;\n".encode("cp1252"),
    "quoted thousands": b'"p [psia]","z","mu [cP]","note"\n500.5,0.95,0.012,a\n'
    b'"1,500",0.87,0.014,\n"2,500",0.85,1.8D-2,b\n',
    "a row of units": b"p,z,viscosity\npsia,-,cP\n500.5,0.95,0.012\n1500,0.87,0.014\n2500,0.85,0.018",
    "other names": CLEAN.replace("p [psia],z,mu", "P_abs [psia],Gas Z-Factor,μg").encode(),
    "a name and its stand-in": CLEAN.replace("\n", ",7\n").replace("],7", "],Pg [psig]").encode(),
    "full-width digits": CLEAN.replace("500.5", "５００．５").encode(),
    "workbook": workbook(gas=ROWS),
    "untidy workbook": workbook(
        notes=[('See the next sheet; it\'s "final"',)],
        gas=[("Sample 7, South",), (), (None, "P", "Z", "Gas\nviscosity", "note"), (None, "psia", "-", "cP")]
        + [(None, *row, "a, b") for row in ROWS[:1:-1]]
        + [(), (None, "500.5", 0.95, 0.012)],
    ),
    "z times mu": b"p [psia],zmu [cP],z\n500.5,0.0114,0.95\n1500,0.01218,0.87\n2500,0.0153,0.85\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_gas_table_reads_the_same_however_it_is_saved(name, tmp_path):
    (tmp_path / "gas.csv").write_bytes(SAVED[name])
    expected = (np.array([500.5, 1500, 2500]) * u.psi, [0.95, 0.87, 0.85], [1.2e-5, 1.4e-5, 1.8e-5])
    np.testing.assert_allclose(wpjax.read_gas_table(tmp_path / "gas.csv"), expected)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("p [psia]", "p", "`p` has no unit"),
        ("[psia]", "[ft]", "wrong kind of unit"),
        ("0.87", "n/a", r"gas.csv:3: column `z`"),
        ("0.87", "", r"gas.csv:3: column `z`"),
        ("1500", "#DIV/0!", r"gas.csv:3: column `p`"),
        ("2500,", "Total,", r"gas.csv:4: the last row looks like a total"),
        ("500.5", "about 500", r"gas.csv:2: column `p`"),
        ("1500", "1,500", "gas.csv:3: this row has 4 values"),
        ("1500", "2500", "twice"),
        ("0.87", "87", "gas.csv:3: z is not between"),
        (",z,", ",zz,", "Did you mean `zz`"),
    ],
)
def test_a_faulty_gas_table_is_refused_with_its_line(old, new, words, tmp_path):
    (tmp_path / "gas.csv").write_text(CLEAN.replace(old, new))
    with pytest.raises(wpjax.InputError, match=words):
        wpjax.read_gas_table(tmp_path / "gas.csv")


def test_a_workbook_with_several_tables_needs_its_sheet_named(tmp_path):
    dates = [("date", "Gas rate [sm3/d]"), (datetime.date(2030, 1, 1), 1.234), (datetime.datetime(2030, 2, 1), "2,5")]
    (tmp_path / "f.xlsx").write_bytes(workbook(Gas=ROWS, Sales=dates[:2] + [(dates[2][0], 2.5)], Mixed=dates))  # noqa: RUF005
    demand = wpjax.read_demand(tmp_path / "f.xlsx#sales")
    np.testing.assert_allclose([demand.times / u.day, demand.rate * u.day], [[0, 31], [1.234, 2.5]])
    for name, words in {"": "f.xlsx#Gas", "#Sale": "Did you mean `Sales`", "#Mixed": "f.xlsx#Mixed:3"}.items():
        with pytest.raises(wpjax.InputError, match=words):
            wpjax.read_demand(tmp_path / f"f.xlsx{name}")


def repacked(old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SAVED["workbook"])) as book, zipfile.ZipFile(stream, "w", 8) as changed:
        for name in book.namelist():
            changed.writestr(name, book.read(name).replace(old, new))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (workbook(gas=[*ROWS, ("=A4+500", "=B4", "=C4")]), "formula with no value, in cell A5"),
        (repacked(b"<sheetData>", b" " * 2**20 + b"<sheetData>"), "unpacks to 2 MiB, and the limit is 1 MiB"),
        (repacked(b'<row r="4"', b'<row r="2000000000"'), "1,048,576 rows"),
        (repacked(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "damaged"),
        (SAVED["workbook"][:-40], "damaged"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
    ],
    ids=range(6),
)
def test_a_faulty_workbook_is_refused(data, words, monkeypatch):
    monkeypatch.setattr("wpjax.io.workbook.MOST_BYTES", 2**20)
    with pytest.raises(wpjax.InputError, match=words):
        decode(data, Path("f.xlsx"))


@given(st.lists(st.tuples(*[st.floats(-1e9, 1e9) | st.just(1.234)] * 2), min_size=1, max_size=4))
def test_any_sheet_survives_a_round_trip(rows):
    table = parse_table(decode(workbook(a=[("a b", "c, d"), *rows]), Path("t")), Path("t"))
    assert table.names == ["a b", "c, d"]
    np.testing.assert_allclose(table.values, rows, rtol=1e-15)


def test_a_stray_byte_does_not_spoil_the_accents_of_utf8():
    assert decode("Süd, Åsgard ".encode() + b"60 \xb0F", Path("t")) == "Süd, Åsgard 60 °F"
    assert decode("Süd, Åsgard, É²".encode("cp1252"), Path("t")) == "Süd, Åsgard, É²"


VALUES = np.arange(12) + 0.5
MAP = np.fromfunction(lambda i, j, layer: i + 3 * j + 6 * layer + 0.5, (3, 2, 2))


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("\n".join(map(str, VALUES)), None),
        ("k\n" + "\n".join(map(str, VALUES)).replace(".", ","), None),
        ("\n".join(",".join(map(str, row)) for row in VALUES.reshape(4, 3)), None),
        ("\n".join(" ".join(map(str, VALUES[k : k + 5])) for k in (0, 5, 10)), None),
        ("phi,K [md]\n" + "\n".join(f"0.2,{value}" for value in VALUES), "k"),
        ("# phi k\n" + "\n".join(f"0.2 {value}" for value in VALUES), "k"),
        ("\n".join(f"0.2\t{value}" for value in VALUES), 2),
    ],
)
def test_maps_fill_i_then_j_then_layer(text, column, tmp_path):
    (tmp_path / "k.txt").write_text(text)
    np.testing.assert_array_equal(wpjax.read_map(tmp_path / "k.txt", MAP.shape, column), MAP)


def test_arrays_and_patterns_in_natural_order(tmp_path):
    np.save(tmp_path / "layer_10.npy", VALUES[6:].reshape(2, 3))
    np.save(tmp_path / "layer_9.npy", VALUES[:6])
    np.testing.assert_array_equal(wpjax.read_map(tmp_path / "layer_*.npy", MAP.shape), MAP)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1\n2\n3\n", "3 values, but the grid has 6"),
        ("1.5 2\n3 4\n5 6\n", "Transpose"),
        ("1.5,2\n" * 6, "give its heading or number"),
        ("1,25\n" * 6, "decimal comma"),
        ("k;phi\n" + "1,234;2\n" * 6, "decimal comma or separate thousands"),
        ("1\n2\nnan\n4\n5\n6", "k.csv:3"),
        ("", "no rows"),
    ],
)
def test_a_doubtful_map_is_refused(text, words, tmp_path):
    (tmp_path / "k.csv").write_text(text)
    with pytest.raises(wpjax.InputError, match=words):
        wpjax.read_map(tmp_path / "k.csv", (3, 2, 1))


def test_pickles_bombs_and_broken_archives_are_refused(tmp_path):
    np.save(tmp_path / "k.npy", np.array([{}] * 6), allow_pickle=True)
    with pytest.raises(wpjax.InputError, match="real numbers"):
        wpjax.read_map(tmp_path / "k.npy", (3, 2, 1))
    (tmp_path / "k.gz").write_bytes(packed := gzip.compress(b"1\n" * 2**20))
    with pytest.raises(wpjax.InputError, match=r"unpacks to about .* MiB, more than the limit of 1 MiB"):
        read_bytes(tmp_path / "k.gz", 2**20)
    (tmp_path / "k.gz").write_bytes(packed[:-20])
    with pytest.raises(wpjax.InputError, match="damaged"):
        read_bytes(tmp_path / "k.gz")


@given(st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), min_size=1, max_size=8), st.sampled_from([",", ";", "\t", " "]))
def test_any_table_survives_a_round_trip(rows, delimiter):
    text = "\n".join(delimiter.join(map(str, row)) for row in [("a", "b", "c"), *rows])
    table = parse_table(text, Path("t"))
    assert (table.names, table.values.tolist()) == (["a", "b", "c"], [list(row) for row in rows])


@given(st.text('019.,;\t "\n-e[]x#'))
def test_any_text_is_a_table_or_a_clear_refusal(text):
    with contextlib.suppress(wpjax.InputError):
        table = parse_table(text, Path("t"))
        assert table.values.shape == (len(table.lines), len(table.names))


@pytest.mark.parametrize(("text", "words"), [("1\n" * 11, "11 lines"), ("1,2\t3  4\n" * 6, "24 values")])
def test_a_table_past_the_limits_is_refused_with_its_size(text, words, monkeypatch):
    monkeypatch.setattr("wpjax.io.text.MOST_LINES", 10)
    monkeypatch.setattr("wpjax.io.text.MOST_FIELDS", 20)
    with pytest.raises(wpjax.InputError, match=f"{words}, and the limit"):
        parse_table(text, Path("t"))


def test_a_spec_of_nothing_but_brackets_is_refused_before_it_is_parsed():
    with pytest.raises(SpecError, match=r"s.wp:2:10009: .* nested more than 100 deep"):
        parse_text('let b = "' + "(" * 20_000 + '"\nlet a = ' + "(" * 500_000, Path("s.wp"))
