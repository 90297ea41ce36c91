"""The semi-steady figures of a drilling order, as a differentiable function."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import Field, initial_in_place, is_valid
from wpjax.physics.semisteady import SemiSteady, solve_connections
from wpjax.physics.wells import Wells, columns, connect, join, switch
from wpjax.plan.economics import Economics, discount_factor
from wpjax.pytree import Numbers, kernel, pytree, real, take


@pytree
class Level:
    """How far down a set of wells can hold the demand. See `SemiSteady` for the attributes.

    Attributes:
        peak_pressure: the highest of any drained cell (Pa).
    """

    in_place: Array
    mean_pressure: Array
    undrained: Array
    peak_pressure: Array
    stabilisation_time: Array
    compartments: Array


@pytree
class Plan:
    """A drilling order and its semi-steady figures. Arrays have one entry for each step.

    Attributes:
        order: which of the sites each step drills.
        cell: (steps, 2) their columns, from 0.
        before: the level of the wells in place.
        after: the level once each step is in.
        semi_steady_time: when the level before each step is reached (s); zero if the field is below it already.
        semi_steady_end: when the last level is reached (s).
        semi_steady_cost: the steps' costs, discounted from those times; None without economics.
        gain: from a search, an (nx, ny) map that estimates how much further one more well at each site would let the
            field be depleted (m³), before any step. Zero where there is no site.
        gap: from a search, how much lower each step's level might have been at a site that was not solved exactly (m³).
            Zero proves that the step took the best site.
    """

    order: Array
    cell: Array
    before: Level
    after: Level
    semi_steady_time: Array
    semi_steady_end: Array
    semi_steady_cost: Array | None
    gain: Array | None = None
    gap: Array | None = None


@kernel()
def level_of(state: SemiSteady) -> Level:
    """The few figures of a solution that a plan keeps."""
    peak = jnp.where(state.drained, state.pressure, 0.0).max()
    return Level(
        state.in_place, state.mean_pressure, state.undrained, peak, state.stabilisation_time, state.compartments
    )


@kernel()
def date(field: Field, order: Array, cell: Array, levels: Level, economics: Economics | None) -> Plan:
    """Make a plan from the levels before the first step and after each."""
    produced = initial_in_place(field.reservoir, field.fluid) - levels.in_place
    times = jnp.maximum(produced, 0.0) / field.demand.rate
    cost = None if economics is None else real(economics.well) * discount_factor(economics, times[:-1]).sum()
    return Plan(order, cell, take(levels, 0), take(levels, slice(1, None)), times[:-1], times[-1], cost)


@kernel()
def evaluate_order(field: Field, sites: Wells, order: Numbers = None, *, economics: Economics | None = None) -> Plan:
    """The figures of drilling sites in a given order, at one solve for each step.

    Works under `jit`, `vmap` and `grad`. Invalid input gives NaN, as in `solve`.

    Args:
        field: with the wells that it already has.
        sites: the wells that could be drilled.
        order: indices into `sites`, such as a plan's `order`; by default all of them as listed.
        economics: for the cost.
    """
    cell = columns(sites)
    order = jnp.arange(len(cell)) if order is None else jnp.asarray(order, dtype=int)
    old = connect(field.reservoir, field.fluid, field.wells)
    wells = join(old, take(connect(field.reservoir, field.fluid, sites), order))
    step = jnp.arange(len(wells.cell)) - len(old.cell)
    valid = is_valid(field, wells) & ((order >= 0) & (order < len(cell))).all()

    def level(steps: Array) -> Level:
        state = solve_connections(field, switch(wells, step < steps), real(field.demand.rate), valid)
        return level_of(state)

    # Without the checkpoint, reverse mode would keep every step's factor.
    levels = lax.map(jax.checkpoint(level), jnp.arange(len(order) + 1))
    return date(field, order, cell[order], levels, economics)
