"""The manual's specs and code run, and its reference lists what the language has."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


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
