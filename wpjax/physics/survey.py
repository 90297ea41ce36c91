"""One realization's part in a step of a search: its level, and what each site would gain.

No factor is kept between steps, because an ensemble's would not fit in memory. What is kept is the blocks of A⁻¹,
which cost twice as much as the factor and take a small part of the room: a new well changes them by a low-rank update.
"""

import dataclasses

import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import Field
from wpjax.physics.lowrank import Response, exact_gains, respond, respond_to_columns
from wpjax.physics.screening import screen
from wpjax.physics.semisteady import SemiSteady
from wpjax.physics.wells import Connections
from wpjax.pytree import Numbers, pytree, take

BATCH = 8


@pytree
class Kept:
    """What a realization keeps from one step to the next.

    Attributes:
        blocks: (columns, nz, nz) of A⁻¹.
        drained: how many cells were drained then; −1 if the blocks are not to be used.
    """

    blocks: Numbers
    drained: Numbers


def respond_again(
    field: Field, wells: Connections, rate: Numbers, kept: Kept, *, linear: bool
) -> tuple[Response, SemiSteady]:
    """`respond`, with the blocks that were kept. Under `jit`, fresh ones are then not computed."""
    response, state = respond(field, wells, rate, linear=linear)
    made = response.updates
    updates = dataclasses.replace(made, blocks=kept.blocks, columns=made.columns[:0], weights=made.weights[:0])
    return dataclasses.replace(response, updates=updates), state


def renew(response: Response, kept: Kept, newest: Connections) -> tuple[Response, Kept]:
    """Bring the blocks up to date with the one well, (1, nz), that has come in since they were kept."""
    cell, index, nz = newest.cell[0], newest.index[0], newest.cell.shape[1]

    def updated() -> Array:
        # A⁻¹ has fallen by Yᵀ (D + D G D) Y, for its new columns Y and its old block G at the well, of indices D.
        columns = respond_to_columns(response, jnp.broadcast_to(cell, (nz, nz)), jnp.eye(nz))
        weighted = (jnp.diag(index) + index[:, None] * kept.blocks[cell[0] // nz] * index) @ columns
        return jnp.asarray(kept.blocks - (columns.reshape(nz, -1, nz, 1) * weighted.reshape(nz, -1, 1, nz)).sum(axis=0))

    drained, blocks = response.drainage.drained.sum(), response.factor.column_blocks
    new = lax.cond(drained == kept.drained, updated, blocks) if response.linear else blocks()
    return dataclasses.replace(response, updates=dataclasses.replace(response.updates, blocks=new)), Kept(new, drained)


def screen_sites(response: Response, sites: Connections, allowed: Array) -> tuple[Array, Array]:
    """`screen`, for sites of which some may be dry here."""
    wet = (sites.index > 0).any(axis=1)
    estimate, bound = screen(response, sites)
    # With no well at all the level is what the field holds, and a first well that cannot meet the demand raises it.
    # If that is true of every site, then a dry hole has to count as the worst of them, or it would pass for the best.
    useful = jnp.where(wet & allowed, estimate, -jnp.inf).max() >= 0
    dry = jnp.where(useful | (response.drained_volume > 0), 0.0, jnp.where(wet & allowed, estimate, 0.0).min())
    return jnp.where(wet & allowed, estimate, dry), jnp.where(wet & allowed, bound, dry)


def solve_sites(response: Response, sites: Connections, items: Array, count: Numbers, gains: Array) -> Array:
    """`gains`, with the exact ones of the first `count` of `items`, which are padded to a multiple of `BATCH`."""

    def solve(number: Array, gains: Array) -> Array:
        some = lax.dynamic_slice_in_dim(items, number * BATCH, BATCH)
        chosen = take(sites, some)
        return gains.at[some].set(jnp.where((chosen.index > 0).any(axis=1), exact_gains(response, chosen), gains[some]))

    return jnp.asarray(lax.fori_loop(0, -(-count // BATCH), solve, gains))
