"""The deck reader: its text, its edits, its includes and its limits."""

import contextlib
import gzip
import os
import random
import re

import numpy as np
import pytest
import resfo
from hypothesis import given, settings
from hypothesis import strategies as st

import wpjax
from deck_cases import BOX, FULL, read
from wpjax import InputError
from wpjax import units as u
from wpjax.io.deck import includes, lexer
from wpjax.io.deck.items import parse_values

RUNS = st.lists(st.tuples(st.integers(1, 4), st.floats(-1e30, 1e30) | st.none()), min_size=1, max_size=12)
GAPS = st.sampled_from([" ", "\t", "\n", "\r\n", " -- a / b 'c\n", "--sør 3*4\n", "\n\n  "])


@given(RUNS, st.data())
def test_numbers_survive_any_spelling(runs, data):
    text, expected = "", []
    for count, value in runs:
        word = "" if value is None else f"{value:.17e}".replace("e", data.draw(st.sampled_from("eEdD")))
        text += data.draw(GAPS) + (f"{count}*{word}" if count > 1 or not word else word)
        expected += [np.nan if value is None else value] * count
    text = "A" + text + data.draw(GAPS | st.just("")) + "/ 7 8 /\nB"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lexer, "_PIECE", data.draw(st.integers(1, 200)))
        source = lexer.Lexer(text.encode(data.draw(st.sampled_from(["latin-1", "utf-8-sig", "utf-16"]))), "f")
        assert source.next_keyword() == "A"
        np.testing.assert_array_equal(source.numbers(100, ""), expected)
        assert source.next_keyword() == "B"


@given(
    st.lists(st.text("0123456789.-", min_size=1, max_size=3) | st.floats(-1e9, 1e9).map("{:.7f}".format), max_size=5)
)
@settings(max_examples=500)
def test_plain_decimals_are_read_or_refused_exactly_as_python_does(words):
    words = [word for word in words if "--" not in word]
    found = parse_values(" ".join(words).encode())
    try:
        expected = [float(word) for word in words]
    except ValueError:
        assert found is None
    else:
        assert found[0].tolist() == expected


def test_edits_apply_in_order_as_a_loop_over_cells_does(tmp_path):
    draw = random.Random(1)
    for _ in range(20):
        text, expected = "EQUALS\nA 1 /\nLONG_NAME_OF_B 2 /\n/\n", {"A": np.ones((3, 2, 2))}
        expected["LONG_NAME_OF_B"] = 2 * expected["A"]
        for _ in range(8):
            ends = [sorted(draw.choices(range(1, n + 1), k=2)) for n in (3, 2, 2)]
            box, (name, other) = " ".join(f"{a} {b}" for a, b in ends), draw.sample(list(expected), 2)
            edit, value = draw.choice(["EQUALS", "ADD", "MULTIPLY", "COPY"]), draw.randint(2, 9)
            head = f"{other} '{name}'" if edit == "COPY" else f"{name} {value}"
            text += draw.choice([f"{edit}\n{head} {box} /\n/\n", f"BOX\n{box} /\n{edit}\n{head} /\n/\nENDBOX\n"])
            for cell in np.ndindex(3, 2, 2):
                if all(a <= k + 1 <= b for k, (a, b) in zip(cell, ends, strict=True)):
                    old = expected[name][cell]
                    choices = {"EQUALS": value, "ADD": old + value, "MULTIPLY": old * value}
                    expected[name][cell] = choices.get(edit, expected[other][cell])
        arrays = read(tmp_path, BOX + text).arrays
        for name, values in expected.items():
            np.testing.assert_array_equal(arrays[name], values)


def test_includes_are_found_from_the_top_deck_in_any_case(tmp_path):
    (tmp_path / "Inc").mkdir()
    (tmp_path / "Inc/Outer.inc").write_text("INCLUDE\n inc/INNER.inc/\nINCLUDE\n'$Mine\\last one.gz' / note\n")
    (tmp_path / "Inc/inner.INC").write_text("FIPNUM\n6*1 6*2 /")
    (tmp_path / "Inc/last one.gz").write_bytes(gzip.compress(b"ADD\nFIPNUM 1 /\n/"))
    deck = read(tmp_path, BOX + "PATHS\n'MINE' './Inc' /\n/\nINCLUDE\n./inc/outer.inc /\n")
    assert deck.array("fipnum")[0, 0].tolist() == [2, 3]
    assert len(deck.files) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("NTG\n12*1\nMULTX\n12*1 /", r"A.DATA:\d+: NTG has no closing slash before MULTX"),
        ("NTG\n12*1", "NTG has no closing slash"),
        ("NTG\n11*1 /", "11 values, but the grid has 12"),
        ("NTG\n2000000000*1 /", "2,000,000,000 values, and the limit is 12"),
        ("OTHER\n2000000000*1 /", "2,000,000,000 values, and the limit is 12"),
        ("EQUALS\n2000000000*1 /\n/", "2,000,000,000 items, and the limit"),
        ("SPECGRID\n10000 10000 100 /", "10,000,000,000 cells .* limit is 5,000,000"),
        ("NTG\n11*1 1.2.3 /", "`1.2.3` in NTG is not a number"),
        ("NTG\n2*3*2 6*1 /", "not a number"),
        ("NTG\n11*1 nan /", "not a number"),
        ("PORO\n12*20 /", r"PORO is 20 in the active cell \(1, 1, 1\)"),
        ("MULTIPLY\nPERMX 0,5 /\n/", "needs a number"),
        ("MULTIPLY\nPERMQ 2 /\n/", "PERMQ, which has no values yet"),
        ("BOX\n1 4 1 1 1 1 /", "from 1 to 3"),
        ("INCLUDE\nA.DATA /", "cycle"),
        ("INCLUDE\nnone.inc /", "none.inc is not found"),
        ("MULTFLT\nF9 0 /\n/", "`F9`, which is not defined"),
        ("PERMXY\n12*1 /", "PERMXY would change"),
        ("WHATEVER\n1 2 /", "WHATEVER is not a keyword"),
        ("ACTNUM\n12*0 /", "no active cell"),
    ],
)
def test_a_fault_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, BOX + text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("MULTREGT", "MULTREGT\n1 2 0 /\n/"),
        ("OPERATE", "OPERATE\nPERMX 6* MULTX PORO 2 /\n/"),
        ("CARFIN", "CARFIN\nL 1 1 1 1 1 1 2 2 2 /\nPORO\n8*0.1 /\nENDFIN"),
        ("TRANX", "EDIT\nMULTIPLY\nTRANX 0 /\n/"),
        ("AQUFETP", "SOLUTION\nAQUFETP\n1 2 3 /\n/"),
        ("MULTFLT", "SCHEDULE\nTSTEP\n1 /\nMULTFLT\nF 0 /\n/"),
        ("MULTZ", "SCHEDULE\nMULTZ 12*0 /"),
    ],
)
def test_what_is_not_supported_is_refused_until_it_is_waived(tmp_path, name, text):
    with pytest.raises(InputError, match=f"{name} would change.*ignore={name}"):
        read(tmp_path, BOX + text)
    deck = read(tmp_path, BOX + text, ignore=[name.lower()])
    assert deck.ignored == (name,)
    assert (deck.rock.phi == 0.2).all()


def test_what_is_assumed_or_given_twice_gets_a_notice(tmp_path):
    assert read(tmp_path, BOX).notices == ()
    bare = "SPECGRID\n1 1 2 /\nDXV\n1 /\nDYV\n1 /\nDZV\n1 2 /\nPERMX\n2*1 /\nPERMX\n2*5 /\nPERMYY_\n2*1 /"
    notices = " ".join(read(tmp_path, bare).notices)
    for words in ("PERMX is given twice", "METRIC is assumed", "no TOPS", "no PERMY", "no PERMZ", "mean `PERMY`"):
        assert words in notices
    assert read(tmp_path, bare, units="field").grid.geometry.volume.sum() == pytest.approx(3 * u.ft**3)


def test_limits_on_includes(tmp_path, monkeypatch):
    for level in range(40):
        (tmp_path / f"{level}.inc").write_text(f"INCLUDE\n{level + 1}.inc /\n" * 2)
    (tmp_path / "40.inc").write_text("")
    with pytest.raises(InputError, match="33 deep, and the limit is 32"):
        read(tmp_path, BOX + "INCLUDE\n0.inc /")
    monkeypatch.setattr(includes, "MOST_FILES", 50)
    with pytest.raises(InputError, match="51 files"):
        read(tmp_path, BOX + "INCLUDE\n10.inc /")


def test_a_map_is_read_from_a_keyword_file(tmp_path):
    for number in (1, 2):
        (tmp_path / f"k{number}.inc").write_text(f"-- k\nPERMX\n1 2 3 3*{number} /\nCOPY\nPERMX PERMY /\n/\n")
        (tmp_path / f"layer{number}.txt").write_text(f"PORO\n6*0.{number}\n/\n")
    assert wpjax.read_realizations(tmp_path / "k?.inc", (3, 2, 1), "permy")[:, 2, :, 0].tolist() == [[3, 1], [3, 2]]
    assert wpjax.read_map(tmp_path / "layer?.txt", (3, 2, 2))[0, 0].tolist() == [0.1, 0.2]
    with pytest.raises(InputError, match="It has PERMX, PERMY"):
        wpjax.read_map(tmp_path / "k1.inc", (3, 2, 1))


def write_run(folder):
    """Two columns of two cells, 10 m each way, with one cell inactive and one connection across layers."""
    coord = [[10 * i, 10 * j, z] for j in range(2) for i in range(3) for z in (0, 1)]
    head = np.zeros(100, np.int32)
    head[[2, 8, 9, 10, 11]] = 1, 2, 1, 2, 3

    def save(name, **arrays):
        kinds = {key: np.int32 if key.endswith(("HEAD", "NUM", "1", "2")) else np.float32 for key in arrays}
        resfo.write(folder / name, [(f"{key:8}", np.ravel(value).astype(kinds[key])) for key, value in arrays.items()])

    zcorn = np.repeat([0, 10, 10, 20], 8)
    save(
        "R.EGRID",
        FILEHEAD=0 * head,
        GRIDHEAD=[1, 2, 1, 2],
        COORD=coord,
        ZCORN=zcorn,
        ACTNUM=[1, 1, 0, 1],
        NNC1=1,
        NNC2=4,
    )
    flows = {"TRANX": [3, 0, 0], "TRANY": [0, 0, 0], "TRANZ": [0, 5, 0], "TRANNNC": 7}
    save("R.INIT", INTEHEAD=head, PORV=[100, 400, 0, 100], PORO=[0.1] * 3, PERMX=[1, 2, 3], **flows)


def test_a_run_keeps_its_own_pore_volumes_and_transmissibilities(tmp_path):
    write_run(tmp_path)
    deck = wpjax.read_deck(tmp_path / "R.EGRID")
    reservoir = wpjax.discretise(deck.grid, deck.rock)
    np.testing.assert_allclose(reservoir.pore_volume.T.ravel(), [100, 400, 0, 100])
    assert reservoir.pairs.tolist() == [[0, 2], [0, 3], [2, 3]]
    np.testing.assert_allclose(reservoir.transmissibility / (u.cP / u.day / u.bar), [3, 7, 5])
    assert wpjax.read_map(tmp_path / "R.INIT", (2, 1, 2), "PERMX").T.ravel().tolist() == [1, 2, 0, 3]


def test_a_damaged_deck_raises_only_our_own_error(tmp_path):
    """Set WPJAX_FUZZ to a larger number of trials for a long run."""
    trials, draw, outcomes = int(os.environ.get("WPJAX_FUZZ", "400")), random.Random(0), set()
    pool = [
        *set(re.findall(r"\S+", FULL)),
        "1e99",
        "-1",
        "0",
        "1e-99",
        "*",
        "9*",
        "'",
        "\0",
        "é",
        "--",
        "/\n",
        "$A",
        "\n",
    ]
    pool += ["\nNEWTRAN\n", "\nINCLUDE\n", "\nGDFILE\n", "R.EGRID", "\nNONNC\n", "\nEDIT\n", "\nFIELD\n", "x" * 300]
    pool.sort()
    write_run(tmp_path)
    run = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}
    for trial in range(trials):
        parts = re.split(r"(\s+)", draw.choice([FULL, BOX]))
        for _ in range(draw.randint(1, 3)):
            at = 2 * draw.randrange(len(parts) // 2)
            parts[at] = draw.choice(["", draw.choice(pool), draw.choice(pool), parts[at] + " " + draw.choice(pool)])
        with contextlib.suppress(InputError):
            outcomes.add(len(read(tmp_path, "".join(parts), wells=True, gas=trial % 2 == 0).well_names))
        with contextlib.suppress(InputError):
            wpjax.read_map(tmp_path / "A.DATA", (3, 2, 2), "PORO")
        path, data = draw.choice(list(run.items()))
        at = draw.randrange(len(data))
        path.write_bytes(data[:at] + draw.randbytes(1) + data[at + 1 :] * (trial % 9 > 0))
        with contextlib.suppress(InputError):
            wpjax.read_deck(path)
        path.write_bytes(data)
    assert {0, 2} <= outcomes


def test_a_keyword_after_one_with_no_data_is_not_lost(tmp_path):
    with pytest.raises(InputError, match="ROCKTAB would change"):
        read(tmp_path, BOX + "PROPS\nFILLEPS\nROCKTAB\n1 1 1 /")
    assert read(tmp_path, BOX + "SCHEDULE\nGRUPTREE\nG\nFIELD\n/\n/").grid.unit_system == "METRIC"
