"""The manual's specs and code run, and its reference lists what the language has."""

import re
from pathlib import Path

import pytest

from wpjax_dsl.table import forms

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


@pytest.mark.parametrize("title", forms())
def test_the_reference_has_exactly_the_keys_of_each_statement(title):
    section = (ROOT / "docs/language.md").read_text("utf-8").split(f"### `{title}`\n")[1].split("\n#")[0]
    listed = re.findall(r"(\*\*)?`(\w+)`", " ".join(re.findall(r"(?m)^\|(.*?)\|", section)))
    assert {name: bool(bold) for bold, name in listed} == {
        name: key.required for name, key in forms()[title].keys.items()
    }


def test_the_readme_shows_its_example_and_what_that_prints(command):
    (spec,), (shown,) = blocks("README.md", "wp"), blocks("README.md", "text")
    assert spec in Path("tight_rock.wp").read_text()
    assert " ".join(shown.split()) in " ".join(command("run", "tight_rock.wp")[1].split())


def test_the_spec_in_the_reference_is_valid(command):
    assert command.json(blocks("docs/language.md", "wp")[0], verb="check")["model"]["active"] == 260


def test_the_python_page_runs(command):
    exec("\n".join(blocks("docs/python.md", "python")), names := {})
    assert names["sensitivity"].sum() < 0
    assert (names["pull"].sum(axis=0) < 0).all()
    assert names["slopes"]["demand.rate"] > 0
    assert names["levels"][0] < names["levels"][1]
