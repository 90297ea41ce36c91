"""`wpjax sweep`."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cases import SPEC
from wpjax import units as u
from wpjax_dsl.model import compile_spec
from wpjax_dsl.parser import parse_setting, parse_text
from wpjax_dsl.sweep import evaluation, kept
from wpjax_dsl.sweep.inputs import samples_of
from wpjax_dsl.sweep.spreads import SPREADS, stratified

GRID = ("--vary", "demand.rate=(4, 6) MMscfd", "--vary", "well.W2.skin=range(0, 4, 2)")


def sweep(command, *words, spec=SPEC):
    answer = command.json(spec, *words, verb="sweep")
    found = answer["sweep"]
    columns = {item.get("path") or item["figure"]: item["values"] for item in (*found["inputs"], *found["results"])}
    return answer, {name: values["value"] if isinstance(values, dict) else values for name, values in columns.items()}


def drawn(*options, samples=None, seed=0):
    scope = compile_spec(parse_text(SPEC, Path("field.wp")))
    return [varied.values for varied in samples_of(scope, [*map(parse_setting, options)], samples, seed)]


def test_each_row_is_what_a_run_with_those_values_gives(command):
    answer, columns = sweep(command, *GRID, "--of", "gas_in_place,wells.W2.rate")
    assert columns["well.W2.skin"] == [0, 2, 4, 0, 2, 4]
    for row, rate in enumerate([4, 4, 4, 6, 6, 6]):
        changes = ("--set", f"demand.rate={rate} MMscfd", "--set", f"well.W2.skin={columns['well.W2.skin'][row]}")
        study = command.json(SPEC, *changes)["studies"][0]
        assert columns["gas_in_place"][row] == pytest.approx(study["gas_in_place"]["value"], rel=1e-10)
        assert columns["wells.W2.rate"][row] == pytest.approx(study["wells"][1]["rate"]["value"], rel=1e-10)
    first = answer["sweep"]["results"][0]
    shown = [first[key]["value"] for key in ("mean", "least", "p90", "p50", "p10", "most")]
    values = columns["gas_in_place"]
    assert shown == pytest.approx([np.mean(values), *np.percentile(values, [0, 10, 50, 90, 100])])


def test_a_plan_is_held_fixed_and_the_sweep_says_so(command):
    spec = SPEC.replace("study solve", "study infill count=2 replay=false")
    answer, columns = sweep(command, "--vary", "region.east.kh=(100, 900) md*ft", spec=spec)
    order = tuple(tuple(step["cell"]) for step in answer["studies"][0]["plan"])
    held = command.json(spec.replace("count=2", f"order={order}"), "--set", "region.east.kh=900 md*ft")["studies"][0]
    assert columns["semi_steady_end"][1] == pytest.approx(held["semi_steady_end"]["value"], rel=1e-9)
    assert any("holds the plan fixed" in warning for warning in answer["warnings"])


def test_failed_samples_are_named_and_left_out(command):
    words = ("--vary", "wells.bhp=(1000, 2000) psia", "--vary", "gas.p=(1500, 2500) psia")
    answer, columns = sweep(command, *words, "--out", "out", "--no-figures")
    assert answer["sweep"]["failed"] == [3] and columns["gas_in_place"][2] is None
    assert any("1 of the 4 samples have no answer (3)" in warning for warning in answer["warnings"])
    assert answer["sweep"]["results"][0]["mean"]["value"] == pytest.approx(
        np.mean([*filter(None, columns["gas_in_place"])])
    )
    rows = list(csv.DictReader(io.StringIO(Path("out/sweep.csv").read_text())))
    assert [(row["ok"], bool(row["gas_in_place [m^3]"])) for row in rows[1:3]] == [("true", True), ("false", False)]


def test_a_stopped_sweep_resumes_from_its_sound_chunks(command, monkeypatch):
    words, chunks = (*GRID, "--out", "out", "--no-figures"), evaluation.chunks

    def stopping(*arguments, **options):
        yield from list(chunks(*arguments, **options))[:2]
        raise RuntimeError("stopped")

    monkeypatch.setattr(evaluation, "chunking", lambda *_: (2, 1))
    monkeypatch.setattr(kept, "SECONDS", 0.0)
    _, whole = sweep(command, *GRID)
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="stopped"):
        patch.setattr(evaluation, "chunks", stopping)
        sweep(command, *words)
    _, second = sorted(Path("out/unfinished").iterdir())
    assert "part of another sweep" in command.error(SPEC, *words, "--set", "wells.rw=4 in", verb="sweep")
    table = Path("coats_gas.csv").read_text()
    Path("coats_gas.csv").write_text("\n".join(table.splitlines()[:3] + table.splitlines()[4:]))
    assert "part of another sweep" in command.error(SPEC, *words, verb="sweep")
    Path("coats_gas.csv").write_text(table)
    second.write_bytes(second.read_bytes()[:-40])
    answer, columns = sweep(command, *words)
    assert (answer["sweep"]["resumed"], columns) == (2, whole)
    assert sorted(path.name for path in Path("out").iterdir()) == ["results.json", "sweep.csv"]
    assert "would overwrite" in command.error(SPEC, *words, verb="sweep")


def test_a_sweep_stopped_in_format_1_resumes(command):
    released = Path(__file__).parent / "released"
    Path("out/unfinished").mkdir(parents=True)
    shutil.copy(released.parent / "stored" / "stopped_sweep.npz", "out/unfinished/rows-0000000.npz")
    spec = (released / "two_wells.wp").read_text()
    words = ("--vary", "demand.rate=(4, 5, 6) MMscfd", "--of", "gas_in_place", "--out", "out", "--no-figures")
    answer, columns = sweep(command, *words, spec=spec)
    assert answer["sweep"]["resumed"] == 2
    assert columns["gas_in_place"][1] == pytest.approx(68_876_306 * u.Mcf, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "arguments", "exact"),
    [
        ("uniform", (2, 5), stats.uniform(2, 3)),
        ("loguniform", (2, 50), stats.loguniform(2, 50)),
        ("normal", (3, 2), stats.norm(3, 2)),
        ("lognormal", (2, 8), stats.lognorm(np.log(2) / stats.norm.ppf(0.9), scale=4)),
        ("triangular", (1, 2, 5), stats.triang(0.25, 1, 4)),
        ("triangular", (1, 1, 5), stats.triang(0, 1, 4)),
    ],
)
def test_distributions_are_scipys(name, arguments, exact):
    chances = np.linspace(0.001, 0.999, 51)
    np.testing.assert_allclose(SPREADS[name].make(chances, *arguments), exact.ppf(chances), rtol=1e-9)


@given(st.integers(1, 500), st.integers(0, 2**70), st.text(min_size=1, max_size=9))
def test_draws_fill_every_stratum_once(count, seed, name):
    assert sorted((stratified(count, seed, name) * count).astype(int)) == list(range(count))


def test_values_take_their_units_wherever_those_are_written(command):
    kelvin = np.array([590, 600, 610]) * u.degR
    for text in ("range(590, 610, 10) degR", "linspace(590 degR, 610 degR, 3)", "range(130.33, 150.33, 10) degF"):
        np.testing.assert_allclose(drawn(f"gas.T={text}")[0], kelvin, rtol=1e-12)
    (spread,) = drawn("gas.T=normal(140, 10) degF", samples=2000)
    assert (spread.mean(), spread.std()) == pytest.approx((599.67 * u.degR, 10 * u.degR), rel=2e-3)
    np.testing.assert_allclose(drawn("rock.kh=2 * geomspace(1, 100, 3) md*ft")[0] / (u.md * u.ft), [2, 20, 200])


def test_draws_are_seeded_independent_and_shared_by_a_list(command):
    skin, kh = "wells.skin=uniform(0, 1)", "rock.kh=uniform(1, 2) md*ft"
    a, rate, b = drawn(skin, "demand.rate=(1, 2) MMscfd", kh, samples=500)
    assert np.array_equal(a[:500], a[500:]) and np.ptp(rate[:500]) == 0 and abs(np.corrcoef(a, b)[0, 1]) < 0.15
    assert np.array_equal(a[:500], drawn(skin, samples=500)[0])
    assert not np.array_equal(a[:500], drawn(skin, samples=500, seed=1)[0])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rock.kh=300 md*ft", "needs a list, a range or a distribution"),
        ("rock.kh=(1, 2)", "Put a unit such as `md*ft` last"),
        ("rock.hk=(1, 2) md*ft", "Did you mean `rock.kh`"),
        ("rock.kh=unifrm(1, 2) md*ft", "Did you mean `uniform`"),
        ("rock.kh=uniform(1, 2, 3) md*ft", "takes 2 values"),
        ("rock.kh=uniform(1, 2) md*ft", "--samples"),
        ("rock.kh=uniform(2, 1) md*ft|--samples|9", "least < most"),
        ("rock.kh=range(100, 500, -5) md*ft", "a step that leads"),
        ("rock.kh=range(1, 1e12, 1) md*ft", "the limit is 1,000,000"),
        ("rock.kh=range(1, 2000, 1) md*ft|--vary|wells.skin=linspace(0, 1, 2000)", "4,000,000 samples"),
        ("rock.kh=normal(300, 200) md*ft|--samples|100", "cannot be negative"),
        ("gas.p=(2000, 90000) psia", "a sample has gas.p=90000 psia"),
        ("rock.kh=(1, 2) md*ft|--samples|9", "only for distributions"),
        ("rock.kh=(1, 2) md*ft|--vary|rock.kh=(1, 2) md*ft", "varied twice"),
        ("economics.well=(1, 2) USD", "does not use `economics.well`"),
        ("wells.skin=(i, 2)", "not a single finite number"),
        ("rock.kh=(1, 2) md*ft|--set|rock.kh=i * 50 md*ft", "is a map"),
        ("wells.skin=(1, 2)|--of|gas", "no figure `gas`"),
    ],
)
def test_faulty_sweeps_are_refused(command, words, cause):
    assert cause in command.error(SPEC, "--vary", *words.split("|"), verb="sweep")


def test_a_sweep_of_a_match_fits_again_for_each_sample(command):
    spec = Path("measured.wp").read_text().split("\nstudy")[0] + '\nstudy match vary="rock.kh"\n'
    _, columns = sweep(command, "--vary", "wells.rw=(3, 6) in", "--of", "misfit", spec=spec)
    alone = [command.json(spec, f"--set=wells.rw={rw} in")["studies"][0]["misfit"] for rw in (3, 6)]
    assert columns["misfit"] == pytest.approx([each["value"] if isinstance(each, dict) else each for each in alone])
    assert alone[0] != alone[1]
