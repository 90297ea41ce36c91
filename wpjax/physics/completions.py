"""Wells of any path, cell by cell, as a deck gives them."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wpjax.physics.grid import Mesh, Rock, as_map
from wpjax.physics.wells import Completions
from wpjax.pytree import Numbers, kernel, on_host, pytree, ratio, root


@pytree
class Perforations:
    """The items of COMPDAT, in SI. Each is (wells, connections).

    Attributes:
        cell: with a last axis of (i, j, layer), from 0.
        axis: 0, 1 or 2, along which the well crosses the cell.
        factor, kh, radius: the well index (m³), kh (m³) and the equivalent radius (m); zero to have them computed.
        scale: multiplies the well index; zero in the padding of a well that has fewer connections.
    """

    cell: Numbers
    axis: Numbers
    factor: Numbers
    rw: Numbers
    kh: Numbers
    skin: Numbers
    radius: Numbers
    scale: Numbers


def complete(grid: Mesh, rock: Rock, perforations: Perforations, rows: Numbers = None) -> Completions:
    """The `connections` of a deck's wells. Factors that the deck leaves out are Peaceman's, and so follow the rock.

    Args:
        grid, rock, perforations: of a `Deck`. If the rock has realizations, so have the result's `index` and `kh`.
        rows: for each well wanted, its number in the deck, or −1 for one that is vertical; by default, the deck's.
    """
    found = _complete(grid, rock, perforations)
    if rows is None:
        return found
    arrays: Any = np if on_host(found, rows) else jnp  # on the device, each number of rows would compile
    rows, (cell, index, kh) = arrays.asarray(rows, int).reshape(-1), map(arrays.asarray, vars(found).values())
    index = arrays.where(rows[:, None] >= 0, index[..., rows, :], 0.0)
    chosen: Completions = jax.device_put(Completions(cell[rows], index, kh[..., rows, :]))
    return chosen


@kernel()
def _complete(grid: Mesh, rock: Rock, perforations: Perforations) -> Completions:
    if stacks := {name: part for name, part in vars(rock).items() if jnp.ndim(0 if part is None else part) == 4}:
        found = jax.vmap(lambda maps: _complete(grid, dataclasses.replace(rock, **maps), perforations))(stacks)
        return dataclasses.replace(found, cell=found.cell[0])
    p, shape = perforations, grid.shape
    i, j, layer = jnp.moveaxis(p.cell, -1, 0)

    def at(values: Numbers, name: str) -> Numbers:
        return as_map(rock.k if values is None else values, shape, name)[i, j, layer]

    k = jnp.stack([at(getattr(rock, name), name) for name in ("k", "ky", "kz")])
    size = jnp.stack([*grid.geometry.size[:2, i, j, layer], at(rock.h, "h") * at(rock.ntg, "ntg")])
    (_, k1, k2), (length, d1, d2) = (
        jnp.take_along_axis(part, (p.axis + jnp.arange(3)[:, None, None]) % 3, axis=0) for part in (k, size)
    )
    kh = jnp.where(p.kh > 0, p.kh, root(k1 * k2) * length)
    radius = jnp.where(p.radius > 0, p.radius, 0.28 * ratio(root(k2 * d1**2 + k1 * d2**2), root(k1) + root(k2)))
    resistance = jnp.log(jnp.where(radius > 0, radius, 1.0) / p.rw) + p.skin
    index = p.scale * jnp.where(p.factor > 0, p.factor, ratio(2 * jnp.pi * kh, resistance))
    return Completions(p.cell, index, jnp.where(kh > 0, kh, jnp.abs(index)))
