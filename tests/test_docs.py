"""The manual's specs, commands and code run and print what it shows, and it names all that is public."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pages import PAGES, ROOT, Reader, blocks, statements
from promises import RELEASED, surface
from wpjax_dsl import shipped
from wpjax_dsl.table import forms

APART = ("docs/python.md", "docs/architecture.md")


def text_of(*pages):
    return "\n".join((ROOT / page).read_text("utf-8") for page in pages)


def in_code(*pages):
    """The words that these pages put in backticks."""
    prose = re.sub(r"(?ms)^```.*?^```$", "", text_of(*pages))
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", prose))))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) and page not in APART])
def test_a_page_can_be_followed(command, page):
    Reader(command, page).follow()


def test_the_tours_study_runs_once_its_module_is_in_the_package(command):
    def in_the_copy(*words):
        done = subprocess.run([sys.executable, "-m", "wpjax_dsl", *words], capture_output=True, encoding="utf-8")
        return done.returncode, done.stdout, done.stderr

    shown, reader = dict(blocks("docs/architecture.md")), Reader(in_the_copy, "docs/architecture.md")
    shutil.copytree(ROOT / "dsl/wpjax_dsl", "wpjax_dsl")
    Path("wpjax_dsl/studies/reserves.py").write_text(shown["python"], "utf-8")
    reader.wp(shown["wp"])
    reader.text(shown["text"])


def test_the_python_page_runs_and_its_gradients_point_the_right_way(command):
    names = Reader(command, "docs/python.md").follow()
    assert names["sensitivity"].sum() < 0
    assert (names["pull"].sum(axis=0) < 0).all()
    assert names["slopes"]["demand.rate"] > 0
    assert names["levels"][0] < names["levels"][1]


def test_output_that_is_not_printed_is_caught(command):
    reader = Reader(command, "README.md")
    reader.printed = " cells  (20, 12)\n wells  3\n NPV  401.61 USD\n"
    reader.text("cells (20, 12)\n...\nNPV 401.61")
    for shown in ("NPV 401.6", "cells (20, 12)\nNPV 401.61", "NPV 401.61\n...\nwells 3"):
        with pytest.raises(AssertionError):
            reader.text(shown)


def test_the_readme_shows_its_example_and_the_commands_that_are_checked():
    shown = dict(blocks("README.md"))
    assert statements(shown["wp"]) == statements((shipped.FOLDER / "tight_rock.wp").read_text("utf-8"))
    assert len(shown["wp"].splitlines()) == 10
    assert shown["sh"].splitlines()[1] in text_of(".ci/run")
    assert all(f"]({page})" in text_of("README.md") for page in PAGES[1:])


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = (ROOT / page).parent / (file or Path(page).name)
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor


def test_every_public_name_is_documented():
    names = re.findall(r"(?m)^wpjax(?:_dsl|\.units|\.report)?\.(\w+)", "\n".join(surface()))
    assert set(names) - in_code("docs/python.md", "docs/report.md") == set()


def test_the_tour_names_files_that_exist():
    for path in re.findall(r"`([\w/]+(?:/|\.\w+))`", text_of("docs/architecture.md")):
        assert (ROOT / path).exists() or (ROOT / "dsl/wpjax_dsl" / path).exists(), path


def test_every_command_and_flag_is_documented():
    lines = [line for line in surface() if line.startswith("command")]
    words = {word for line in lines for word in re.findall(r"(?<=^command )\w+|--[\w-]+", line)}
    assert words - in_code("docs/command.md") == set()


def test_every_released_json_key_is_documented():
    paths = [path for file in RELEASED.glob("*.json") for path in json.loads(file.read_text("utf-8"))]
    envelope = json.loads(dict(blocks("docs/json.md"))["json"])
    known = {*in_code("docs/json.md"), *envelope, *envelope["studies"][0]}
    assert {path.rpartition(".")[2] for path in paths} - known == set()


def test_every_study_and_example_is_in_the_guide():
    kinds = {title.removeprefix("study ") for title in forms() if title.startswith("study ")}
    assert {*kinds, *shipped.examples()} - in_code("docs/studies.md") == set()
