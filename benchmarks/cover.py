"""Time `cover`: a proof for three wells, annealing against the paper's algorithm in NumPy, and two large models."""

import json
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np
from scipy.ndimage import gaussian_filter

import wpjax
from channels import channels, write_gslib
from numpy_cover import Peer
from timing import compare, data, digits, medians, process, record
from wpjax.search.coverage.wander import MOVES, VISITS


def patches(shape, realizations, cut, seed=0):
    """Net rock where a smooth Gaussian field is `cut` standard deviations above its mean."""
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(realizations, *shape)), (0, 4, 3, 1), mode="wrap")
    return field > cut * field.std()


def place(net, count, radius, **options):
    grid = wpjax.Grid(net.shape[1:], 1.0, 1.0)
    return wpjax.cover(grid, wpjax.geo_objects(grid, net), 1.0, count=count, radius=radius, **options)


def proof(net, name):
    found = place(net, 3, 10, method="exact")
    taken = medians({"ours": lambda: place(net, 3, 10, method="exact")}, rounds=5)["ours"]
    assert found.optimal
    record(f"The best three wells on {name}, proven", f"{digits(taken)} s", target="1 s", met=taken < 1)


def anneal(net, count, radius, moves=2**19):
    """(result, seconds in all, seconds for a move). Progress is reported at the start and after each round."""
    stamps, began = [], time.perf_counter()
    found = place(
        net, count, radius, method="anneal", moves=moves, progress=lambda _: stamps.append(time.perf_counter())
    )
    whole = time.perf_counter() - began
    # Annealing stops early only at a bound that it has before it starts, and none of these cases reaches that.
    assert len(stamps) - 1 == moves // (64 * VISITS * MOVES)
    return found, whole, np.diff(stamps[1:]).mean() / (64 * VISITS * MOVES)


def annealing(cases):
    for name, net, count, radius in cases:
        peer = Peer(wpjax.geo_objects(wpjax.Grid(net.shape[1:], 1.0, 1.0), net), radius)
        anneal(net, count, radius)
        found, whole, per_move = sorted((anneal(net, count, radius) for _ in range(3)), key=lambda run: run[1])[1]
        # The peer gets the better of two steps, and is timed over moves whose sites it has already seen.
        trials = {space: peer.search(count, space, 0.5, seed=1)[0] for space in (radius // 2, radius)}
        space = max(trials, key=trials.get)
        volume, _ = peer.search(count, space, 10 * whole, seed=0)
        _, moves = peer.search(count, space, 0.5, seed=0)
        compare(f"{name}: one move", 1e6 * 0.5 / moves, 1e6 * per_move, 30, unit="µs")
        record(
            f"Cells drained after {digits(whole)} s; the peer's after 10 times as long",
            digits(found.volume),
            peer=digits(volume),
            target="no fewer",
            met=found.volume >= volume,
        )


def whole_run(folder, name, text):
    (spec := folder / "field.wp").write_text(text)
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "wpjax_dsl", "run", spec, "--out", Path(scratch) / "out", "--no-figures"]
        taken, peak = process(command, WPJAX_CACHE=f"{scratch}/cache")
        study = json.loads((Path(scratch) / "out/results.json").read_text())["studies"][0]
    gap = "proven best" if study["optimal"] else f"gap {study['gap']:.1%}"
    shown = f"{digits(taken)} s, {digits(peak / 1e9)} GB"
    record(f"First `wpjax run`: {name} ({gap})", shown, target="4 GB", met=peak < 4e9)


def large(folder, spe10):
    shape, ensemble = (100, 100, 10), 'grid cells=(100, 100, 10) step=(50, 50, 2) m\nnet where=read("net.gslib") > 0\n'
    for name, values in (("patches", patches(shape, 100, 0.5)), ("channels", channels(shape, 100))):
        write_gslib(folder / "net.gslib", name, "facies", values.astype(np.int8))
        title = f"100 realizations of 100×100×10 {name}, 10 wells of radius 10"
        whole_run(folder, title, ensemble + "study cover count=10 radius=500 m layer=1")
    if spe10:
        name, k, phi = "SPE10", f'read("{spe10.absolute()}/perm/*", 1)', f'read("{spe10.absolute()}/phi/*")'
    else:
        np.save(folder / "k.npy", np.where(patches((60, 220, 85), 1, 0.5)[0], 300.0, 1.0).T)
        name, k, phi = "Patches of SPE10's size", 'read("k.npy")', "0.1 + 0.001 * layer"
    text = f"grid cells=(60, 220, 85) step=(20, 10, 2) ft\nrock k={k} md phi={phi}\nnet where=k > 100 md\n"
    title = f"{name}, 85 layers, pore volume, 10 wells of radius 250 ft"
    whole_run(folder, title, text + "study cover count=10 radius=250 ft volume=pore layer=1")


def main():
    jax.config.update("jax_enable_x64", True)
    gslib = data("gslib")
    small = (
        wpjax.read_realizations(gslib / "sgsim_50x50.out", (50, 50, 1)) > 1 if gslib else patches((50, 50, 1), 1, 0.0)
    )
    proof(small, "GSLIB's 50×50 `sgsim` map" if gslib else "50×50 patches")
    annealing([
        ("50×50, 3 wells", small, 3, 10),
        ("100×100 all net, 9 wells", np.ones((1, 100, 100, 1), bool), 9, 20),
        ("100×100 patches, 10 wells", patches((100, 100, 1), 1, 0.0), 10, 10),
        ("10 realizations of 100×100×10, 10 wells", channels((100, 100, 10), 10), 10, 10),
    ])  # fmt: skip
    with tempfile.TemporaryDirectory() as folder:
        large(Path(folder), data("spe10"))


if __name__ == "__main__":
    main()
