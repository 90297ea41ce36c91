"""Run OPM Flow, with no options, on the decks of `wpjax run --out`, and compare the plateaus."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from flow_deck import flow_version, read_summary, run_flow
from wpjax import units as u

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
GAS, OIL = ((EXAMPLES / f"{name}.wp").read_text("utf-8") for name in ("tight_rock", "decline"))
FORECAST = GAS.replace("study infill count=4", "study forecast until=40 yr")
CASES = {
    "Gas, 4 new wells": GAS,
    "Gas, wells and compression": (EXAMPLES / "budget.wp")
    .read_text("utf-8")
    .replace("turbulence=0.0002 d/Mscf", "")
    .replace("beam", "greedy"),
    "Gas, stress, skin, Coats's index": FORECAST.replace("phih=2 ft", "phih=2 ft stress=0.03/MPa").replace(
        "rw=3 in", "rw=3 in skin=-3 index=coats"
    ),
    "Gas, atmospheric wells, a shut-in year": FORECAST.replace("1000 psia", "14.7 psia").replace(
        "rate=8 MMscfd", "table=((0 yr, 9 MMscfd), (5 yr, 0 MMscfd), (6 yr, 10 MMscfd))"
    ),
    "Layered oil, growth, rate limits, a late well": OIL,
    "Layered oil, 3 new wells, field units": OIL.replace("(100, 100, 6) m", "(330, 330, 20) ft")
    .replace("study forecast until=10 yr every=1 yr", "study infill count=3")
    .replace("price=400 EUR/sm3 opex=90 EUR/sm3", ""),
}


def demand_at(deck, days):
    """The field's target, as the deck has it."""
    parts = (re.search(r"^([\d.]+).*RAT (?:2\* )?(\S+)", part, re.S) for part in deck.read_text().split("-- Day "))
    since, targets = np.array([part.groups() for part in parts if part], float).T
    return targets[np.searchsorted(since, days) - 1]


def compare(name, spec, folder):
    """Print one row. Flow's plateau ends with the last step in which it meets the demand."""
    command = [sys.executable, "-m", "wpjax_dsl", "run", str(spec), "--json", "--out", str(folder)]
    answer = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    study = answer["studies"][-1]
    run_flow(deck := folder / f"{study['name']}-deck.DATA")
    summary, phase = read_summary(deck), "G" if "initial_gas" in answer["model"] else "O"
    time, rate = (summary[key][:, 0] for key in ("TIME", f"F{phase}PR"))
    asked = demand_at(deck, time - np.diff(time, prepend=0) / 2)
    last = np.flatnonzero((rate > 0.9999 * asked) & (rate > 0))[-1]
    lengths = (np.diff(time, prepend=0) * (rate > 0))[: last + 1]
    short = 1 - rate[: last + 1] @ lengths / (asked[: last + 1] @ lengths)
    ours = u.to_si(*study["plateau_end"].values()) / u.day
    print(
        f"| {name} | {time[last]:,.0f} d | {ours:,.0f} d | {time[last] / ours - 1:+.1%} | {abs(short):.3%} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", nargs="*", type=Path, help="specs that end with a forecast or an infill study")
    specs = parser.parse_args().specs
    print(flow_version(), "\n\n| Field | Flow | wpjax | Difference | Demand missed until then |\n|---|--:|--:|--:|--:|")
    for name, spec in ({spec.name: spec for spec in specs} or CASES).items():
        with tempfile.TemporaryDirectory() as folder:
            if isinstance(spec, str):
                (Path(folder) / "field.wp").write_text(spec, "utf-8")
            compare(name, spec if specs else Path(folder) / "field.wp", Path(folder) / "out")


if __name__ == "__main__":
    main()
