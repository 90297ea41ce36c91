"""A drilling order, and its semi-steady figures as a differentiable function."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from wpjax.physics.field import Field
from wpjax.physics.padding import PADDINGS, Padded, with_padding, with_trimmed, without_wells
from wpjax.physics.plateau import last_state
from wpjax.physics.semisteady import SemiSteady
from wpjax.physics.wells import Wells, columns, each
from wpjax.plan.economics import Compression, Economics, discount_factor
from wpjax.plan.steps import Filled, Steps, after_each, lay_out, listed, padded_order, padded_steps, prices
from wpjax.pytree import Numbers, kernel, on_host, pytree, real, stack, static, take
from wpjax.rooms import repeating, room_for


@pytree
class Level:
    """How far down a set of wells can hold the demand. See `SemiSteady` for the other attributes.

    Attributes:
        time: when the field gets there (s); zero if it is below that already.
        peak_pressure: the highest of any drained cell (Pa).
    """

    in_place: Array
    time: Array
    mean_pressure: Array
    undrained: Array
    peak_pressure: Array
    stabilisation_time: Array
    compartments: Array


@pytree
class Plan:
    """An order of steps and its semi-steady figures. Arrays have one entry for each step.

    Attributes:
        order: the site that each step drills; compression step k is numbered k + the number of sites.
        cell: (steps, 2) the columns drilled, from 0; −1 for compression.
        before: the level of the wells in place.
        after: the level once each step is in.
        semi_steady_time: when the level before each step is reached (s).
        semi_steady_end: when the last level is reached (s).
        semi_steady_cost: the steps' costs, discounted from those times; None without economics.
        lowest_bhp: the lowest flowing pressure that any step brings (Pa); infinite if there is no step.
        gain: from a search, an (nx, ny) map that estimates how much further one more well at each site would let the
            field be depleted (m³), before any step. Zero where there is no site.
        gap: from the greedy search, how much lower each step's level might have been at a site that was not solved
            exactly (m³). Zero proves that the step took the best site.
        saving: from any other search, the greedy order's `semi_steady_cost` less this one's.
        optimal: whether no order of these sites has a lower `semi_steady_cost`.
    """

    order: Array
    cell: Array
    before: Level
    after: Level
    semi_steady_time: Array
    semi_steady_end: Array
    semi_steady_cost: Array | None
    lowest_bhp: Array
    gain: Array | None = None
    gap: Array | None = None
    saving: Array | None = None
    optimal: bool = static(default=False)


def level_of(state: SemiSteady, time: Numbers) -> Level:
    """The few figures of a solution that a plan keeps."""
    arrays: Any = np if on_host(state, time) else jnp
    return Level(
        state.in_place,
        arrays.asarray(time, np.float64),
        state.mean_pressure,
        state.undrained,
        arrays.where(state.drained, state.pressure, 0.0).max(),
        state.stabilisation_time,
        state.compartments,
    )


@kernel(brief=True)
def _plan(
    sites: Wells,
    order: Numbers,
    count: Numbers,
    levels: Level,
    economics: Economics | None,
    compression: Compression | None,
) -> Plan:
    cell, times, taken, cost = columns(sites), levels.time[:-1], jnp.arange(len(order)) < count, None
    if economics is not None:
        cost = prices(order, len(cell), economics, compression) @ discount_factor(
            economics, jnp.where(taken, times, jnp.inf)
        )
    pressures = jnp.append(each(sites, sites.bhp), real([] if compression is None else compression.bhp))
    lowest = pressures[order].min(initial=jnp.inf, where=taken)
    drilled = jnp.where((order < len(cell))[:, None], cell[order], -1)
    return Plan(order, drilled, take(levels, 0), take(levels, slice(1, None)), times, levels.time[-1], cost, lowest)


@kernel(brief=True)
def _plans(sites: Wells, order: Numbers, count: Numbers, levels: Level, *money: Any) -> Plan:
    return jax.vmap(lambda own: _plan(sites, order, count, own, *money), 1)(levels)


def _trim(order: Numbers, plan: Any, *stack: None) -> Any:
    """A padded plan, as that of the order that it was made for."""
    plan = dataclasses.replace(plan, order=np.broadcast_to(order, (*plan.order.shape[:-1], len(order))))
    return with_trimmed(plan, "order cell after semi_steady_time", *stack, len(order))


def make_plan(
    sites: Wells, order: Numbers, levels: list[Level], economics: Economics | None, compression: Compression | None
) -> Plan:
    """A plan, from the levels before the first step and after each; or a stack of plans, from stacks. On the host."""
    order, size, axes = listed(sites, order), room_for(len(levels) - 1), np.ndim(levels[0].time)
    make, every = _plans if axes else _plan, take(stack(levels), repeating(len(levels), size + 1))
    whole = make(*padded_order(sites, order, size), len(order), every, economics, compression)
    plan: Plan = _trim(order, whole, *[None] * axes)
    return plan


_lay_out = kernel(brief=True)(lay_out)


@kernel()
def _level(field: Field, steps: Steps, taken: Numbers) -> Level:
    state, _, time = last_state(field, steps.after(taken), steps.valid)
    return level_of(state, jnp.where(state.ok, time, jnp.nan))


@kernel()
def _evaluate(
    field: Field,
    sites: Wells,
    order: Numbers,
    filled: Filled | None,
    economics: Economics | None,
    compression: Compression | None,
) -> Plan:
    steps = lay_out(field, sites, order, compression, filled)
    levels = after_each(lambda _, taken: (None, _level(field, steps, taken)), None, steps, filled)
    return _plan(sites, steps.order, steps.taken.sum(), levels, economics, compression)


def _pad(
    wells: Wells,
    sites: Wells,
    order: Numbers = None,
    *,
    economics: Economics | None = None,
    compression: Compression | None = None,
) -> Padded:
    wells, *rest = padded_steps(wells, sites, order)
    return Padded(_evaluate, wells, (*rest, economics, compression), functools.partial(_trim, listed(sites, order)))


def evaluate_order(
    field: Field,
    sites: Wells,
    order: Numbers = None,
    *,
    economics: Economics | None = None,
    compression: Compression | None = None,
) -> Plan:
    """The semi-steady figures of a given order, at one solve for each step.

    Works under `jit`, `vmap` and `grad`. Invalid input gives NaN, as in `solve`.

    Args:
        field: with the wells that it already has.
        sites: the wells that could be drilled.
        order: numbered as in a plan's `order`; by default every site, as listed.
        economics: for the cost.
        compression: the steps that `order` refers to, if any.
    """
    if not on_host(field, sites, order, economics, compression):
        return _evaluate(field, sites, order, None, economics, compression)
    wells, some, numbered, filled = padded_steps(field.wells, sites, order)
    field = with_padding(field, wells)
    steps, bare = _lay_out(field, some, numbered, compression, filled), jax.device_put(without_wells(field))
    levels = [jax.device_get(_level(bare, steps, taken)) for taken in range(filled[1] + 1)]
    return make_plan(sites, order, levels, economics, compression)


PADDINGS[evaluate_order, 0] = _pad
