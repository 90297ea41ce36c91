import dataclasses
import functools
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ensemble_cases
import reference as ref
import wpjax
import wpjax_dsl
from conftest import EXAMPLES
from wpjax import units as u
from wpjax.physics.padding import site_room
from wpjax.plan.rectangle.decline import forecast_rectangle
from wpjax.plan.steps import padded_order
from wpjax.rooms import close_room

CHANGES = {
    "two_wells": ("well More cell=(2, 7) skin=1 start=1 yr", "rock.kh=250 md*ft", "wells.bhp=900 psia"),
    "decline": ("well More cell=(2, 7) layers=2", "study.forecast.until=12 yr", "demand.growth=5 %/yr"),
    "tight_rock": ("well More cell=(2, 7) max_rate=9 MMscfd", "study.infill.count=5", "gas.gravity=0.7"),
    "infill_decline": ("well More at=(300, 300) m", "study.forecast.until=600 d", "rock.k=90 md"),
}


@pytest.fixture
def compiled():
    """The names of the functions that are compiled, or fetched from the cache."""
    names = []

    def note(event, _, **details):
        names.extend([details["fun_name"]] if "backend_compile" in event else [])

    jax.monitoring.register_event_duration_secs_listener(note)
    jax.jit(lambda x: x + 1)(1.0)
    assert names.pop() == "jit(<lambda>)"
    yield names
    jax.monitoring.unregister_event_duration_listener(note)


@pytest.mark.parametrize("name", CHANGES)
def test_other_numbers_and_one_more_well_compile_nothing(command, compiled, name):
    text, (well, *settings) = Path(f"{name}.wp").read_text(), CHANGES[name]
    before = command.json(text)["studies"][0]
    compiled.clear()
    after = command.json(f"{text}{well}\n", *(f"--set={setting}" for setting in settings))["studies"][0]
    assert compiled == []
    rows = "plan" if "plan" in before else "wells"
    assert len(after[rows]) == len(before[rows]) + 1


SEARCH = "sites every=5\nstudy infill count=2 replay=false method="
SOLVED = "well W2 cell=(3, 5)\nstudy solve\nstudy forecast until=10 yr\nstudy infill order=((10, 7), (11, 7))"
MATCH = 'study match vary="rock.kh, well.B.skin"'
STUDIES = {
    "beam": ("tight_rock", f"{SEARCH}beam", "cell=(1, 1)", ["study.infill.count=3"]),
    "anneal": ("tight_rock", f"{SEARCH}anneal", "cell=(1, 1)", ["study.infill.count=3"]),
    "exact": ("tight_rock", f"{SEARCH}exact", "cell=(1, 1)", ["study.infill.count=3"]),
    "cover": ("channels", "study cover count=5 method=anneal moves=9000", "cell=(20, 12)", ["study.cover.count=6"]),
    "ensemble": ("rivers", SOLVED, "cell=(9, 9)", ["study.forecast.until=12 yr"]),
    "robust": ("rivers", "study infill count=2 compare=false", "cell=(9, 9)", ["study.infill.count=3"]),
    "place": ("well_count", "study place count=2", "at=(200, 500) m", ["study.place.count=3"]),
    "spacing": ("well_count", "study spacing counts=(1, 2)", "at=(200, 500) m", ["rock.k=0.2 md"]),
    "match": ("measured", MATCH, "cell=(2, 7) measured=1 MMscfd", ["wells.rw=4 in"]),
    "deck": ("heron", "study solve", "cell=(3, 3)", ["rock.sw=0.3"]),
}


@pytest.mark.parametrize("name", STUDIES)
def test_one_more_well_compiles_nothing_in_other_studies(command, compiled, name):
    example, studies, place, settings = STUDIES[name]
    lines = Path(f"{example}.wp").read_text().splitlines()
    dropped = ("study", "net") if name in ("ensemble", "robust") else "study"
    text = "\n".join([*(line for line in lines if not line.startswith(dropped)), studies])
    before = command.json(text)
    compiled.clear()
    after = command.json(f"{text}\nwell More {place}\n", *(f"--set={setting}" for setting in settings))
    assert compiled == []
    assert after["studies"] != before["studies"]


@pytest.mark.parametrize("words", [["grad"], ["sweep", "--vary=demand.rate=(4, 5) MMscfd"]])
def test_other_numbers_give_a_gradient_and_a_sweep_the_same_code(command, monkeypatch, words):
    keys, texts = [], Path("two_wells.wp").read_text()
    monkeypatch.setattr("wpjax_dsl.executables._ForJax.get", lambda _, name: keys.append(name))
    before, first = command.json(texts, *words[1:], verb=words[0]), keys[-1]
    keys.clear()
    other = texts.replace("kh=300", "kh=250").replace("1000 psia", "900 psia").replace("(9000, 9000)", "(3000, 9000)")
    assert command.json(other, *words[1:], verb=words[0]) != before
    assert keys == [first]


def assert_alike(padded, plain, tolerance=1e-9):
    for ours, theirs in zip(jax.tree.leaves(padded), jax.tree.leaves(plain), strict=True):
        assert ours.shape == theirs.shape
        np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance / 100)


RECTANGLE = """rectangle size=(3000, 2000) m
rock k=20 md h=12 m phi=0.1
gas gravity=0.62 T=90 degC p=30 MPa
wells rw=0.1 m bhp=6 MPa
well A at=(900, 1150) m measured=(300 ksm3/d, 9 MPa)
well B at=(2100, 500) m skin=3 measured=200 ksm3/d
demand rate=500 ksm3/d
"""
CURVE = "well E cell=(2, 7) C=0.002 Mscf/d/psi^1.8 n=0.9 measured=0.5 MMscfd\n"


@pytest.mark.parametrize("name", ["grid", "rectangle"])
def test_a_padded_match_is_the_plain_one(command, name):
    grid = Path("measured.wp").read_text().split("\nstudy")[0]
    Path("field.wp").write_text(f"{grid}\n{CURVE}{MATCH}" if name == "grid" else RECTANGLE + MATCH.replace("kh", "k"))
    model = wpjax_dsl.load("field.wp")
    padded, plain = model(), model({"wells.rw": model.value("wells.rw")})
    assert padded.converged
    for part in ("estimate", "low", "high", "fitted", "before", "misfit", "state"):
        assert_alike(getattr(padded, part), getattr(plain, part), 1e-5)
    assert_alike(padded._fit.jacobian, plain._fit.jacobian, 1e-4)
    assert_alike(wpjax.solve(padded.field), plain.state, 1e-5)


@pytest.mark.parametrize("wells", [1, 2])
def test_an_ensembles_padded_results_are_the_plain_ones(wells):
    ensemble, _ = ensemble_cases.build("oil", (5, 4, 1), [ref.Well((0, 0)), ref.Well((3, 2))][:wells])
    sites = wpjax.Wells(np.array([[1, 1], [4, 3], [2, 0]]), ref.RW, ref.BHP)
    money = {"economics": wpjax.Economics(1e6, 0.1 / u.yr, price=300.0, horizon=5 * u.yr)}
    money["compression"], order = wpjax.Compression(np.array([ref.BHP / 2]), 2e6), np.array([2, 3, 0])
    calls = [(wpjax.solve, (), {}), (wpjax.evaluate_order, (sites, order), money)]
    calls += [(wpjax.forecast, (np.array([0, 1, 5]) * u.yr,), {}), (wpjax.replay, (sites, order), money)] * (wells - 1)
    for function, shared, keywords in calls:
        plain = wpjax.each_realization(functools.partial(function), ensemble, *shared, **keywords)
        padded = wpjax.each_realization(function, ensemble, *shared, **keywords)
        assert all(isinstance(leaf, np.ndarray) for leaf in jax.tree.leaves(padded))
        assert_alike(padded, plain)


def test_a_rectangles_padded_forecast_is_the_plain_one_step_for_step():
    field, times = wpjax_dsl.load(EXAMPLES / "infill_decline.wp").field(), np.array([0, 50, 100, 400]) * u.day
    field = dataclasses.replace(field, demand=wpjax.Demand(30.0))
    padded, plain = wpjax.forecast(field, times), forecast_rectangle(field, times, None)
    assert 0 < plain.plateau_end < np.inf
    assert_alike(padded, plain)


@given(st.lists(st.integers(-1, 12), max_size=8))
def test_a_padded_order_drills_the_same_cells_and_keeps_its_faults(order):
    cells, order = np.arange(20).reshape(10, 2), np.array(order, int)
    sites, numbered = padded_order(wpjax.Wells(cells, 0.1, np.arange(10.0)), order, 8)
    assert len(sites.cell) == len(numbered) == 8
    for old, new in zip(order, numbered, strict=False):
        if 0 <= old < 10:
            assert (sites.cell[new].tolist(), sites.bhp[new]) == (cells[old].tolist(), old)
        else:
            assert new == (old if old < 0 else old - 10 + 8)


@given(st.integers(1, 300), st.integers(1, 300), st.integers(0, 100_000))
def test_sites_are_padded_at_most_twofold(nx, ny, count):
    assert count <= site_room(count, (nx, ny, 1)) <= max(64, 2 * count)


@given(st.integers(0, 100_000))
def test_a_close_room_wastes_at_most_an_eighth(count):
    assert count <= close_room(count) <= max(count + 7, 9 * count / 8)
