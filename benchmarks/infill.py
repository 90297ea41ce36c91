"""Time 20 wells over every cell of a map against SciPy, in one run."""

import functools
import statistics
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
from threadpoolctl import threadpool_limits

import fields
import wpjax
from scipy_infill import Peer
from timing import machine, medians, print_ratios, process, seconds

COUNT, SAMPLE = 20, 40


def main():
    jax.config.update("jax_enable_x64", True)
    k, phi, name = fields.maps_from_arguments(__doc__)
    cells = fields.five_spot(k, phi)
    field = fields.gas_field(*fields.model(k, phi), cells)
    sites = fields.wells(wpjax.free_cells(field))
    peer, most = Peer(field, sites.rw, sites.bhp), max(64, 2_000_000 // k.size)

    def ours():
        return jax.block_until_ready(wpjax.infill(field, sites, count=COUNT))

    def same_algorithm(solver, threads):
        with threadpool_limits(threads):
            return peer.low_rank_search(COUNT, solver, most)

    plan, (_, levels) = ours(), same_algorithm("splu", 1)
    np.testing.assert_allclose(plan.after.in_place, levels, rtol=1e-6)
    peers = {(s, n): functools.partial(same_algorithm, s, n) for s in ("splu", "banded") for n in (1, None)}
    warm = medians({"ours": ours, **peers}, rounds=11)
    fastest = min(peers, key=warm.get)

    sample = np.random.default_rng(0).choice(np.flatnonzero(peer.index), SAMPLE)
    solves = sum(len(sites.cell) - n for n in range(COUNT))
    coats = solves * statistics.median(seconds(functools.partial(peer.one_candidate, site)) for site in sample)
    batches = medians({size: functools.partial(peer.inverse_columns, size, 512) for size in (1, 4, 16, 64, 256)}, 3)
    batch = min(batches, key=batches.get)

    with tempfile.TemporaryDirectory() as folder:
        spec = fields.write_spec(Path(folder), k, phi, cells, f"study infill count={COUNT} replay=false")
        run = functools.partial(
            process, [sys.executable, "-m", "wpjax_dsl", "run", spec], WPJAX_CACHE=f"{folder}/cache"
        )
        first, _ = run()
        rounds = [(seconds(functools.partial(peer.inverse_columns, batch)), *run()) for _ in range(3)]
    columns, second, peak = map(statistics.median, zip(*rounds, strict=True))

    print(f"{COUNT} wells over {len(sites.cell):,} sites of {name}, {k.shape[0]}×{k.shape[1]}. {machine()}\n")
    print_ratios([
        (f"Warm, against Coats's procedure, scaled from {SAMPLE} of {solves:,} solves", coats, warm["ours"], 10_000),
        ("Warm, against SciPy's columns of the inverse", columns, warm["ours"], 60),
        ("Warm, against the same algorithm in NumPy and SciPy", warm[fastest], warm["ours"], 1),
        ("`wpjax run`, second run, against SciPy's columns", columns, second, 4),
    ])  # fmt: skip
    print(f"\n`wpjax run` peaks at {peak / 1e9:.2f} GB (target: under 1). With an empty cache it takes {first:.1f} s.")
    print(f"Steps proven to take the best site: {int((plan.gap == 0).sum())} of {COUNT}.")
    print(f"Best for the peers: the {fastest[0]} solver, {fastest[1] or 'all'} thread(s), {batch} columns at a time.")


if __name__ == "__main__":
    main()
