"""The recursion of development stages, on Ebnolnassir's five years in 10 and in 100 stages, warm.

It is timed over the five lattices of a solve, of 65×24×24 states. The peer is the same recursion in NumPy, vectorised
and in place, and is checked to give the same values. It also skips the options that a state cannot take, which wpjax
does not. The arithmetic counted is one addition and one comparison for each option of each state, and is set against a
product of 1000×1000 matrices in JAX.
"""

import functools
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np

import numpy_stages
import wpjax
from timing import compare, digits, medians, process, record
from wpjax import units as u
from wpjax.physics.checks import show_si
from wpjax.plan.stages import lattices
from wpjax.plan.stages.checks import checked
from wpjax.plan.stages.recursion import backward

EXAMPLE = Path(__file__).parents[1] / "examples/stages.wp"
COUNTS = (10, 100)


def thesis(count):
    """The example's five years in any number of stages."""
    influx = np.array([2382, 2067, 1829, 1652, 1523, 1427, 1354, 1300, 1260, 1230])[np.arange(count) * 10 // count]
    return wpjax.Development(
        wpjax.Tank(8.5e9 * u.bbl, 3559 * u.psia, 3525 * u.psia, 6.8e-6 / u.psi, influx * u.bpd / u.psi),
        productivity=10.2 * u.bpd / u.psi,
        bhp=2200 * u.psia,
        wells=7,
        plant=wpjax.Plant(85_000 * u.bpd, 500_000, 150_000 * u.bpd, smallest=50_000 * u.bpd),
        demand=wpjax.Demand(85_000 * u.bpd, 0.08 / u.yr, compounding="continuous"),
        floor=0.2,
        economics=wpjax.Economics(240_000, 0.0, price=2 / u.bbl, opex=1 / u.bbl),
        step=5 * u.yr / count,
        count=count,
    )


def recursions(count):
    """Works that run over the five lattices of a solve: the recursion and NumPy's; and the whole solve."""
    development = thesis(count)
    (setup, reach), plan = checked(development, show_si), wpjax.plan_stages(development).best
    grids = [lattices.around(setup, reach, plan, plan.pressure[:, None], width) for width in lattices.WIDTHS]
    grids.append(lattices.whole(setup, reach, reach.highest))

    def over_all(recursion, *options):
        return [jax.block_until_ready(recursion(setup, reach.terms, grid, *options)) for grid in grids]

    futures = over_all(backward)
    for ours, theirs, grid in zip(futures, over_all(numpy_stages.backward, True), grids, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7 * grid.forfeit[0])
    return {
        "ours": lambda: over_all(backward),
        "NumPy": lambda: over_all(numpy_stages.backward, True),
        "whole": functools.partial(wpjax.plan_stages, development),
    }


def main():
    jax.config.update("jax_enable_x64", True)
    works = {(count, name): work for count in COUNTS for name, work in recursions(count).items()}
    matrix = jax.device_put(np.random.default_rng(0).random((1000, 1000)))
    works["product"] = lambda: (matrix @ matrix).block_until_ready()
    works["product"]()
    warm = medians(works, rounds=3)
    for count in COUNTS:
        compare(f"The recursion over {count} stages, against NumPy", warm[count, "NumPy"], warm[count, "ours"], 10)

    states = lattices.PRESSURES * lattices.COUNTS * lattices.SIZES
    options = lattices.PRESSURES + lattices.COUNTS + lattices.SIZES + 6
    rate = 2 * states * options * (len(lattices.WIDTHS) + 1) * (COUNTS[-1] - 1) / warm[COUNTS[-1], "ours"] / 1e9
    most = 2 * len(matrix) ** 3 / warm["product"] / 1e9
    peer, share = f"{digits(most)} GFLOP/s", f"{rate / most:.0%}"
    record("Its arithmetic, against a matrix product", f"{digits(rate)} GFLOP/s", peer=peer, ratio=share)
    for count in COUNTS:
        record(f"A whole solve of {count} stages", f"{digits(warm[count, 'whole'])} s")
    with tempfile.TemporaryDirectory() as folder:
        _, peak = process([sys.executable, "-m", "wpjax_dsl", "run", EXAMPLE], WPJAX_CACHE=folder)
    record("Peak memory of `wpjax run stages.wp`", f"{peak / 1e9:.2f} GB", target="1 GB", met=peak < 1e9)


if __name__ == "__main__":
    main()
