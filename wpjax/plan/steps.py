"""A drilling order laid out for the solvers."""

from collections.abc import Callable
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from wpjax.physics.field import Field, is_valid
from wpjax.physics.padding import count_of, padded, rows, well_room
from wpjax.physics.wells import Connections, Wells, columns, compress, connect, join, switch
from wpjax.plan.economics import Compression, Economics
from wpjax.pytree import Numbers, pytree, real, take
from wpjax.rooms import repeating

C = TypeVar("C")
T = TypeVar("T")
Filled = tuple[Numbers, Numbers]
"""How many of the wells in place, and how many of the steps, are not padding."""


@pytree
class Steps:
    """An order laid out for the solvers.

    Attributes:
        taken: false for the steps that are padding.
        wells: those in place, then one for each step, which is closed if the step is compression.
        turn: for each of them, how many steps come before it; negative for the wells in place.
        ceiling: the highest flowing potential, before the first step and after each.
    """

    order: Array
    taken: Array
    is_well: Array
    wells: Connections
    turn: Array
    ceiling: Array
    valid: Array

    def after(self, steps: Numbers) -> Connections:
        """The wells once some steps are in."""
        return compress(switch(self.wells, self.turn < steps), self.ceiling[steps])


def ceilings(field: Field, compression: Compression | None) -> Array:
    """The highest flowing potential after none, one, two... steps of compression."""
    pressures = real([] if compression is None else compression.bhp).reshape(-1)
    return real(field.fluid.potential(jnp.append(real(field.fluid.initial_pressure), pressures)))


def lay_out(
    field: Field, sites: Wells, order: Numbers, compression: Compression | None, filled: Filled | None = None
) -> Steps:
    """Lay out an order; by default, every site as listed."""
    count, levels = len(columns(sites)), ceilings(field, compression)
    order = jnp.arange(count) if order is None else jnp.asarray(order, dtype=int).reshape(-1)
    old = connect(field.reservoir, field.fluid, field.wells)
    in_place, taken = (
        jnp.arange(len(part)) < (len(part) if filled is None else filled[k]) for k, part in enumerate((old.cell, order))
    )
    is_well = taken & (order < count)
    wells = join(old, take(connect(field.reservoir, field.fluid, sites), jnp.where(is_well, order, 0)))
    stage = jnp.cumsum(taken & ~is_well)
    in_turn = jnp.where(is_well, order >= 0, (order == count + stage - 1) & (stage < len(levels)))
    once = ((order[:, None] == order) & taken[:, None] & taken).sum() == taken.sum()
    valid = is_valid(field, wells) & (in_turn | ~taken).all() & once & (jnp.diff(levels) < 0).all()
    wells = switch(wells, jnp.append(in_place, is_well))
    return Steps(
        order, taken, is_well, wells, jnp.arange(len(wells.cell)) - len(old.cell), levels[jnp.append(0, stage)], valid
    )


def prices(order: Array, sites: int, economics: Economics, compression: Compression | None) -> Array:
    """What each step costs."""
    steps: Numbers = (
        [] if compression is None else jnp.broadcast_to(real(compression.cost), real(compression.bhp).shape)
    )
    return jnp.append(real(economics.well), real(steps))[jnp.maximum(order - sites + 1, 0)]


def listed(sites: Wells, order: Numbers) -> NDArray[np.int64]:
    """An order on the host; by default, every site as listed."""
    return np.arange(count_of(sites)) if order is None else np.asarray(order, np.int64).reshape(-1)


def padded_order(sites: Wells, order: NDArray[np.int64], size: int) -> tuple[Wells, NDArray[np.int64]]:
    """Only the sites that an order drills, and the order numbered to suit, both padded to `size`. On the host."""
    count = count_of(sites)
    drills = (order >= 0) & (order < count)
    used = np.unique(order[drills]) if drills.any() else np.arange(min(count, 1))
    kept = used[repeating(len(used), size)]
    order = np.where(drills, np.searchsorted(used, order), np.where(order < 0, order, order - count + len(kept)))
    return rows(sites, kept), np.pad(order, (0, size - len(order)))


def padded_steps(wells: Wells, sites: Wells, order: Numbers) -> tuple[Wells, Wells, NDArray[np.int64], Filled]:
    """The wells in place and the rest of what `lay_out` takes, in shapes that one more of any seldom changes."""
    order = listed(sites, order)
    size = well_room(sites if wells.connections is None else wells, len(order))
    return padded(wells), *padded_order(sites, order, size), (count_of(wells), len(order))


def after_each(work: Callable[[C, Array], tuple[C, T]], carry: C, steps: Steps, filled: Filled | None) -> T:
    """Scan `work` over none, one, two... steps. Past those that are `filled`, it only repeats the last result."""
    # Without the checkpoint, reverse mode would keep every step's factor.
    work, taken = jax.checkpoint(work), jnp.arange(len(steps.order) + 1)
    if filled is None:
        return cast(T, lax.scan(work, carry, taken)[1])

    def turn(last: tuple[C, T], taken: Array) -> tuple[tuple[C, T], T]:
        last = lax.cond(taken <= filled[1], lambda: work(last[0], taken), lambda: last)
        return last, last[1]

    blank: T = jax.tree.map(jnp.zeros_like, jax.eval_shape(work, carry, taken[0])[1])
    return lax.scan(turn, (carry, blank), taken)[1]
