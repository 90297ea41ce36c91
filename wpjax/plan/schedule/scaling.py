"""The production scaling method of Adiga, O'Sullivan and Philpott, Sections 3.2 and 3.3."""

import jax
import jax.numpy as jnp
from jax import Array

from wpjax.physics.geothermal.curves import Curves, at_rest, running_total, segment, trapezoids
from wpjax.pytree import real


def discounted_heat(curves: Curves, site: Array, start: Array, rate: Array, horizon: Array) -> Array:
    """(wells, wells): on the diagonal each well's discounted heat alone (J); at [i, j] what j adds to that of i.

    `rate` is the continuous discount rate. Two wells at one site have no penalty, since no plan holds both.
    """
    curves, sites = jax.tree.map(real, curves), len(curves.names)
    time, flow = curves.time[:sites], curves.flow[:sites]
    decay = flow - flow[:, :, :1] - jax.vmap(lambda times: at_rest(curves, curves.flow, times))(time)
    heat = jnp.where(jnp.eye(sites, dtype=bool)[:, :, None], flow, decay) * curves.enthalpy[:sites]
    total = running_total(time[:, None], heat)
    # Summed from the far end, so that a late stretch is not the small difference of two large sums.
    pieces = trapezoids(time[:, None], heat * jnp.exp(-rate * time[:, None]))
    tail = jnp.cumsum(jnp.pad(pieces, ((0, 0), (0, 0), (0, 1)))[..., ::-1], axis=-1)[..., ::-1]

    def sample(main: Array, well: Array, at: Array) -> tuple[Array, Array, Array, Array]:
        before, along = segment(time, main, at)
        left = heat[main, well, before]
        return before, time[main, before], left, left + along * (heat[main, well, before + 1] - left)

    def beyond(main: Array, well: Array, at: Array) -> Array:
        before, then, left, here = sample(main, well, at)
        return tail[main, well, before] - (at - then) * (left * jnp.exp(-rate * then) + here * jnp.exp(-rate * at)) / 2

    def worth(main: Array, well: Array, cut: Array, begin: Array) -> Array:
        """A curve truncated at `cut`, shifted to `begin`, and discounted."""
        first, last = jax.vmap(beyond, (None, None, 0))(main, well, jnp.stack([cut, cut + horizon - begin]))
        return jnp.exp(rate * (cut - begin)) * real(first - last)

    def truncation(early: Array, late: Array, lead: Array) -> Array:
        """Where the late well's own production matches its potential reduction."""
        before, then, left, here = sample(early, late, lead)
        reduction = -(total[early, late, before] + (lead - then) * (left + here) / 2)
        before, along = segment(jnp.diagonal(total).T, late, reduction)
        cut = time[late, before] + along * (time[late, before + 1] - time[late, before])
        return jnp.where(reduction > 0, jnp.minimum(cut, horizon), 0.0)

    def entry(i: Array, j: Array) -> Array:
        a, b, lead = site[i], site[j], start[i] - start[j]
        later, begin = lead > 0, jnp.maximum(start[i], start[j])
        cut = truncation(jnp.where(later, b, a), jnp.where(later, a, b), jnp.abs(lead))
        cuts, begins = jnp.stack([0 * cut, cut, jnp.where(later, lead, cut)]), jnp.stack([start[i], begin, begin])
        alone, truncated, penalty = jax.vmap(worth, (0, None, 0, 0))(jnp.stack([a, a, b]), a, cuts, begins)
        penalty += later * (truncated - alone)
        return jnp.where(i == j, alone, jnp.where(a == b, 0.0, penalty))

    start, wells = jnp.minimum(start, horizon), jnp.arange(len(site))
    return jax.vmap(jax.vmap(entry, (None, 0)), (0, None))(wells, wells)
