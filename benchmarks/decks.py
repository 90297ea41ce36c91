"""The deck reader against `opm` (pip install opm), and a forecast on a faulted deck against OPM Flow.

Reading is of a made-up corner-point model of 1,105,000 cells in 93 MB, without the imports. The forecast is of Reek as
a gas field, or else of a made-up model of its size: 40×64×14 cells, five wells, eight years. Both sides are then whole
processes. Flow is timed once, on two threads, in the 48 steps that make it about as accurate as wpjax on Reek.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np

import corner_points
import wpjax
from flow_deck import read_run
from timing import compare, data, process, record
from wpjax import units as u

LARGE, FIELD = (100, 130, 85), (40, 64, 14)
WELLS = [(29, 28), (20, 15), (28, 46), (19, 28), (25, 35)]
GAS = Path(__file__).parents[1] / "examples" / "coats_gas.csv"
_K = 1e-7  # Pa s; Flow's "pressure" is this times the potential, and Bg × μ is kept equal to it
_READERS = {
    "wpjax": ("from wpjax import read_deck", "read_deck(path)"),
    "wpjax, parsing": (
        "from wpjax.io.deck.reader import Contents, Reader",
        "Reader(Contents(path), path.read_bytes()).run()",
    ),
    "opm": ("from opm.io import Parser, ecl_state", "ecl_state.EclipseState(Parser().parse(str(path)))"),
    "opm, parsing": ("from opm.io import Parser", "Parser().parse(str(path))"),
}
_TIMED = """
import pathlib, sys, time
{}
path, began = pathlib.Path(sys.argv[1]), time.perf_counter()
{}
path.with_suffix(".time").write_text(str(time.perf_counter() - began))
"""
_SPEC = """\
grid deck="{deck}" units=metric
gas table="{gas}" T=600 degR p=2500 psia standard=(14.7 psia, 520 degR)
wells rw=0.25 ft bhp=1000 psia
{wells}
demand rate={rate} sm3/d
study forecast until={years} yr
"""


def reading(folder, rounds):
    def timed(name, path):
        peak = process([sys.executable, "-c", _TIMED.format(*_READERS[name]), path])[1]
        return float(path.with_suffix(".time").read_text()), peak

    path, (nx, ny, nz) = folder / "LARGE.DATA", LARGE
    path.write_text(f"RUNSPEC\nDIMENS\n{nx} {ny} {nz} /\nGRID\n{corner_points.model(LARGE)}")
    runs = [{name: timed(name, path) for name in _READERS} for _ in range(rounds)]
    found = {name: np.median([run[name] for run in runs], axis=0) for name in _READERS}
    compare("Parsing, against `opm`'s parser", found["opm, parsing"][0], found["wpjax, parsing"][0], 0.5)
    compare("`read_deck`, against the parser and `EclipseState`", found["opm"][0], found["wpjax"][0], 0.5)
    record("Reading, peak memory", f"{found['wpjax'][1] / 1e6:,.0f} MB", peer=f"{found['opm'][1] / 1e6:,.0f} MB")


def flow_text(grid, shape, rate, years, steps):
    standard = (14.7 * u.psi, 520 * u.degR)
    table = wpjax.read_gas_table(GAS)
    gas = wpjax.gas_from_table(*table, temperature=600 * u.degR, initial_pressure=2500 * u.psi, standard=standard)
    potential = np.asarray(gas.potential(np.append(np.linspace(600, 2550, 300), (1000, 2500)) * u.psi))
    content, (*pressures, bhp, initial) = np.asarray(gas.content(potential[:-2])), _K * potential / u.bar
    pvdg = "\n".join(f"{p:.10g} {1 / c:.10g} {_K * c / u.cP:.10g}" for p, c in zip(pressures, content, strict=True))
    heads, step = "".join(f"W{n} G {i} {j} 1* GAS /\n" for n, (i, j) in enumerate(WELLS)), years * 365.25 / steps
    schedule = (
        f"WELSPECS\n{heads}/\nCOMPDAT\n'W*' 2* 1 {shape[2]} OPEN 2* {0.5 * u.ft} /\n/\n"
        f"WCONPROD\n'W*' OPEN GRUP 5* {bhp} /\n/\nGCONPROD\nFIELD GRAT 2* {rate} /\n/\n"
        f"TUNING\n{step} {step} /\n/\n/\nTSTEP\n{steps}*{step} /"
    )
    text = corner_points.deck(shape, f"INCLUDE\n'{grid}' /", pvdg=pvdg, initial=initial, schedule=schedule)
    return text.replace("\nINIT\n", "\n")


def grid_text():
    """(a name, a GRID section). Reek's permeabilities are cut to a tenth, which suits gas."""
    if not (reek := data("reek")):
        return "A made-up deck", corner_points.model(FIELD)
    parts = (reek.resolve() / f"reek.{part}" for part in ("grid", "faults", "poro", "perm", "multflt", "multz"))
    included = "".join(f"INCLUDE\n'{part}' /\n" for part in parts)
    return "Reek", f"{included}MULTIPLY\nPERMX 0.1 /\nPERMY 0.1 /\nPERMZ 0.1 /\n/\n"


def forecasting(folder, asked):
    grid, deck, spec = asked.grid and asked.grid.resolve(), folder / "FIELD.DATA", folder / "field.wp"
    name, text = (grid.name, "") if grid else grid_text()
    if not grid:
        (grid := folder / "field.grdecl").write_text(text)
    wells = "\n".join(f"well W{n} cell={cell}" for n, cell in enumerate(WELLS))
    spec.write_text(_SPEC.format(deck=grid, gas=GAS, wells=wells, rate=asked.rate, years=asked.years))
    shape, command = wpjax.read_deck(grid).grid.shape, [sys.executable, "-m", "wpjax_dsl", "run", spec]
    flow = ("flow", deck, "--enable-tuning=true", f"--threads-per-process={asked.threads}")
    for steps in asked.steps:
        deck.write_text(flow_text(grid, shape, asked.rate, asked.years, steps))
        taken = process(flow)[0]
        end = read_run(deck, asked.rate / u.day).plateau_end
        print(f"Flow in {steps} steps: {end / u.day:,.1f} d, in {taken:.1f} s", flush=True)
    cache = {"WPJAX_CACHE": str(folder / "cache")}
    first = process(command, **cache)[0]
    later = np.median([process(command, **cache)[0] for _ in range(asked.rounds)])
    shown = subprocess.run(command, env=os.environ | cache, check=True, capture_output=True, text=True).stdout
    print(*(line for line in shown.splitlines() if "plateau" in line))
    compare(f"{name}: `wpjax run`, second run, against Flow in {steps} steps", taken, later, 3)
    compare(f"{name}: with an empty cache", taken, first)


def main():
    jax.config.update("jax_enable_x64", True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("read", "forecast"), help="both by default")
    parser.add_argument("--grid", type=Path, help="a GRID section in METRIC units, in place of Reek")
    parser.add_argument("--rate", type=float, default=8e6, help="the demand in sm3/d")
    parser.add_argument("--years", type=float, default=8)
    parser.add_argument("--steps", type=int, nargs="+", default=[48], help="Flow's; the last is compared")
    parser.add_argument("--threads", type=int, default=2, help="Flow's")
    parser.add_argument("--rounds", type=int, default=2)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if asked.part != "forecast":
            reading(Path(name), asked.rounds) if importlib.util.find_spec("opm") else print("Skipped: no `opm`.")
        if asked.part != "read":
            forecasting(Path(name), asked) if shutil.which("flow") else print("Skipped: no `flow` on the PATH.")


if __name__ == "__main__":
    main()
