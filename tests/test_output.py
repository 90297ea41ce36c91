"""Files that the command writes, and what keeps its standard output clean."""

import ctypes
import json
import os
from pathlib import Path

import pytest

from cases import SPEC
from wpjax import InputError
from wpjax.io.writing import write_files
from wpjax_dsl.runtime import silenced


def test_out_holds_the_json_and_is_never_overwritten(command):
    answer = command.json(SPEC, "--out", "plans/first")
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
