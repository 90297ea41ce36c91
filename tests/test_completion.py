"""The completion scripts, in the shells themselves."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ASK = {
    "bash": "COMP_WORDS=({words}); let COMP_CWORD=${{#COMP_WORDS[@]}}-1; _wpjax; printf '%s\\n' \"${{COMPREPLY[@]}}\"",
    "fish": "complete -C {line}",
}
OFFERS = {
    "wpjax ch": ["check"],
    "wpjax --v": ["--version"],
    "wpjax run my": ["my field.wp"],
    "wpjax run --json two": ["two_wells.wp"],
    "wpjax check x.wp --j": ["--json"],
    "wpjax check --ou": [],
    "wpjax run --units ": ["field", "metric", "si"],
    "wpjax run x.wp --out ti": ["tidy"],
    "wpjax run --set t": [],
    "wpjax example thi": ["thick_rock"],
    "wpjax help rec": ["recharge", "rectangle"],
    "wpjax help study sp": ["spacing"],
    "wpjax completion z": ["zsh"],
}


def shell(name, *words):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    done = subprocess.run([name, *words], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    return done.stdout


@pytest.mark.parametrize("name", ASK)
def test_commands_flags_and_names_are_offered(command, name):
    Path("tidy").mkdir()
    Path("my field.wp").touch()
    Path("script").write_text(command("completion", name)[1])
    asks = [ASK[name].format(words=shlex.join(line.split(" ")), line=shlex.quote(line)) for line in OFFERS]
    answers = shell(name, "-c", "source ./script; " + "; echo ==; ".join(asks)).split("==\n")
    for (line, expected), answer in zip(OFFERS.items(), answers, strict=True):
        offered = {word.split("\t")[0].rstrip("/") for word in answer.splitlines() if word}
        assert sorted(word for word in offered if word.startswith(line.split(" ")[-1])) == expected, line


def test_zsh_takes_its_script(command):
    Path("script").write_text(command("completion", "zsh")[1])
    assert shell("zsh", "-fc", "autoload compinit; compinit -Du; source ./script; echo $_comps[wpjax]") == "_wpjax\n"


@pytest.mark.parametrize("words", ["completion bash", "help"])
def test_neither_a_script_nor_the_list_of_topics_waits_for_jax(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wpjax_dsl", *words.split()], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "typer" in imported, "jax" in imported) == (0, True, False)
