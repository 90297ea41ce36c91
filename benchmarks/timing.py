"""What every benchmark shares: timing, whole processes, and the table of results."""

import json
import os
import platform
import statistics
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

# A child of a large process inherits its peak memory, so a small one in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def medians(works, rounds):
    """Median seconds of each of {name: work}. They take turns, so that a slow spell of the machine hits all alike."""
    times = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            time.sleep(0.3)  # until the last one's threads have stopped spinning
            times[name].append(seconds(work))
    return {name: statistics.median(taken) for name, taken in times.items()}


def process(command, **environment):
    """(seconds, peak bytes) of a whole process."""
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE, *map(str, command)],
        env=os.environ | environment,
        check=True,
        capture_output=True,
        text=True,
    )
    taken, peak = map(float, done.stdout.split())
    return taken, peak * (1 if sys.platform == "darwin" else 1024)


def machine():
    import jax

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    packages = ", ".join(f"{package} {version(package)}" for package in ("jax", "numpy", "scipy"))
    return f"{name}, {os.cpu_count()} cores, device {jax.devices()[0].platform}; {packages}"


def data(name):
    """A public model's folder, such as "egg", "reek" or "spe10", under `run.py --data`; None if it is not there."""
    folder = os.environ.get("WPJAX_BENCHMARK_DATA")
    return Path(folder, name) if folder and Path(folder, name).exists() else None


def digits(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def record(what, ours, *, peer="", ratio="", target="", met=None):
    """One row of the performance page, as texts with their units. `met` says whether any `target` holds."""
    row = {"what": what, "peer": peer, "ours": ours, "ratio": ratio, "target": target}
    row["target"] += "" if met is None or met else ", **missed**"
    print(" | ".join(filter(None, row.values())), flush=True)
    if rows := os.environ.get("WPJAX_BENCHMARK_ROWS"):
        with Path(rows).open("a", encoding="utf-8") as file:
            file.write(json.dumps(row) + "\n")


def compare(what, peer, ours, target=None, *, unit="s"):
    """A row for the peer's time and ours. The ratio is the peer's over ours, and should be at least `target`."""
    record(
        what,
        f"{digits(ours)} {unit}",
        peer=f"{digits(peer)} {unit}",
        ratio=f"{digits(peer / ours)}×",
        target="" if target is None else f"{digits(target)}×",
        met=None if target is None else peer / ours >= target,
    )
