"""Geothermal schedules on a synthetic faulted reservoir of 8,096 blocks, with 41 sites.

The whole study runs in a process of its own: the natural state, 42 runs, a search over five starts and the direct
simulation, with compiling. The best 10 sites under production scaling are then proven three ways, which must agree.
The peer is the paper's programme in HiGHS, with one continuous variable for each pair. It is timed once, and is given
the best value and the settings that `method=mip` has.

Two other parts are for the validation page:
accuracy       both models against direct simulation, for 1 to 10 wells
combinations   the paper's comparison of four-well plans among 20 sites, on a reduced grid
"""

import argparse
import functools
import itertools
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np
from scipy import sparse

import geothermal_field as field
import wpjax
from geothermal_field import ECONOMICS, STARTS
from timing import compare, medians, process, record
from wpjax.search.mip import maximise

MODELS = ("superposition", "scaling")


def prepare(shape, sites):
    """The curves, and a function that simulates a plan."""
    reservoir = field.reservoir(shape)
    state = wpjax.natural_state(reservoir)
    wells = field.feedzones(reservoir, state, sites)
    curves = wpjax.simulate_curves(reservoir, wells, ECONOMICS.horizon, state=state)
    for caution in (*state.cautions, *curves.cautions):
        print(caution, file=sys.stderr)
    return curves, functools.partial(wpjax.simulate_schedule, reservoir, wells, ECONOMICS, state=state)


def save(curves, path):
    if path:
        with path.open("x") as file:
            file.write(wpjax.curves_table(curves))


def accuracy(options):
    curves, simulate = prepare(options.cells or (23, 22, 16), 41)
    save(curves, options.save)

    def errors(**limits):
        plan = wpjax.schedule(curves, ECONOMICS, **limits)
        direct = simulate(plan.site, plan.start)
        values = (wpjax.value_schedule(curves, ECONOMICS, plan.site, plan.start, model=model).npv for model in MODELS)
        cooled = (1 - direct.enthalpy[:, -1] / direct.enthalpy[:, 0]).max()
        shown = " | ".join(f"{value / direct.npv - 1:+.2%}" for value in values)
        starts = len(np.unique(plan.start))
        print(f"| {len(plan.site)} | {starts} | {direct.npv / 1e6:.1f} | {shown} | {cooled:.1%} |")
        print(*direct.end.cautions, f"balance {direct.balance_error:.1e}", file=sys.stderr, flush=True)

    print("| Wells | Starts | Simulated, MMUSD | Superposition | Scaling | Most cooling |\n|--:|--:|--:|--:|--:|--:|")
    for count in range(1, 11):
        errors(count=count)
    for per_start in (1, 2):
        errors(starts=STARTS, per_start=per_start)


def combinations(options):
    curves, simulate = prepare(options.cells or (12, 11, 8), 20)
    plans = np.array(list(itertools.combinations(range(20), 4)))
    predicted = {
        model: np.array([wpjax.value_schedule(curves, ECONOMICS, plan, model=model).npv for plan in plans])
        for model in MODELS
    }
    sample = np.random.default_rng(0).permutation(len(plans))[: options.sample]
    chosen = np.unique([*sample, *(k for values in predicted.values() for k in np.argsort(-values)[:30])])
    true = np.array([simulate(plan).npv for plan in plans[chosen]])
    print(f"{len(chosen):,} of {len(plans):,} plans: {len(sample):,} at random, and each model's best 30.\n")
    print("| Model | Largest error | Correlation | Rank of the true best | Lost by its choice |\n|---|--:|--:|--:|--:|")
    for model, values in predicted.items():
        error, rank = np.abs(values[chosen] / true - 1).max(), 1 + (values > values[chosen[true.argmax()]]).sum()
        lost = 1 - true[values[chosen].argmax()] / true.max()
        print(f"| {model} | {error:.2%} | {np.corrcoef(values[chosen], true)[0, 1]:.5f} | {rank} | {lost:.2%} |")


def papers_programme(matrix, count, known):
    """Section 4.4, at its best: one continuous variable for each unordered pair."""
    sites, (i, j) = len(matrix), np.triu_indices(len(matrix), 1)
    gain = np.append(np.diag(matrix), (matrix + matrix.T)[i, j])
    unit, is_site = sparse.eye_array(len(gain), format="csr"), np.arange(len(gain)) < sites
    pairs, good = unit[sites:], gain[sites:] > 0
    rows = [unit[i] + unit[j] - pairs, (pairs - unit[i])[good], (pairs - unit[j])[good], is_site[None].astype(float)]
    upper = np.concatenate([np.ones(len(i)), np.zeros(2 * good.sum()), [count]])
    found = maximise(gain, sparse.vstack(rows), -np.inf, upper, whole=is_site, known=known)
    assert found.optimal
    return gain @ found.x


def proof(curves):
    search = functools.partial(wpjax.schedule, curves, ECONOMICS, count=10, model="scaling")
    best, tight, began = search(), search(method="mip"), time.perf_counter()
    value = papers_programme(np.asarray(wpjax.npv_matrix(curves, ECONOMICS)), 10, float(best.npv))
    peer = time.perf_counter() - began
    assert best.optimal and tight.optimal
    np.testing.assert_allclose([tight.npv, value], best.npv, rtol=1e-6)
    times = medians({"the default, branch and bound": search, "`method=mip`": lambda: search(method="mip")}, 3)
    for name, taken in times.items():
        compare(f"The proven best 10 of 41 sites, by {name}", peer, taken, 10)


def study(options):
    curves, simulate = prepare((23, 22, 16), 41)
    plan = wpjax.schedule(curves, ECONOMICS, starts=STARTS, per_start=2)
    print(plan.npv, simulate(plan.site, plan.start).npv)
    save(curves, options.save)


def speed(options):
    if options.curves:
        return proof(wpjax.read_curves(options.curves, scale=options.scale))
    with tempfile.TemporaryDirectory() as folder:
        taken, peak = process([sys.executable, __file__, "study", "--save", f"{folder}/curves.csv"])
        curves = wpjax.read_curves(f"{folder}/curves.csv")
    record("The whole study", f"{taken:.0f} s")
    record("Its peak memory", f"{peak / 1e9:.2f} GB", target="4 GB", met=peak < 4e9)
    return proof(curves)


def main():
    parts = {part.__name__: part for part in (speed, study, accuracy, combinations)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts, nargs="?", default="speed")
    parser.add_argument("--cells", type=int, nargs=3, help="another grid, for accuracy and combinations")
    parser.add_argument("--save", type=Path, help="where study and accuracy write their curves")
    parser.add_argument("--curves", help="curves for the proofs, instead of simulating them")
    parser.add_argument("--scale", type=float, default=1.0, help="their scale")
    parser.add_argument("--sample", type=int, default=500, help="random plans to simulate; 4845 for all")
    options = parser.parse_args()
    options.cells = options.cells and tuple(options.cells)
    jax.config.update("jax_enable_x64", True)
    parts[options.part](options)


if __name__ == "__main__":
    main()
