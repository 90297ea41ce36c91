import dataclasses
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpjax
import wpjax_dsl
from conftest import EXAMPLES
from wpjax import units as u
from wpjax.physics.padding import site_room
from wpjax.plan.rectangle.decline import forecast_rectangle
from wpjax.plan.steps import padded_order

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


def test_a_rectangles_padded_forecast_is_the_plain_one_step_for_step():
    field, times = wpjax_dsl.load(EXAMPLES / "infill_decline.wp").field(), np.array([0, 50, 100, 400]) * u.day
    field = dataclasses.replace(field, demand=wpjax.Demand(30.0))
    padded, plain = wpjax.forecast(field, times), forecast_rectangle(field, times, None)
    assert 0 < plain.plateau_end < np.inf
    for ours, theirs in zip(jax.tree.leaves(padded), jax.tree.leaves(plain), strict=True):
        assert ours.shape == theirs.shape
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-11)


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
