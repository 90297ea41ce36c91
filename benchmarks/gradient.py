"""The gradient of the gas in place with respect to every cell's permeability, against the solve that it is of.

Both start from the permeability map, so both discretise and factor, and both are compiled before they are timed. The
fields are the synthetic channels with five wells: 60 × 220 cells, and 40 × 40 in five layers. Times are
medians of five turns. Each gradient is first checked against a central difference along a random direction.
"""

import dataclasses

import jax
import numpy as np

import fields
import wpjax
from timing import digits, medians, record

TARGET = 2


def measure(shape):
    k, phi = np.stack([fields.channels(*shape[:2], seed=layer) for layer in range(shape[2])], axis=-1)
    grid, rock = fields.model(k, phi)
    grid = dataclasses.replace(grid, shape=shape)
    field = fields.gas_field(grid, rock, fields.five_spot(k[..., 0], phi[..., 0]), 10 * wpjax.units.MMscfd)

    def level(k, rock, field):
        reservoir = wpjax.discretise(grid, dataclasses.replace(rock, k=k))
        return wpjax.solve(dataclasses.replace(field, reservoir=reservoir)).in_place

    solve, gradient = jax.jit(level), jax.jit(jax.value_and_grad(level))
    k, *rest = jax.device_put((rock.k, rock, field))
    step = 1e-4 * rock.k * np.random.default_rng(0).normal(size=shape)
    difference = (solve(k + step, *rest) - solve(k - step, *rest)) / 2
    np.testing.assert_allclose((gradient(k, *rest)[1] * step).sum(), difference, rtol=1e-3)
    works = {"solve": solve, "gradient": gradient}
    taken = medians({name: lambda work=work: jax.block_until_ready(work(k, *rest)) for name, work in works.items()}, 5)
    cost = taken["gradient"] / taken["solve"]
    record(
        f"Gradient by every cell's permeability, {' × '.join(map(str, shape[: 2 + (shape[2] > 1)]))}",
        f"{digits(1e3 * taken['gradient'])} ms",
        peer=f"one solve, {digits(1e3 * taken['solve'])} ms",
        ratio=f"{cost:.2f} solves",
        target=f"at most {TARGET}",
        met=cost <= TARGET,
    )


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    for shape in ((60, 220, 1), (40, 40, 5)):
        measure(shape)
