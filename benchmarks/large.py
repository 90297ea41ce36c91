"""Large grids: channelised gas fields with five wells in place, searched over every column without the replay.

A `splu` solve is one factorisation and one back-substitution of a matrix that is already built, symmetric and without
pivoting, in the best of SuperLU's orderings. It is also timed in wpjax's own order of dissection, which it is given for
nothing. wpjax's solve includes building the matrix and finding the compartments. Solves at 400×400 are medians of
three, taken in turns; the rest are timed once. Each `wpjax run` is a whole process with an empty cache.
"""

import argparse
import functools
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
from scipy.sparse.linalg import splu

import fields
import wpjax
from scipy_infill import Peer
from timing import compare, digits, medians, process, record, seconds
from wpjax.physics.fronts import dissect

ORDERINGS = ("MMD_AT_PLUS_A", "MMD_ATA", "COLAMD")
LAYERED, FILLED = (120, 180, 16), 0.56  # the size of OLYMPUS, and its share of active cells


def field_of(shape):
    k, phi = fields.large(shape)
    return fields.gas_field(*fields.model(k, phi), fields.five_spot(k, phi))


def dissected_order(shape):
    """The columns in wpjax's order, each front straight after its own descendants, as SuperLU wants them."""
    levels, path, keys = dissect(shape, None), np.zeros(1, int), []
    for depth, level in enumerate(levels):
        path = 2 * path[level.parent] + (np.diff(level.parent, prepend=-1) == 0)
        keys.append(np.repeat(((path + 1) << (len(levels) - depth)) * 64 - depth, level.cut.shape[1]))
    order = np.concatenate([level.cut.ravel() for level in levels])[np.argsort(np.concatenate(keys), kind="stable")]
    return order[order >= 0]


def scipy_solve(matrix, source, ordering):
    return splu(matrix, permc_spec=ordering, diag_pivot_thresh=0, options={"SymmetricMode": True}).solve(source)


def one_solve(side, orderings, rounds):
    """Record a solve against `splu`. Gives its seconds, and its best ordering."""
    field = field_of((side, side, 1))
    peer, order = Peer(field, field.wells.rw, field.wells.bhp), dissected_order((side, side, 1))
    works = {name: functools.partial(scipy_solve, peer.matrix, peer.source, name) for name in orderings}
    best = min(works, key=lambda name: seconds(works[name])) if len(works) > 1 else orderings[0]
    given = functools.partial(scipy_solve, peer.matrix[order][:, order].tocsc(), peer.source[order], "NATURAL")
    level = peer.content(given())[0] @ peer.volume[order]
    np.testing.assert_allclose(wpjax.solve(field).in_place, level, rtol=1e-6)
    times = medians({"own": works[best], "given": given, "ours": lambda: wpjax.solve(field).ok.item()}, rounds)
    compare(f"One solve, {side}×{side}, warm, against `splu` with `{best}`", times["own"], times["ours"], 1)
    compare("The same, against `splu` in wpjax's order", times["given"], times["ours"])
    return times["own"], best


def searches(splu_seconds):
    def search(field, sites):
        return jax.block_until_ready(wpjax.infill(field, sites, count=20))

    cases = {side: field_of((side, side, 1)) for side in (128, 400)}
    works = {side: functools.partial(search, f, fields.wells(wpjax.free_cells(f))) for side, f in cases.items()}
    plan, times = [work() for work in works.values()][-1], medians(works, 1)
    compare("20 wells, 400×400, warm, against 10 `splu` solves", 10 * splu_seconds, times[400], 1)
    growth = times[400] / times[128]
    both = f"{digits(times[128])} s to {digits(times[400])} s"
    record(
        "The same, from 128×128 to 400×400", both, ratio=f"{digits(growth)}×", target="at most 30×", met=growth <= 30
    )
    worst = float((plan.gap / (-np.diff(plan.after.in_place, prepend=plan.before.in_place))).max())
    record(
        "Steps at 400×400 proven best; the largest gap", f"{int((plan.gap == 0).sum())} of 20; {worst:.1%} of a gain"
    )


def command(shape, count, most, filled=1.0):
    k, phi = fields.large(shape, filled)
    with tempfile.TemporaryDirectory() as folder:
        spec = fields.write_spec(
            Path(folder), k, phi, fields.five_spot(k, phi), f"study infill count={count} replay=false"
        )
        taken, peak = process([sys.executable, "-m", "wpjax_dsl", "run", spec], WPJAX_CACHE=f"{folder}/cache")
    size = "×".join(str(side) for side in shape if side > 1) + ("" if filled == 1 else f", {filled:.0%} active")
    what, found = f"`wpjax run`, {count} wells, {size}", f"{digits(taken)} s, {peak / 1e9:.2f} GB"
    record(what, found, target=f"under {most} GB", met=peak < most * 1e9)


def main():
    jax.config.update("jax_enable_x64", True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("400", "1000", "layered", "inactive"), help="all by default")
    part, best = parser.parse_args().part, ORDERINGS[0]
    if part in (None, "400"):
        taken, best = one_solve(400, ORDERINGS, 3)
        searches(taken)
        command((400, 400, 1), 20, 2)
    if part in (None, "1000"):
        one_solve(1000, (best,), 1)
        command((1000, 1000, 1), 20, 8)
    if part in (None, "layered"):
        command(LAYERED, 10, 12)
    if part in (None, "inactive"):
        command(LAYERED, 10, 12, FILLED)


if __name__ == "__main__":
    main()
