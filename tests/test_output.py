"""Files that the command writes, and what keeps its standard output clean."""

import ctypes
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest

from cases import SPEC
from deck_cases import FULL
from wpjax import InputError
from wpjax.io.writing import write_files
from wpjax_dsl.runtime import silenced


def test_out_holds_the_json_and_is_never_overwritten(command):
    answer = command.json(SPEC, "--out", "plans/first", "--no-figures")
    assert json.loads(Path("plans/first/results.json").read_text()) == answer
    assert "would overwrite" in command.error(SPEC, "--out", "plans/first")
    assert "would overwrite field.wp" in command.error(SPEC, "--out", "field.wp/inside")


def test_no_file_is_written_if_one_cannot_be(tmp_path):
    (tmp_path / "b").write_text("mine")
    with pytest.raises(InputError, match="File exists"):
        write_files(tmp_path, {"a": "new", "b": "other"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"b": "mine"}
    write_files(tmp_path, {"a": "né", "b": b"mine"})
    assert (tmp_path / "a").read_text("utf-8") == "né"


@pytest.mark.skipif(os.name != "posix", reason="needs the C library")
def test_what_compiled_code_prints_is_dropped(capfd):
    with silenced():
        ctypes.CDLL(None).printf(b"stray")
    ctypes.CDLL(None).fflush(None)
    os.write(1, b"kept")
    assert capfd.readouterr().out == "kept"


def test_a_deviated_well_goes_back_with_its_cells_factors_and_map_position(command):
    Path("A.DATA").write_text(FULL)
    text = 'grid deck="A.DATA" wells=true\ngas gravity=0.65 T=90 degC p=240 bar\nwells rw=0.1 m bhp=60 bar\n'
    command.json(text + "demand rate=2e4 sm3/d\nstudy solve", "--out", "o")
    rows = re.findall(r"'D_1' (\d \d \d) \d OPEN 1\* (\S+)", Path("o/solve-schedule.inc").read_text())
    assert [cell for cell, _ in rows] == ["2 2 1", "2 2 2", "3 2 2"] and float(rows[0][1]) == pytest.approx(12.5)
    # MAPAXES turns the grid a quarter to the left, about (5000, 7000).
    assert "D 1,D_1,false,2,2,4880.0,7150.0" in Path("o/solve-positions.csv").read_text()


def test_a_rectangles_pressure_map_is_written_on_its_own_cells(command):
    text = Path("infill_decline.wp").read_text().replace("2048.26) m", "2048.26) m cells=(40, 20)")
    study = command.json(text.split("study")[0] + "study solve", "--out", "o")["studies"][0]
    words = Path("o/solve-pressure.grd").read_text().split()
    assert [float(word) for word in words[1:5]] == pytest.approx([40, 20, 4096.5 / 80, 4096.5 * 79 / 80])
    np.testing.assert_allclose(np.array(words[9:], float), np.ravel(study["pressure"]["value"]))
