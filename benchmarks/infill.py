"""The greedy search: 20 wells over every cell of a 60×220 channelised gas field, without the replay.

The peers get their best settings: a symmetric ordering without pivoting, and the fastest of several batch sizes,
solvers and thread counts. Coats's procedure is scaled from 40 of its solves. Times are medians, taken in turns.
"""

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
from timing import compare, medians, process, record, seconds

COUNT, SAMPLE = 20, 40


def main():
    jax.config.update("jax_enable_x64", True)
    k, phi, _ = fields.maps_from_arguments(__doc__)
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
    warm = medians({"ours": ours, **peers}, rounds=7)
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
        run()
        rounds = [(seconds(functools.partial(peer.inverse_columns, batch)), *run()) for _ in range(3)]
    columns, second, peak = map(statistics.median, zip(*rounds, strict=True))

    compare("Warm, against Coats's procedure with `splu`", coats, warm["ours"], 10_000)
    compare("Warm, against SciPy's columns of the inverse", columns, warm["ours"], 60)
    compare("Warm, against the same algorithm in NumPy and SciPy", warm[fastest], warm["ours"], 1)
    compare("`wpjax run`, second run, against SciPy's columns", columns, second, 4)
    record("`wpjax run`, peak memory", f"{peak / 1e9:.2f} GB", target="under 1 GB", met=peak < 1e9)
    record("Steps proven to take the best site", f"{int((plan.gap == 0).sum())} of {COUNT}")
    print(f"Best for the peers: the {fastest[0]} solver, {fastest[1] or 'all'} thread(s), {batch} columns at a time.")


if __name__ == "__main__":
    main()
