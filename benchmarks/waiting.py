"""How long `wpjax run` keeps its user waiting, as whole processes.

A small spec's second run takes turns with a process that imports JAX and makes one trivial jitted call. A first run,
with an empty cache, of 20 wells over all cells of SPE10's layer 20 takes turns with SciPy's columns of the inverse, at
their best ordering and batch size; without that layer, a synthetic field of its size stands in. Both are medians.

Each example is then run twice from an empty cache, and its time split into import (with starting and ending Python),
parse (with reading and checking the files), trace (with lowering), compile (or loading compiled code) and run.
"""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jax

import fields
import wpjax
from scipy_infill import Peer
from timing import compare, data, digits, medians, record
from wpjax import units as u
from wpjax_dsl import shipped

COMMAND, PHASED = ("-m", "wpjax_dsl"), (Path(__file__).with_name("phases.py"),)
ORDER = ("import", "parse", "trace", "compile", "run")


def python(*words, cache=None):
    """What a process writes to standard error. Without a cache it gets an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        settings = os.environ | {"WPJAX_CACHE": cache or empty}
        return subprocess.run([sys.executable, *words], env=settings, check=True, capture_output=True, text=True).stderr


def small_spec():
    with tempfile.TemporaryDirectory() as cache:
        run = functools.partial(python, *COMMAND, "run", shipped.FOLDER / "two_wells.wp", cache=cache)
        run()
        times = medians({"ours": run, "JAX": lambda: python("-c", "import jax; jax.jit(lambda x: x + 1)(1.0)")}, 5)
    record(
        "Second run of `two_wells`, as a multiple of importing JAX and one jitted call",
        f"{digits(times['ours'])} s",
        peer=f"{digits(times['JAX'])} s",
        ratio=f"{digits(times['ours'] / times['JAX'])}×",
        target="at most 2×",
        met=times["ours"] <= 2 * times["JAX"],
    )


def large_spec():
    name, (k, phi) = "a synthetic 60×220 field", fields.channels(60, 220)
    if folder := data("spe10"):
        maps = ((folder / "perm/layer_20.csv.gz", 1), (folder / "phi/layer_20.csv.gz", None))
        name, (k, phi) = "SPE10", (wpjax.read_map(path, (60, 220, 1), column)[..., 0] for path, column in maps)
    cells = fields.five_spot(k, phi)
    peer = Peer(fields.gas_field(*fields.model(k, phi), cells), 0.25 * u.ft, 1000 * u.psia)
    batches = medians({size: functools.partial(peer.inverse_columns, size, 256) for size in (1, 4, 8, 16, 64)}, 2)
    with tempfile.TemporaryDirectory() as scratch:
        study = "economics well=50000 USD discount=15 %/yr\nstudy infill count=20 replay=false"
        spec = fields.write_spec(Path(scratch), k, phi, cells, study)
        columns = functools.partial(peer.inverse_columns, min(batches, key=batches.get))
        times = medians({"ours": lambda: python(*COMMAND, "run", spec), "SciPy": columns}, 3)
    compare(f"First run of {name}, against SciPy's columns of the inverse", times["SciPy"], times["ours"], 2)


def example(name):
    with tempfile.TemporaryDirectory() as cache:
        for which in ("first", "second"):
            began = time.perf_counter()
            said = python(*PHASED, "run", shipped.FOLDER / f"{name}.wp", cache=cache)
            whole, phases = time.perf_counter() - began, json.loads(said.splitlines()[-1])
            phases["import"] += whole - sum(phases.values())
            record(f"`{name}`, {which} run", f"{whole:.1f} s = " + " + ".join(f"{phases[key]:.2f}" for key in ORDER))


def main():
    jax.config.update("jax_enable_x64", True)
    small_spec()
    large_spec()
    for name in shipped.examples():
        example(name)


if __name__ == "__main__":
    main()
