"""The language reference, `wpjax help` and the editors' grammar all follow from the table of statements."""

import json
import re
import runpy
from pathlib import Path

import pytest

from wpjax import units
from wpjax_dsl.reference import keys, layouts
from wpjax_dsl.reference.sections import general, sections
from wpjax_dsl.table import forms

ROOT = Path(__file__).parents[1]
GENERATE = runpy.run_path(str(ROOT / "dsl/generate.py"))


def words(text):
    return re.findall(
        r"\w+", re.sub(r"\]\(\S*\)|\(docs/\w+\.md\)|\(required\)|```\w*|\| Key \| Takes \| Meaning", "", text)
    )


def test_the_generated_files_are_up_to_date():
    for path, text in GENERATE["files"]().items():
        assert path.read_text("utf-8") == text, f"{path.name} is stale. Run `python dsl/generate.py`."


def test_every_statement_has_prose_and_every_key_says_what_it_takes():
    assert {topic for topic, section in sections().items() if section.is_statement} == set(forms())
    for title, form in forms().items():
        before, rows, _ = keys.parted(form, sections()[title].body)
        assert before, title
        assert {name: row.required for row in rows for name in row.names if row.takes is not None} == {
            name: key.required for name, key in form.keys.items()
        }


def test_a_note_on_a_key_that_is_gone_is_an_error():
    with pytest.raises(LookupError, match="no note on a key of `oil`"):
        keys.parted(forms()["oil"], "Oil.\n\n- `rs`: The gas in solution")


@pytest.mark.parametrize("columns", [60, 200])
def test_help_prints_the_words_of_the_page(command, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    for topic in (*forms(), *general()):
        section = layouts.page().split(f"{sections()[topic].heading}\n")[1].split("\n#")[0]
        status, out, _ = command("help", *topic.split())
        assert (status, words(out)) == (0, topic.split() + words(section))
        assert all(len(line) <= min(columns, 120) or "`" in line for line in out.splitlines())


def test_help_lists_its_topics_and_takes_a_study_or_a_command_by_its_name(command):
    listed = command("help")[1]
    assert all(f"\n  {title}  " in listed for title in forms())
    assert command("help", "Infill") == command("help", "study infill") == command("help", "study", "infill")
    assert "  count: whole number from 1 to 1,000\n" in command("help", "infill")[1]
    assert "study cover" in (studies := command("help", "study")[1]) and "  rock" not in studies
    assert command("help", "run") == command("run", "--help")


@pytest.mark.parametrize(
    ("asked", "advice"),
    [
        ("rokc", "Did you mean `rock`?"),
        ("study infil", "Did you mean `infill`?"),
        ("skin", "`wells`"),
        ("\x1b[2J", "`?[2J`"),
    ],
)
def test_help_on_a_near_miss(command, asked, advice):
    status, out, err = command("help", asked)
    assert (status, out) == (2, "")
    assert advice in err


def test_the_units_in_the_reference_exist():
    table = "\n".join(line for line in sections()["units"].body.splitlines() if line.startswith("|"))
    for name in " ".join(re.findall("`(.*?)`", table)).split():
        assert units.parse(name).size > 0


def scopes(line):
    """{text: scope} for one statement, by TextMate's rule: the earliest match, and of those the first listed."""
    grammar = json.loads((ROOT / "dsl/editor/wpjax.tmLanguage.json").read_text("utf-8"))
    rule, begun = next((rule, found) for rule in grammar["patterns"] if (found := re.match(rule["begin"], line)))
    marked = {begun[int(group)]: scope["name"] for group, scope in rule["beginCaptures"].items()}
    inside = [*rule["patterns"][:-1], *grammar["repository"]["value"]["patterns"]]
    for found in re.compile("|".join(f"({each['match']})" for each in inside)).finditer(line, begun.end()):
        marked[found[0]] = inside[found.lastindex - 1]["name"]
    return {text: scope.removesuffix(".wpjax") for text, scope in marked.items() if text}


@pytest.mark.parametrize("title", forms())
def test_the_grammar_knows_each_statements_keys_and_no_other(title):
    form = forms()[title]
    marked = scopes(title + " A-1" * form.named + "".join(f" {key}=1" for key in (*form.keys, "colour")))
    assert {text for text, scope in marked.items() if scope == "variable.parameter"} == set(form.keys)
    assert [text for text, scope in marked.items() if scope == "invalid.illegal"] == ["colour"]


def test_the_grammar_marks_values():
    assert scopes('well 15/9-F-1 bhp=exp(2.5e3) °F index=coats skin=x2 >= "# no" # note') == {
        "well": "keyword.control",
        "15/9-F-1": "entity.name.type",
        **dict.fromkeys(("bhp", "index", "skin"), "variable.parameter"),
        **dict.fromkeys(("=", ">="), "keyword.operator"),
        "exp": "support.function",
        "2.5e3": "constant.numeric",
        "°F": "keyword.other.unit",
        "coats": "support.constant",
        "x2": "variable.other",
        '"# no"': "string.quoted",
        "# note": "comment.line.number-sign",
    }
    assert scopes("rocks k=1")["rocks"] == scopes("study infil")["infil"] == "invalid.illegal"
