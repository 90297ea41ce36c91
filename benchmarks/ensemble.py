"""One plan for 100 realizations.

Five wells are chosen from every column of the Egg model (60×60×7 cells of oil, with its four producers), by the mean
over its 100 realizations; without `--data`, on channels of the same size. The search is warm, and skips the comparison
with each realization's own plan, which is timed apart. The peer factors and solves once for each candidate, step and
realization, over the active cells alone, with the faster of `splu` and LAPACK's banded Cholesky. A few of its solves
are timed and scaled, and those for the chosen wells must give the plan's levels.
"""

import functools
import resource
import sys

import jax
import numpy as np
import scipy.sparse
from scipy.linalg import solveh_banded
from threadpoolctl import threadpool_limits

import fields
import timing
import wpjax
from scipy_infill import factor
from wpjax import units as u

SHAPE, COUNT, MANY, FEW = (60, 60, 7), 5, 100, 10
PRODUCERS = [(15, 42), (34, 39), (22, 15), (42, 17)]
OIL, RW, BHP, RATE = wpjax.Oil(5 * u.cP, 1.0, 1e-4 / u.bar, 400 * u.bar), 0.1, 100 * u.bar, 20_000 / u.day


def maps():
    """(name, active cells, permeabilities in md)."""
    if folder := timing.data("egg"):
        k = wpjax.read_realizations(folder / "realizations" / "PERM_*.INC.gz", SHAPE, "PERMX")
        return "Egg", wpjax.read_map(folder / "ACTIVE.INC", SHAPE) == 1, k[:MANY]
    i, j, _ = np.indices(SHAPE)
    k = [np.stack([fields.channels(*SHAPE[:2], 7 * n + z // 4)[0] for z in range(7)], axis=2) for n in range(MANY)]
    return "synthetic channels", np.hypot(i - 29.5, j - 29.5) < 29, 200 * np.sqrt(k)


def ensemble(active, k):
    rock = wpjax.Rock(k * u.md, 0.2, 4.0, kz=0.1 * k * u.md)
    wells = wpjax.Wells(np.array(PRODUCERS), RW, BHP)
    return wpjax.Ensemble(wpjax.Grid(SHAPE, 8.0, 8.0, active), rock, OIL, wells, wpjax.Demand(RATE))


class Peer:
    """One realization's matrix over its active cells. Making it is not timed."""

    def __init__(self, field):
        rock = jax.device_get(field.reservoir)
        kept = self.kept = rock.pore_volume.ravel() > 0
        self.index, self.volume = (
            2 * np.pi * rock.kh / np.log(np.maximum(rock.radius, 1) / RW),
            rock.pore_volume.ravel(),
        )
        links = scipy.sparse.csr_array((rock.transmissibility, tuple(rock.pairs.T)), (len(kept),) * 2)[kept][:, kept]
        self.matrix = (scipy.sparse.diags_array((links + links.T).sum(axis=1)) - links - links.T).tocsc()
        below = scipy.sparse.tril(self.matrix).tocoo()
        self.band = np.zeros(((below.row - below.col).max() + 1, kept.sum()), order="F")
        self.band[below.row - below.col, below.col] = below.data
        self.work = self.band.copy(order="F")  # fresh memory for each solve would nearly double its time

    def mean_pressure(self, cells, solver):
        wells, share = np.zeros(SHAPE), self.volume[self.kept] / self.volume.sum()
        wells[*np.transpose(cells)] = self.index[*np.transpose(cells)]
        if solver == "splu":
            drawdown = factor(self.matrix + scipy.sparse.diags_array(wells.ravel()[self.kept])).solve(RATE * share)
        else:
            self.work[:] = self.band
            self.work[0] += wells.ravel()[self.kept]
            drawdown = solveh_banded(self.work, RATE * share, overwrite_ab=True, lower=True, check_finite=False)
        return BHP + OIL.viscosity * OIL.volume_factor * share @ drawdown


def peer_seconds(field, cells, pressures):
    """The least time of one candidate's solve, by any solver and number of threads."""
    peer = Peer(field)

    def solve_all(solver, threads):
        with threadpool_limits(threads):
            found = [peer.mean_pressure([*PRODUCERS, *cells[: n + 1]], solver) for n in range(COUNT)]
        np.testing.assert_allclose(found, pressures, rtol=1e-8)

    ways = {(s, n): functools.partial(solve_all, s, n) for s, n in (("splu", 1), ("band", 1), ("band", None))}
    return min(timing.medians(ways, rounds=3).values()) / COUNT


def main():
    jax.config.update("jax_enable_x64", True)
    name, active, k = maps()
    sites, plans = wpjax.Wells(wpjax.free_cells(ensemble(active, k[:1])), RW, BHP), {}

    def search(count, compare=None):
        plans[count] = wpjax.infill(ensemble(active, k[:count]), sites, count=COUNT, compare=compare)

    search(FEW)
    few, many = (timing.seconds(functools.partial(search, count)) for count in (FEW, MANY))
    both = timing.seconds(functools.partial(search, FEW, 0))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    plan, solves = plans[MANY], MANY * sum(len(sites.cell) - n for n in range(COUNT))
    assert not plan.gap.any()
    peer = solves * peer_seconds(ensemble(active, k).field(MANY - 1), plan.cell, plan.each.after.mean_pressure[-1])

    what, growth = f"{COUNT} wells over {len(sites.cell):,} columns and {MANY} realizations of {name}", many / few
    timing.compare(f"{what}, against SciPy's {solves:,} solves", peer, many, 1000)
    timing.record("Its peak memory", f"{peak:.2f} GB", target="under 8 GB", met=peak < 8)
    timing.record(
        f"Its time over that of {FEW} realizations",
        f"{timing.digits(many)} s and {timing.digits(few)} s",
        ratio=f"{growth:.1f}×",
        target="linear: at most 11×",
        met=growth <= 11,
    )
    timing.record(f"{FEW} realizations with the comparison, the default", f"{timing.digits(both)} s")


if __name__ == "__main__":
    main()
