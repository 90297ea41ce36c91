"""Time the recursion of development stages against NumPy and against the number of stages, in one run."""

import functools
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np

import numpy_stages
import wpjax
from timing import machine, medians, print_ratios, process
from wpjax import units as u
from wpjax.physics.checks import show_si
from wpjax.plan.stages import lattices
from wpjax.plan.stages.checks import checked
from wpjax.plan.stages.forward import best_few
from wpjax.plan.stages.recursion import backward

EXAMPLE = Path(__file__).parents[1] / "examples/stages.wp"
COUNTS = (10, 25, 50, 100)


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
    """Works that run over the five lattices of a solve: the recursion, NumPy's, and the forward pass."""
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
        "NumPy": lambda: over_all(numpy_stages.backward, False),
        "NumPy that skips barred options": lambda: over_all(numpy_stages.backward, True),
        "forward": lambda: [
            jax.device_get(best_few(setup, reach.terms, *pair)) for pair in zip(grids, futures, strict=True)
        ],
        "whole": functools.partial(wpjax.plan_stages, development),
    }


def main():
    jax.config.update("jax_enable_x64", True)
    works = {(count, name): work for count in COUNTS for name, work in recursions(count).items()}
    warm = medians({key: work for key, work in works.items() if "NumPy" not in key[1] or key[0] in (10, 100)}, rounds=5)
    with tempfile.TemporaryDirectory() as folder:
        run = functools.partial(process, [sys.executable, "-m", "wpjax_dsl", "run", EXAMPLE], WPJAX_CACHE=f"{folder}/c")
        (first, peak), (second, _) = run(), run()

    print(f"Ebnolnassir's field on {lattices.PRESSURES}×{lattices.COUNTS}×{lattices.SIZES} states. {machine()}\n")
    peers = [key for key in warm if "NumPy" in key[1]]
    print_ratios([(f"{n} stages, against {peer}", warm[n, peer], warm[n, "ours"], 10) for n, peer in peers])
    print("\n| Stages | Recursion | Forward passes | Whole solve | Whole solve per stage |\n|--:|--:|--:|--:|--:|")
    for n in COUNTS:
        times = " | ".join(f"{warm[n, name]:.3g} s" for name in ("ours", "forward", "whole"))
        print(f"| {n} | {times} | {1e3 * warm[n, 'whole'] / n:.0f} ms |")
    print(f"\n`wpjax run` takes {first:.1f} s with an empty cache, peaking at {peak / 1e9:.2f} GB (target: under 1).")
    print(f"A second run takes {second:.1f} s.")


if __name__ == "__main__":
    main()
