"""Batches: in chunks, under transformations, over several devices and over several processes."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpjax
from cases import SPEC
from wpjax.batch import bytes_for_one, chunk_size
from wpjax.footprint import calls_lapack

ITEMS = np.random.default_rng(0).random((11, 3))


def waves(item, scale):
    return {"sum": jnp.sin(scale * item).sum(), "each": scale * item}


@pytest.mark.parametrize("size", [None, 1, 4, 11, 16])
def test_any_chunks_give_the_same_rows_from_one_trace(size):
    traces, shown = [], []

    def counted(item, scale):
        traces.append(item)
        return waves(item, scale)

    found = wpjax.evaluate_batch(counted, ITEMS, 2.0, size=size, bytes_each=8, progress=shown.append)
    np.testing.assert_allclose(found["sum"], np.sin(2 * ITEMS).sum(axis=1), rtol=1e-14)
    np.testing.assert_array_equal(found["each"], 2 * ITEMS)
    assert (len(traces), len(shown), shown[-1]) == (1, -(-11 // (size or 11)), 1.0)


@pytest.mark.parametrize("size", [1, 4, 16])
def test_a_batch_differentiates_through_what_its_function_closes_over(size):
    def total(scale):
        return wpjax.evaluate_batch(lambda item: waves(item, scale)["sum"], ITEMS, size=size).sum()

    assert jax.grad(total)(2.0) == pytest.approx((ITEMS * np.cos(2 * ITEMS)).sum(), rel=1e-13)


def test_chunks_keep_to_the_memory_given():
    def heavy(item):
        return jnp.linalg.matrix_power(jnp.full((100, 100), item), 3).trace()

    items, shown = np.linspace(0.1, 1, 40), []
    taken = jax.jit(heavy).lower(1.0).compile().memory_analysis().temp_size_in_bytes
    assert taken <= bytes_for_one(heavy, items) <= 4 * taken
    found = wpjax.evaluate_batch(heavy, items, memory=10 * taken, progress=shown.append)
    np.testing.assert_allclose(found, (100 * items) ** 3)
    assert 4 <= len(shown) <= 20


def test_a_function_that_calls_lapack_never_runs_beside_itself():
    def steps(function):
        return jax.make_jaxpr(jax.jit(function))(np.eye(3)).jaxpr

    assert calls_lapack(steps(jnp.linalg.inv)) and calls_lapack(
        steps(lambda a: jax.lax.map(jnp.linalg.det, jnp.ones((2, 4, 4))))
    )
    assert not calls_lapack(steps(lambda a: a @ a))


@given(st.integers(1, 10**6), st.integers(0, 10**10), st.integers(1, 10**10))
def test_a_chunk_fits_and_wastes_less_than_an_item_a_chunk(count, each, memory):
    size = chunk_size(count, each, memory)
    chunks = -(-count // size)
    assert 1 <= size <= count and (size == 1 or size * each <= memory) and size * chunks - count < chunks


@pytest.mark.parametrize("items", [1.0, np.zeros(0), (np.zeros(2), np.zeros(3)), {}])
def test_items_need_one_length(items):
    with pytest.raises(ValueError, match="first axis"):
        wpjax.evaluate_batch(jnp.sin, items)


def apart(*words, **settings):
    """The command, in a process that knows of no proxy and no cluster but the one given."""
    kept = {k: v for k, v in os.environ.items() if "proxy" not in k.lower() and not k.startswith("SLURM_")}
    return subprocess.run(
        [sys.executable, "-m", "wpjax_dsl", *map(str, words)],
        env=kept | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "1"} | settings,
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def pair(words, **settings):
    """Two processes on loopback. `words` gives the command of each."""
    flags = ["--coordinator", f"127.0.0.1:{free_port()}", "--processes", 2, "--process-id"]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda k: apart(*words(k), *flags, k, **settings), (0, 1)))


SWEEP = ("--vary", "rock.kh=lognormal(200, 500) md*ft", "--samples", 37, "--json", "--units", "si")


def test_two_processes_of_two_devices_sweep_as_one_device_does(command):
    alone = command.json(SPEC, *SWEEP[:4], verb="sweep")["sweep"]
    first, second = pair(
        lambda _: ["sweep", "field.wp", *SWEEP, "--out", "out", "--no-figures"], JAX_NUM_CPU_DEVICES="2"
    )
    assert (first.returncode, second.returncode, second.stdout) == (0, 0, ""), first.stderr + second.stderr
    together = json.loads(first.stdout)["sweep"]
    assert together["inputs"] == alone["inputs"]
    np.testing.assert_allclose(*(one["results"][0]["values"]["value"] for one in (together, alone)), rtol=1e-12)
    assert len(Path("out/sweep.csv").read_text().splitlines()) == 38


def test_processes_with_different_options_all_refuse(command):
    Path("field.wp").write_text(SPEC)
    for done in pair(lambda k: ["sweep", "field.wp", *SWEEP, "--seed", k]):
        assert (done.returncode, done.stdout) == (2, "") and "different specs, files or options" in done.stderr


def test_slurm_is_found_without_flags():
    slurm = {"SLURM_JOB_ID": "1", "SLURM_STEP_NODELIST": "127.0.0.1", "SLURM_NTASKS": "2", "SLURM_LOCALID": "0"}
    slurm |= {"JAX_COORDINATOR_PORT": str(port := free_port()), "JAX_COORDINATOR_BIND_ADDRESS": f"127.0.0.1:{port}"}
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda k: apart("devices", "--json", SLURM_PROCID=k, **slurm), "01")
    assert [device["process"] for device in json.loads(first.stdout)["devices"]] == [0, 1]
    assert (second.returncode, second.stdout) == (0, "")


def test_searches_on_three_devices_choose_as_on_one(command):
    search = (
        "sites every=3\nstudy infill count=3 method=anneal replay=false\nstudy infill count=3 method=beam replay=false"
    )
    alone = command.json(SPEC.replace("study solve", search))["studies"]
    done = apart("run", "field.wp", "--json", "--units", "si", JAX_NUM_CPU_DEVICES="3")
    for one, three in zip(alone, json.loads(done.stdout)["studies"], strict=True):
        assert [step["cell"] for step in one["plan"]] == [step["cell"] for step in three["plan"]]
        assert one["semi_steady_cost"]["value"] == pytest.approx(three["semi_steady_cost"]["value"], rel=1e-12)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--processes 2", "go together"),
        ("--coordinator localhost --processes 2 --process-id 0", "a host and a port"),
        ("--coordinator localhost:99999 --processes 2 --process-id 0", "a host and a port"),
        ("--coordinator localhost:1234 --processes 2 --process-id 2", "from 0 to 1"),
    ],
)
def test_faulty_flags_are_refused_before_anything_is_joined(command, monkeypatch, flags, cause):
    monkeypatch.delenv("SLURM_STEP_NODELIST", raising=False)
    status, _, err = command("devices", *flags.split())
    assert status == 2 and cause in err


def test_devices_are_listed(command):
    status, out, _ = command("devices", "--processes", 1)
    assert status == 0 and out.splitlines()[1].split()[:3] == ["0", "0", jax.default_backend()]
