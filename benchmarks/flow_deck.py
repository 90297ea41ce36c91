"""Run OPM Flow on a deck that wpjax wrote, and read its summary."""

import shutil
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import resfo

from wpjax import timeline, write_deck
from wpjax import units as u


@dataclass(frozen=True)
class FlowRun:
    """In SI. `well_rate` is at the last time."""

    plateau_end: float
    cumulative: float
    well_rate: np.ndarray


def flow_version():
    if not shutil.which("flow"):
        sys.exit("OPM Flow is not on the PATH. On Debian: apt-get install libopm-simulators-bin")
    return subprocess.run(["flow", "--version"], capture_output=True, text=True).stdout.strip()


def write_even_deck(path, field, until, steps):
    """A deck with steps of one length. Flow keeps to them if it is run with `--enable-tuning=true`."""
    path.unlink(missing_ok=True)
    names = [f"W{k:04d}" for k in range(len(field.wells.cell))]  # the summary lists wells in the order of their names
    write_deck(path, timeline(field, np.linspace(0, until, steps + 1), names=names))


def run_flow(path, *options):
    command = ["flow", path.name, "--enable-terminal-output=false", *options]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)


def read_summary(path):
    """Each vector by its keyword, as (steps, wells or 1), in the deck's units."""
    case = path.with_name(path.name.upper())
    names = next(data for key, data in resfo.read(case.with_suffix(".SMSPEC")) if key == "KEYWORDS")
    names = np.array([name.decode().strip() for name in names])
    table = np.array([data for key, data in resfo.read(case.with_suffix(".UNSMRY")) if key.strip() == "PARAMS"], float)
    return {name: table[:, names == name] for name in names}


def read_run(path, demand):
    """The plateau ends where the wells' potential, continued from the last steps before it, meets the demand."""
    summary = read_summary(path)
    time, rate, potential = (summary[name][:, 0] for name in ("TIME", "FGPR", "FGPP"))
    last = np.flatnonzero((rate > 0.9999 * demand * u.day) & (potential > 1.0001 * demand * u.day))[-3:]
    end = np.polynomial.Polynomial.fit(potential[last], time[last], 2)(demand * u.day)
    return FlowRun(end * u.day, summary["FGPT"][-1, 0], summary["WGPR"][-1] / u.day)
