"""An estimate of every site's gain, and an upper bound on it, from two adjoint solves.

A new well lowers each cell's potential by some δ ≥ 0, and gains Σ storage × (content(Φ) − content(Φ − δ)). Content is
concave, so each term lies between δ × the tangent's slope at Φ, and δ × the slope of the chord from Φ down to the
lowest flowing potential. Both sums are linear in δ, so one solve with each set of slopes scores all sites. For oil
the two are equal and exact.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import initial_potential, storage
from wpjax.physics.lowrank import Response, Settled, respond_to_maps, settle, site_block
from wpjax.physics.wells import Connections, Fluid, tangent
from wpjax.pytree import ratio, real, take


def _content_and_slope(fluid: Fluid, potential: Array) -> tuple[Array, Array]:
    content, slope = jax.jvp(fluid.content, (potential,), (jnp.ones_like(potential),))
    return content, slope


def screen(response: Response, sites: Connections) -> tuple[Array, Array]:
    """(estimate, upper bound) of the gain of each site on its own. The bound is infinite where none is known."""
    fluid, potential, unit = response.field.fluid, response.updates.potential, response.updates.unit
    drained, floor = response.drainage.drained, sites.floor.min()
    if response.wells is not None:
        floor = jnp.minimum(floor, jnp.where(response.wells.index > 0, response.wells.floor, jnp.inf).min())

    # A measured table need not be quite concave. Adding its largest rise in slope keeps the bound.
    top = 4 * jnp.maximum(potential.max(), initial_potential(fluid))
    sampled, slopes = _content_and_slope(fluid, jnp.linspace(jnp.sqrt(floor), jnp.sqrt(top), 512) ** 2)
    rise = (lax.cummax(slopes, reverse=True) - slopes).max()
    content, slope = _content_and_slope(fluid, potential)
    chord = jnp.maximum(slope, ratio(content - sampled[0], potential - floor)) + rise
    volume = jnp.where(drained, storage(response.field), 0.0)
    weights = jnp.stack([volume * slope, volume * chord])
    adjoints = respond_to_maps(response, weights)
    per_density, whole = weights @ unit, weights[0] @ (potential - floor)

    def score(site: Connections) -> tuple[Array, Array]:
        settled = settle(response, site, site_block(response, site), exact=False)
        relief = ratio(response.rate, response.drained_volume) - settled.density
        low, high = relief * per_density + (adjoints[:, settled.cell] * settled.withdrawal).sum(axis=1)
        # The true chord runs only as deep as the well draws the field down.
        estimate = low + (high - low) * jnp.minimum(ratio(low, whole), 1.0)
        if response.sealed:
            opened_estimate, opened_bound = _opened(response, site, settled, slopes.min())
            estimate, high = estimate + opened_estimate, high + opened_bound
        return estimate, jnp.where(_tangents_flatter(response, settled, relief), jnp.inf, high)

    estimate, bound = jax.vmap(score)(take(sites, (slice(None), None)))
    return estimate, bound


def _opened(response: Response, site: Connections, settled: Settled, least_slope: Array) -> tuple[Array, Array]:
    """(estimate, bound) for the compartments that a site opens, from their mean and their lowest potential."""
    fluid, cell, label = response.field.fluid, settled.cell, response.drainage.label
    unit, volume, initial = response.updates.unit, response.volume[cell], initial_potential(fluid)
    stored = jnp.zeros_like(unit).at[label].add(storage(response.field) * unit)[label[cell]]
    together = (label[cell][:, None] == label[cell]) & (site.index[0] > 0)
    change = settled.density * stored - together @ (settled.withdrawal * unit[cell])
    mean = jnp.where(settled.opens, initial + settled.offset + ratio(change, volume), initial)
    lowest = jnp.where(settled.opens, jnp.where(together, settled.potential, jnp.inf).min(axis=1), initial)
    full = fluid.content(initial)
    least = fluid.content(lowest) + least_slope * (mean - lowest)
    return real((settled.opens * volume) @ (full - fluid.content(mean))), real(
        (settled.opens * volume) @ (full - least)
    )


def _tangents_flatter(response: Response, settled: Settled, relief: Array) -> Array:
    """Whether a well in place would make more than its tangent says, as one that shuts does. That voids the bound."""
    if response.wells is None or response.well_columns is None:
        return jnp.array(False)
    wells, fluid, before = response.wells, response.field.fluid, response.updates.potential[response.wells.cell]
    drop = (response.well_columns[:, settled.cell] @ settled.withdrawal).reshape(before.shape)
    drop += relief * response.updates.unit[wells.cell]
    rate, slope = tangent(wells, fluid, before)
    return (tangent(wells, fluid, before - drop)[0] - (rate - slope * drop) > 1e-10 * response.rate).any()
