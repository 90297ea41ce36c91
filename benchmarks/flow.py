"""Hold the transient forecast against OPM Flow, for accuracy and for speed. `flow` must be on the PATH."""

import dataclasses
import functools
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np

import fields
import wpjax
from flow_deck import FlowRun, flow_version, read_run, run_flow, write_even_deck
from timing import machine, medians, print_ratios
from wpjax import units as u

ACCURACY, FINEST = 0.003, 128
STEPS = (8, 12, 16, 24, 32, 48, 96)
TUNED = "--enable-tuning=true"
OPTIONS = [["--threads-per-process=1"], ["--threads-per-process=2"]]  # its CPR solver is slower on this field


def compare(name, deck, grid, rock, cells, rate):
    """Print one row of the accuracy table, and return (field, length of the run, Flow's end of plateau)."""
    field = fields.gas_field(grid, rock, cells, rate)
    until = 1.25 * float(wpjax.forecast(field, np.array([100 * u.yr])).plateau_end)
    ours = wpjax.forecast(field, np.array([until]))
    runs = []
    for steps in (FINEST // 2, FINEST):
        write_even_deck(deck, field, until, steps)
        run_flow(deck, TUNED)
        runs.append(dataclasses.astuple(read_run(deck, rate)))
    # Flow is of first order in time, so two runs extrapolate to steps of no size.
    theirs = FlowRun(*(2 * fine - coarse for coarse, fine in zip(*runs, strict=True)))
    ends = (f"{end / u.day:,.1f} d" for end in (theirs.plateau_end, ours.plateau_end))
    pairs = (
        (ours.plateau_end, theirs.plateau_end),
        (ours.cumulative, theirs.cumulative),
        (ours.well_rate, theirs.well_rate),
    )
    print(
        f"| {name} |",
        *(f"{text} |" for text in (*ends, *(f"{np.abs(a / b - 1).max():.3%}" for a, b in pairs))),
        flush=True,
    )
    return field, until, theirs.plateau_end


def main():
    jax.config.update("jax_enable_x64", True)
    k, phi, name = fields.maps_from_arguments(__doc__)
    random, active = np.random.default_rng(1), np.argwhere((k > np.median(k)) & (phi > 0))
    grid, rock = fields.model(k, phi)
    layers = np.stack([fields.channels(20, 30, seed) for seed in range(4)], axis=-1)
    layered = wpjax.Rock(layers[0] * u.md, layers[1], 10 * u.ft, kz=1e-4 * layers[0] * u.md)
    print(flow_version(), "|", machine(), "\n")
    print("| Field | Flow | wpjax | End of plateau | Cumulative | Worst well's last rate |\n|---|--:|--:|--:|--:|--:|")

    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder) / "FIELD.DATA"
        cells = np.array([(3, 4), (15, 9), (9, 24)])
        compare(
            "20×30×4, 3 wells", deck, wpjax.Grid((20, 30, 4), 400 * u.ft, 400 * u.ft), layered, cells, 40 * u.MMscfd
        )
        title = f"{k.shape[0]}×{k.shape[1]} {name}, 10 wells"
        field, until, end = compare(title, deck, grid, rock, random.choice(active, 10, replace=False), 60 * u.MMscfd)

        # Flow's best shot: the fewest steps that are accurate enough, on its best number of threads.
        for steps in STEPS:
            write_even_deck(deck, field, until, steps)
            run_flow(deck, TUNED)
            error = abs(read_run(deck, field.demand.rate).plateau_end / end - 1)
            print(f"Flow in {steps} steps is off by {error:.2%}", file=sys.stderr)
            if error <= ACCURACY:
                break
        works = {" ".join(options): functools.partial(run_flow, deck, TUNED, *options) for options in OPTIONS}
        times = medians(works | {"ours": lambda: jax.block_until_ready(wpjax.forecast(field, np.array([until])))}, 3)
    fastest = min(works, key=times.get)
    print()
    print_ratios([(f"Warm forecast, against a run of Flow in {steps} steps", times[fastest], times["ours"], 10)])
    print(f"\nFlow was fastest with {fastest}.")


if __name__ == "__main__":
    main()
