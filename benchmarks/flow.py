"""The forecast of ten wells on a 60×220 channelised gas field, to 1.25 times the end of the plateau, against OPM Flow.

Flow runs as a whole process, on its better number of threads, with the fewest steps that put its plateau within 0.3% of
its converged value. `--accuracy` prints the validation table instead. `flow` must be on the PATH.
"""

import argparse
import dataclasses
import functools
import tempfile
from pathlib import Path

import jax
import numpy as np

import fields
import wpjax
from flow_deck import FlowRun, flow_version, read_run, run_flow, write_even_deck
from timing import compare, medians, seconds
from wpjax import units as u

ACCURACY, FINEST = 0.003, 128
STEPS = (24, 32, 48, 64, 96)
TUNED = "--enable-tuning=true"
OPTIONS = [["--threads-per-process=1"], ["--threads-per-process=2"]]  # its CPR solver is slower on this field


def run(deck, field, until, steps, *options):
    """(Flow's figures, its seconds)."""
    write_even_deck(deck, field, until, steps)
    taken = seconds(functools.partial(run_flow, deck, TUNED, *options))
    return read_run(deck, field.demand.rate), taken


def extrapolated(coarse, fine, steps):
    """Flow is of first order in time, so runs in two numbers of `steps` extrapolate to steps of no size."""
    pairs = zip(dataclasses.astuple(coarse), dataclasses.astuple(fine), strict=True)
    return FlowRun(*((steps[1] * b - steps[0] * a) / (steps[1] - steps[0]) for a, b in pairs))


def length_of(field):
    return 1.25 * float(wpjax.forecast(field, np.array([100 * u.yr])).plateau_end)


def print_accuracy(name, deck, field):
    until, steps = length_of(field), (FINEST // 2, FINEST)
    ours = wpjax.forecast(field, np.array([until]))
    theirs = extrapolated(*(run(deck, field, until, count)[0] for count in steps), steps)
    ends = (f"{end / u.day:,.1f} d" for end in (theirs.plateau_end, ours.plateau_end))
    errors = (np.abs(getattr(ours, key) / value - 1).max() for key, value in dataclasses.asdict(theirs).items())
    print(f"| {name} |", *(f"{text} |" for text in (*ends, *(f"{error:.3%}" for error in errors))), flush=True)


def time_both(deck, field):
    until, runs = length_of(field), {}
    for before, steps in zip((None, *STEPS), STEPS, strict=False):
        runs[steps] = run(deck, field, until, steps, *OPTIONS[0])
        if before:
            end = extrapolated(runs[before][0], runs[steps][0], (before, steps)).plateau_end
            if enough := [count for count in runs if abs(runs[count][0].plateau_end / end - 1) <= ACCURACY]:
                steps = min(enough)
                break
    theirs = min(runs[steps][1], run(deck, field, until, steps, *OPTIONS[1])[1])
    ours = medians({"ours": lambda: jax.block_until_ready(wpjax.forecast(field, np.array([until])))}, 3)["ours"]
    compare(f"Warm forecast, against {flow_version().capitalize()} in {steps} steps", theirs, ours, 10)


def main():
    jax.config.update("jax_enable_x64", True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true", help="compare the answers, and not the times")
    accuracy, (k, phi), _ = parser.parse_args().accuracy, fields.channels(60, 220), flow_version()
    cells = np.random.default_rng(1).choice(np.argwhere(k > np.median(k)), 10, replace=False)
    field = fields.gas_field(*fields.model(k, phi), cells)
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder) / "FIELD.DATA"
        if not accuracy:
            return time_both(deck, field)
        k, phi = fields.large((20, 30, 4))
        grid, rock = (
            wpjax.Grid(k.shape, 400 * u.ft, 400 * u.ft),
            wpjax.Rock(k * u.md, phi, 10 * u.ft, kz=1e-4 * k * u.md),
        )
        layered = fields.gas_field(grid, rock, np.array([(3, 4), (15, 9), (9, 24)]), 40 * u.MMscfd)
        print("| Field | Flow | wpjax | End of plateau | Cumulative | Worst well's rate |\n|---|--:|--:|--:|--:|--:|")
        print_accuracy("20×30×4, 3 wells", deck, layered)
        return print_accuracy("60×220 channels, 10 wells", deck, field)


if __name__ == "__main__":
    main()
