import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import wpjax
from cases import SPEC
from wpjax import units as u
from wpjax_dsl import shipped

INFILL = SPEC + "study infill count=3 replay=false\n"


def test_coats_two_wells_against_his_printed_figures(command):
    text = Path("two_wells.wp").read_text()
    for settings, printed in (([], 68_869_784), (["--set=grid.cells=(3, 3)", "--set=grid.step=6000 ft"], 68_897_904)):
        study = command.json(text, *settings, units=None)["studies"][0]
        assert study["gas_in_place"] == {"value": pytest.approx(printed, rel=5e-4), "unit": "Mcf"}
    assert [well["rate"]["value"] for well in study["wells"]] == pytest.approx([3723.1, 1274.8], rel=2e-3)


def test_coats_findings_on_tight_and_thick_rock(command):
    tight, thick = (
        [step["cell"][0] for step in command.json(Path(f"{name}_rock.wp").read_text())["studies"][0]["plan"]]
        for name in ("tight", "thick")
    )
    assert min(tight) > 12 >= np.mean(thick)


def test_tables_are_in_the_specs_own_units_and_state_the_conventions(command):
    Path("field.wp").write_text(
        INFILL.replace("W2", '"[red]15/9-F é"').replace("2500 psia", "171.3557 barg").replace("USD", "NOK")
    )
    status, out, _ = command("run", "field.wp")
    assert status == 0
    for words in ("[red]15/9-F é", "Mscf/d", "barg", "NOK", "Standard conditions", "10 %/yr, compounded annually"):
        assert words in out


def test_unit_systems_agree(command):
    rates = {
        system: command.json(SPEC, units=system)["studies"][0]["wells"][0]["rate"]
        for system in ("si", "field", "metric")
    }
    assert [rate["unit"] for rate in rates.values()] == ["m^3/s", "Mscf/d", "sm3/d"]
    assert [u.to_si(**{"reading": rate["value"], "unit": rate["unit"]}) for rate in rates.values()] == pytest.approx(
        [rates["si"]["value"]] * 3
    )


def test_check_solves_nothing_and_needs_no_study(command):
    answer = command.json(
        "grid cells=(3, 2) step=(10, 20, 4) m\nrock k=10 * (i - 1) md phi=0.25", verb="check", units="metric"
    )
    assert answer["studies"] == []
    assert (answer["model"]["active"], answer["model"]["pore_volume"]["value"]) == (4, 800)
    assert answer["model"]["mean_k"] == {"value": pytest.approx(15), "unit": "md"}


@pytest.mark.parametrize(("of", "study"), [("wells.W1.rate", "solve"), ("semi_steady_cost", "infill")])
def test_grad_matches_rerunning_the_spec(command, of, study):
    text = "let a = 300\n" + INFILL.replace("kh=300", "kh=(a + i + 3 j)")
    changes = {
        "a": "{} + 300",
        "rock.kh": "({} + a + i + 3 j) md*ft",
        "well.W2.skin": "{} / 100",
        "grid.step": "({} + 2000) ft",
    }
    gradients = command.json(text, "--of", of, "--wrt", ",".join(changes), "--study", study, verb="grad", units=None)[
        "gradients"
    ]

    def figure(path, step):
        solved, planned = command.json(text, "--set", f"{path}={changes[path].format(step)}", units=None)["studies"]
        return (solved["wells"][0]["rate"] if study == "solve" else planned[of])["value"]

    for gradient, path in zip(gradients, changes, strict=True):
        expected = (figure(path, 0.01) - figure(path, -0.01)) / 0.02 * (100 if "skin" in path else 1)
        assert (gradient["path"], gradient["derivative"]["value"]) == (path, pytest.approx(expected, rel=1e-5))
    assert gradients[0]["elasticity"] == pytest.approx(gradients[0]["derivative"]["value"] * 300 / figure("a", 0))
    assert np.sum(gradients[1]["map"]["value"]) == pytest.approx(gradients[0]["derivative"]["value"])


def test_the_compiled_script_gives_the_same_answer_with_the_public_library(command):
    np.savetxt("it's.txt", 290.0 + np.arange(81))
    text = "let lambda = 2\nlet jnp = not i > 8\n" + INFILL.replace("kh=300", 'kh=read("it\'s.txt")').replace(
        "(8, 5)", "(8, 5) skin=-lambda"
    )
    text = (
        text.replace("region east", 'region "1 east\'); print(1)"')
        + "sites where=jnp every=2\nstudy infill order=(1, 1) name=mine"
    )
    solved, planned, own = command.json(text)["studies"]
    status, code, _ = command("compile", "field.wp")
    assert status == 0
    assert {word.split("(")[0] for word in code.split("wpjax.")[1:]} <= set(wpjax.__all__)
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    Path("script.py").write_text(code)
    names = runpy.run_path("script.py")
    assert names["solve"].in_place == pytest.approx(solved["gas_in_place"]["value"], rel=1e-12)
    assert (names["infill"].cell + 1).tolist() == [step["cell"] for step in planned["plan"]]
    assert names["mine"].semi_steady_cost == pytest.approx(own["semi_steady_cost"]["value"], rel=1e-12)


@pytest.mark.parametrize("name", shipped.examples())
def test_every_example_copies_whole(command, name):
    Path("new").mkdir()
    os.chdir("new")
    assert name in command("example")[1]
    assert command("example", name)[0] == command("check", f"{name}.wp")[0] == 0


def test_an_example_overwrites_nothing(command):
    Path("two_wells.wp").unlink()
    Path("coats_gas.csv").write_text("mine")
    assert command("example", "two_wells")[0] == 2
    assert Path("coats_gas.csv").read_text() == "mine"
    assert not Path("two_wells.wp").exists()


@pytest.mark.parametrize(
    ("words", "status"), [(["--help"], 0), (["--version"], 0), (["run", "--help"], 0), (["run", "bad.wp"], 2)]
)
def test_help_and_syntax_errors_do_not_import_jax(tmp_path, words, status):
    (tmp_path / "bad.wp").write_text("grid cells=(")
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wpjax_dsl", *words], cwd=tmp_path, capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "typer" in imported, "jax" in imported) == (status, True, False)
