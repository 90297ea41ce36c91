"""The rectangle: its matrix against the printed series, batches of layouts, gradients, and whole studies."""

import dataclasses
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np
from scipy.optimize import brentq

import wpjax
from timing import compare, digits, medians, process, record
from wpjax import units as u

jax.config.update("jax_enable_x64", True)

SIZE, RW, ACCURACY = np.array([4000.0, 2500.0]), 0.1, 1e-10
BOX = wpjax.Rectangle(SIZE, 20 * u.md, 1.5)
SPEC = """\
rectangle size=(5000, 5000) m
rock k=2 md h=10 m phi=0.15
oil mu=1 cP B=1.2 c=2e-3/MPa p=30 MPa
wells rw=0.1 m bhp=10 MPa
economics price=300 USD/sm3 well=0.87e6 USD upkeep=5e4 USD/yr discount=10 %/yr horizon=10 yr
study spacing
"""


def series(at):
    """F by the printed series, at its best: no overflow, half the matrix, and for each pair only the terms that it
    needs, along whichever axis converges sooner. A well's own F is taken one radius off its centre."""
    i, j = np.triu_indices(len(at))
    point, well = at[i] + (i == j)[:, None] * [RW, 0.0], at[j]
    swap = np.abs(point - well) @ (1 / SIZE[::-1] * [1, -1]) > 0
    (x, y), (xw, yw), (a, b) = (np.where(swap[:, None], v[..., ::-1], v).T for v in (point, well, SIZE))
    total = 2 * np.pi * b / a * (1 / 3 - np.maximum(y, yw) / b + (y**2 + yw**2) / (2 * b**2))
    gaps = np.pi / a * np.array([abs(y - yw), 2 * b - abs(y - yw), y + yw, 2 * b - y - yw])
    tail = brentq(lambda z: 2 * np.exp(-z) / z - ACCURACY, 1, 50)  # what is left after z / gap terms
    first, width, pairs = 1, 8, np.arange(len(i))
    while len(pairs):
        k = np.arange(first, first + width, dtype=float)
        decay = np.exp(-gaps[0, pairs, None] * k)
        for gap in gaps[1:, pairs]:
            live = gap * first < tail
            decay[live] += np.exp(-gap[live, None] * k)
        if first < 20:
            decay /= -np.expm1(-2 * np.pi * (b / a)[pairs, None] * k)
        waves = np.cos(np.pi * (x / a)[pairs, None] * k) * np.cos(np.pi * (xw / a)[pairs, None] * k)
        total[pairs] += (waves * decay) @ (2 / k)
        first, width = first + width, min(2 * width, 2048)
        pairs = pairs[gaps[0, pairs] * first < tail]
    matrix = np.zeros((len(at), len(at)))
    matrix[i, j] = matrix[j, i] = total
    return matrix


def repeated(function, argument, times):
    jax.block_until_ready(function(argument))
    return lambda: [jax.block_until_ready(function(argument)) for _ in range(times)]


def total(at):
    return wpjax.productivity(BOX, wpjax.Layout(at, RW)).sum()


def kernels():
    random = np.random.default_rng(0)
    at = SIZE * random.uniform(0.01, 0.99, (100, 2))
    matrix = jax.jit(lambda at: wpjax.influence(BOX, wpjax.Layout(at, RW)))
    off_centre = np.diag(wpjax.influence(BOX, wpjax.Layout(at, RW * 0.999), at + np.array([RW, 0.0])))
    error = np.abs(np.where(np.eye(100), off_centre, matrix(at)) - series(at)).max()
    taken = medians({"series": lambda: series(at), "ours": repeated(matrix, at, 200)}, 5)
    assert error < 1e-6
    compare(
        "One 100-well matrix, against the series in NumPy", 1e3 * taken["series"], 5 * taken["ours"], 100, unit="ms"
    )
    for wells, batch, times in ((10, 2000, 10), (100, 1, 200), (300, 1, 20)):
        at = jax.device_put(SIZE * random.uniform(0.01, 0.99, (batch, wells, 2)))
        works = {"value": jax.jit(jax.vmap(total)), "gradient": jax.jit(jax.vmap(jax.value_and_grad(total)))}
        taken = medians({name: repeated(work, at, times) for name, work in works.items()}, 5)
        rate, multiple = batch * times / taken["value"], taken["gradient"] / taken["value"]
        record(f"Layouts of {wells} wells a second, {batch:,} at a time", digits(rate))
        record("Their gradient, in evaluations", digits(multiple), target="at most 4", met=multiple <= 4)


def studies():
    box = dataclasses.replace(BOX, size=np.array([5000.0, 5000.0]))
    field = wpjax.RectangleField(box, wpjax.Oil(1e-3, 1.2, 2e-9, 30e6), wpjax.Layout(np.zeros((0, 2)), RW, 10e6))
    money, new = (
        wpjax.Economics(0.87e6, 0.1 / u.yr, price=300.0, upkeep=5e4 / u.yr, horizon=10 * u.yr),
        wpjax.Layout(None, RW, 10e6),
    )
    works = {
        f"Every count up to a limit of {wpjax.spacing(field, new, money).limit_count}, warm": lambda: wpjax.spacing(
            field, new, money
        ),
        "Placing 10 wells, warm": lambda: wpjax.place(BOX, new, 10),
        "Placing 100 wells, warm": lambda: wpjax.place(BOX, new, 100),
    }
    for work in works.values():
        work()
    taken = medians(works, 3)
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder) / "count.wp").write_text(SPEC)
        for run in ("first", "second"):
            command = [sys.executable, "-m", "wpjax_dsl", "run", spec]
            taken[f"Every count, as a {run} `wpjax run`"] = process(command, WPJAX_CACHE=f"{folder}/cache")[0]
    for name, time in taken.items():
        record(name, f"{digits(time)} s")


def against_a_transient():
    """The case of Zhang et al. (2019), in its own rock and in tighter, against the transient solver."""
    size, cells, skin = np.array([4096.5, 2048.26]), (48, 24, 1), np.array([9.1, 0.3, -2.7])
    grid = wpjax.Grid(cells, *size / cells[:2])
    columns = wpjax.locate(grid, [(896.13, 1407.96), (2816.37, 1408.14), (2048.23, 640.08)])
    gas = wpjax.gas_from_gravity(0.65, temperature=361.0, initial_pressure=18.6201e6)
    own = {"rw": 0.0831, "bhp": 6.2051e6, "skin": skin, "start": np.array([0, 0, 100]) * u.day}
    print("\n| Permeability | Time to stabilise | Cumulative at 500 days, against the transient |\n|---|--:|--:|")
    for k in (110, 11, 1.1, 0.11):
        reservoir = wpjax.discretise(grid, wpjax.Rock(k * u.md, 0.14, 11.43, sw=0.49))
        rectangle = wpjax.Rectangle(size, k * u.md * 11.43, 0.14 * 11.43, 0.49)
        field = wpjax.RectangleField(rectangle, gas, wpjax.Layout((columns + 0.5) * size / np.array(cells[:2]), **own))
        gridded = wpjax.Field(reservoir, gas, wpjax.Wells(columns, **own), wpjax.Demand(1e4))
        ours, true = (wpjax.forecast(one, [500 * u.day], tolerance=1e-5).cumulative[0] for one in (field, gridded))
        print(f"| {k} md | {wpjax.solve(field).stabilisation_time / u.day:,.0f} d | {ours / true - 1:+.2%} |")


if __name__ == "__main__":
    kernels()
    studies()
    against_a_transient()
