"""A drilling order, and its semi-steady figures as a differentiable function."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import Field, is_valid
from wpjax.physics.plateau import last_state
from wpjax.physics.semisteady import SemiSteady
from wpjax.physics.wells import Connections, Wells, columns, compress, connect, each, join, switch
from wpjax.plan.economics import Compression, Economics, discount_factor
from wpjax.pytree import Numbers, kernel, pytree, real, static, take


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


@pytree
class Steps:
    """An order laid out for the solvers.

    Attributes:
        wells: those in place, then one for each step, which is closed if the step is compression.
        turn: for each of them, how many steps come before it; negative for the wells in place.
        ceiling: the highest flowing potential, before the first step and after each.
    """

    order: Array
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


def lay_out(field: Field, sites: Wells, order: Numbers, compression: Compression | None) -> Steps:
    """Lay out an order; by default, every site as listed."""
    count, levels = len(columns(sites)), ceilings(field, compression)
    order = jnp.arange(count) if order is None else jnp.asarray(order, dtype=int).reshape(-1)
    is_well, old = order < count, connect(field.reservoir, field.fluid, field.wells)
    wells = join(old, take(connect(field.reservoir, field.fluid, sites), jnp.where(is_well, order, 0)))
    stage = jnp.cumsum(~is_well)
    in_turn = jnp.where(is_well, order >= 0, (order == count + stage - 1) & (stage < len(levels)))
    once = (order[:, None] == order).sum() == len(order)
    valid = is_valid(field, wells) & in_turn.all() & once & (jnp.diff(levels) < 0).all()
    wells = switch(wells, jnp.append(jnp.ones(len(old.cell), bool), is_well))
    return Steps(
        order, is_well, wells, jnp.arange(len(wells.cell)) - len(old.cell), levels[jnp.append(0, stage)], valid
    )


def prices(order: Array, sites: int, economics: Economics, compression: Compression | None) -> Array:
    """What each step costs."""
    steps: Numbers = (
        [] if compression is None else jnp.broadcast_to(real(compression.cost), real(compression.bhp).shape)
    )
    return jnp.append(real(economics.well), real(steps))[jnp.maximum(order - sites + 1, 0)]


@kernel()
def level_of(state: SemiSteady, time: Numbers) -> Level:
    """The few figures of a solution that a plan keeps."""
    peak = jnp.where(state.drained, state.pressure, 0.0).max()
    return Level(
        state.in_place,
        real(time),
        state.mean_pressure,
        state.undrained,
        peak,
        state.stabilisation_time,
        state.compartments,
    )


@kernel()
def make_plan(
    sites: Wells, order: Numbers, levels: Level, economics: Economics | None, compression: Compression | None
) -> Plan:
    """A plan, from the levels before the first step and after each."""
    cell, times, cost = columns(sites), levels.time[:-1], None
    if economics is not None:
        cost = prices(order, len(cell), economics, compression) @ discount_factor(economics, times)
    pressures = jnp.append(each(sites, sites.bhp), real([] if compression is None else compression.bhp))
    lowest = pressures[order].min(initial=jnp.inf)
    drilled = jnp.where((order < len(cell))[:, None], cell[order], -1)
    return Plan(order, drilled, take(levels, 0), take(levels, slice(1, None)), times, levels.time[-1], cost, lowest)


@kernel()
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
    steps = lay_out(field, sites, order, compression)

    def level(taken: Array) -> Level:
        state, _, time = last_state(field, steps.after(taken), steps.valid)
        return level_of(state, jnp.where(state.ok, time, jnp.nan))

    # Without the checkpoint, reverse mode would keep every step's factor.
    levels = lax.map(jax.checkpoint(level), jnp.arange(len(steps.order) + 1))
    return make_plan(sites, steps.order, levels, economics, compression)
