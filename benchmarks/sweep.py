"""10,000 samples of Coats's 9×9 gas field, with its two kh and its demand drawn at random.

Each side builds the matrix from the rock, solves it and sums the gas in place. The peers are Python loops that reuse
the matrix's pattern and a table of the gas: one with `spsolve`, as a user would write it, and one with LAPACK's banded
Cholesky, which is the fastest that SciPy offers.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import spsolve

import wpjax
import wpjax_dsl
from timing import compare, digits, medians, process, record
from wpjax import units as u

SAMPLES, SIDE = 10_000, 9
EXAMPLES = Path(__file__).parents[1] / "examples"
VARY = {"rock.kh": (150, 600, "md*ft"), "region.tight.kh": (50, 200, "md*ft"), "demand.rate": (3000, 6000, "Mcf/D")}


class Peer:
    def __init__(self, field):
        self.tight = np.broadcast_to(np.arange(SIDE)[:, None] >= 6, (SIDE, SIDE)).ravel()
        self.a, self.b = np.asarray(field.reservoir.pairs).T
        self.wells = np.ravel_multi_index(np.transpose(field.wells.cell), (SIDE, SIDE))
        self.index = 2 * np.pi / (np.log(2000 * u.ft / np.sqrt(np.pi) / (3 * u.inch)) - 0.5)
        self.volume, self.size = np.ravel(field.reservoir.pore_volume), SIDE * SIDE
        self.share = self.volume / self.volume.sum()
        floor = float(field.fluid.potential(1000 * u.psia))
        self.steps = np.linspace(0, 12 * floor, 20001)
        self.content = np.asarray(field.fluid.content(floor + self.steps))
        cells = np.arange(self.size)
        rows, columns = np.concatenate([cells, self.a, self.b]), np.concatenate([cells, self.b, self.a])
        self.matrix = scipy.sparse.csc_array((np.arange(len(rows)) + 1.0, (rows, columns)))
        self.order, self.offset = self.matrix.data.astype(int) - 1, self.b - self.a

    def sparse(self, diagonal, links, right):
        self.matrix.data = np.concatenate([diagonal, -links, -links])[self.order]
        return spsolve(self.matrix, right, permc_spec="NATURAL")

    def banded(self, diagonal, links, right):
        band = np.zeros((SIDE + 1, self.size), order="F")
        band[0], band[self.offset, self.a] = diagonal, -links
        return lapack.dpbsv(band, right, lower=1, overwrite_ab=1)[1]

    def loop(self, solve, samples):
        found = np.empty(len(samples))
        for number, (good, tight, rate) in enumerate(samples.tolist()):
            kh = np.where(self.tight, tight, good)
            one, other = kh[self.a], kh[self.b]
            links = 2 * one * other / (one + other)
            diagonal = np.bincount(self.a, links, self.size) + np.bincount(self.b, links, self.size)
            diagonal[self.wells] += self.index * kh[self.wells]
            found[number] = np.interp(solve(diagonal, links, rate * self.share), self.steps, self.content) @ self.volume
        return found


def main():
    jax.config.update("jax_enable_x64", True)
    model, random = wpjax_dsl.load(EXAMPLES / "two_wells.wp"), np.random.default_rng(0)
    items = {path: u.to_si(random.uniform(low, high, SAMPLES), unit) for path, (low, high, unit) in VARY.items()}
    peer, samples = Peer(model.field()), np.stack(list(items.values()), axis=1)

    def in_place(parameters):
        return model(parameters).in_place

    works = {
        "ours": lambda: wpjax.evaluate_batch(in_place, items),
        "spsolve": lambda: peer.loop(peer.sparse, samples),
        "banded": lambda: peer.loop(peer.banded, samples),
    }
    ours, *theirs = (work() for work in works.values())
    np.testing.assert_allclose(theirs, [ours, ours], rtol=1e-6)
    taken = medians(works, 5)
    compare("Warm, against a loop of `spsolve`", taken["spsolve"], taken["ours"], 10)
    compare("Warm, against a loop of banded Cholesky", taken["banded"], taken["ours"], 10)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "wpjax_dsl", "sweep", EXAMPLES / "two_wells.wp", "--samples", SAMPLES]
        for path, (low, high, unit) in VARY.items():
            command += ["--vary", f"{path}=uniform({low}, {high}) {unit}"]
        for run in ("first", "second"):
            seconds, _ = process([*command, "--out", f"{folder}/out", "--no-figures"], WPJAX_CACHE=f"{folder}/cache")
            shutil.rmtree(f"{folder}/out")
            record(f"`wpjax sweep`, writing the table, {run} run", f"{digits(seconds)} s")


if __name__ == "__main__":
    main()
