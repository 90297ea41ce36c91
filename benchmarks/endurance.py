"""Run the large cases again and again, on two cores and pinned to one, and report any that hangs. Linux only.

A child process compiles a case once and then repeats it. A repeat that passes the timeout is a hang: the child is
killed, and another takes over. Every repeat must give the first one's answer. With `--log`, outcomes are kept in a
file, and a later run does only what that file lacks. The exit status is 1 if any repeat hung or failed.
"""

import argparse
import dataclasses
import json
import os
import select
import subprocess
import sys
import time
from pathlib import Path

CASES = {
    "solve-400": ("solve", (400, 400, 1)),
    "gradients-400": ("gradients", (400, 400, 1)),
    "search-400": ("search", (400, 400, 1)),
    "solve-1000": ("solve", (1000, 1000, 1)),
    "search-1000": ("search", (1000, 1000, 1)),
    "search-layered": ("search", (120, 180, 16)),
}


def work_of(case):
    """A function that runs the case and gives a number. JAX is imported late, to see only its own cores."""
    import jax

    import fields
    import wpjax

    jax.config.update("jax_enable_x64", True)
    kind, shape = CASES[case]
    k, phi = fields.large(shape)
    grid, rock = fields.model(k, phi)
    field = fields.gas_field(grid, rock, fields.five_spot(k, phi))
    if kind == "search":
        sites = fields.wells(wpjax.free_cells(field))
        return lambda: wpjax.infill(field, sites, count=20 if shape[2] == 1 else 10).after.in_place[-1]
    if kind == "solve":
        return lambda: wpjax.solve(field).in_place

    def level(scale):
        reservoir = wpjax.discretise(grid, dataclasses.replace(rock, k=scale * rock.k))
        return wpjax.solve(dataclasses.replace(field, reservoir=reservoir)).in_place

    slopes = jax.jit(jax.vmap(jax.grad(level)))  # a batched reverse pass is where LAPACK's kernels deadlock
    return lambda: slopes(jax.numpy.array([1.0, 2.0])).sum()


def child(case, cores, repeats):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    work, first = work_of(case), None
    for _ in range(repeats):
        answer = float(work())
        first = answer if first is None else first
        print("ok" if abs(answer - first) <= 1e-9 * abs(first) else "failed", flush=True)


def outcomes(case, cores, repeats, timeout):
    """(outcome, seconds) for each repeat."""
    while repeats > 0:
        command = [sys.executable, __file__, case, "--cores", str(cores), "--repeats", str(repeats), "--child"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0) as running:
            try:
                outcome = "ok"
                while repeats and outcome == "ok":
                    began, ready = time.perf_counter(), select.select([running.stdout], [], [], timeout)[0]
                    outcome = (running.stdout.readline().decode().strip() or "failed") if ready else "hung"
                    repeats -= 1
                    yield outcome, time.perf_counter() - began
            finally:
                running.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"some of {', '.join(CASES)}; all by default")
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--cores", type=int, nargs="+", default=[2, 1])
    parser.add_argument("--timeout", type=float, default=600, help="seconds for a repeat; the first also compiles")
    parser.add_argument("--log", type=Path, help="a file of outcomes, to resume from and to add to")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if unknown := set(asked.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    if asked.child:
        return child(asked.cases[0], asked.cores[0], asked.repeats)
    log, clean = asked.log or Path(os.devnull), True
    before = [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []
    print("| Case | Cores | Runs | Hung | Failed | Slowest |\n|---|--:|--:|--:|--:|--:|", flush=True)
    for case in asked.cases or CASES:
        for cores in asked.cores:
            done = [row[2:] for row in before if row[:2] == [case, cores]]
            for row in outcomes(case, cores, asked.repeats - len(done), asked.timeout):
                done.append(row)
                with log.open("a") as file:
                    print(json.dumps([case, cores, *row]), file=file)
            hung, failed = (sum(outcome == kind for outcome, _ in done) for kind in ("hung", "failed"))
            slowest, clean = max((taken for _, taken in done), default=0), clean and not hung + failed
            print(f"| {case} | {cores} | {len(done)} | {hung} | {failed} | {slowest:.1f} s |", flush=True)
    return int(not clean)


if __name__ == "__main__":
    sys.exit(main())
