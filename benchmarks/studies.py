"""Other work on the field of the greedy search, warm; and the error of its gain map against 100 full solves."""

import dataclasses
import functools

import jax
import numpy as np

import fields
import wpjax
from timing import digits, record, seconds
from wpjax import units as u


def warm(name, work):
    result = jax.block_until_ready(work())
    record(name, f"{digits(seconds(lambda: jax.block_until_ready(work())))} s")
    return result


def main():
    jax.config.update("jax_enable_x64", True)
    k, phi, _ = fields.maps_from_arguments(__doc__)
    (grid, rock), cells = fields.model(k, phi), fields.five_spot(k, phi)
    field, money = fields.gas_field(grid, rock, cells), wpjax.Economics(2e6, 0.1 / u.yr)
    every, random = wpjax.free_cells(field), np.random.default_rng(0)
    search = functools.partial(wpjax.infill, field, economics=money)

    def level(k):
        reservoir = wpjax.discretise(grid, dataclasses.replace(rock, k=k))
        return wpjax.solve(dataclasses.replace(field, reservoir=reservoir)).in_place

    warm("One semi-steady solve", functools.partial(jax.jit(level), rock.k))
    warm(
        "The solve and its gradient for every cell's permeability", functools.partial(jax.jit(jax.grad(level)), rock.k)
    )
    plan = search(fields.wells(every), count=20)
    warm("Replay of 20 wells", lambda: wpjax.replay(field, fields.wells(every), plan.order))
    for method in ("beam", "anneal"):
        warm(
            f"`{method}`, 10 wells from all cells",
            functools.partial(search, fields.wells(every), count=10, method=method),
        )
    twenty = fields.wells(random.choice(every, 20, replace=False))
    warm("`exact`, 6 wells from 20 sites", lambda: search(twenty, count=6, method="exact"))

    sample = random.choice(every, 100, replace=False)
    levels = [
        wpjax.solve(dataclasses.replace(field, wells=fields.wells(np.vstack([cells, cell])))).in_place
        for cell in sample
    ]
    error = np.abs(np.asarray(plan.gain)[tuple(sample.T)] / (plan.before.in_place - np.array(levels)) - 1)
    print(f"The gain map against 100 full solves: mean error {error.mean():.2%}, largest {error.max():.2%}.")


if __name__ == "__main__":
    main()
