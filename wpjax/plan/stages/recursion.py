"""Backward induction over pressure, wells and capacity (Ebnolnassir 1970, Eq. V-5, with the state that it needs).

A stage's decision is taken in three steps, each over one axis: the rate, the wells, the plant. Between the grid's
pressures the future is a straight line, so the best rate ends on one of them or is the least or most allowed.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.interpolation import bracket, broken_line
from wpjax.physics.tank import advance, state_near
from wpjax.plan.stages.development import SLACK, Setup, Terms
from wpjax.pytree import kernel, pytree, take

_SAMPLES, _SUBSTEPS = 17, 6


@pytree
class Lattice:
    """The states at the end of each stage that the recursion knows. Every array starts with an axis of stages.

    Attributes:
        pressure: ascending in equal steps.
        wells, capacity: never descending.
        known: a state of the tank. With a table, the other pressures share its net water in.
        forfeit: more money than any plan makes or loses: the cost of breaking a rule.
    """

    pressure: Array
    wells: Array
    capacity: Array
    known: Array
    forfeit: Array


@pytree
class Response:
    """How one stage, from one state, ends at ascending rates. Between them the pressure is taken to be straight."""

    start: Array
    rates: Array
    ends: Array

    def deliverable(self, productivity: Array, bhp: Array) -> Array:
        """The highest rate that wells of each total productivity hold throughout the stage."""
        short = self.rates - productivity[:, None] * (self.ends - bhp)
        at_end = jax.vmap(broken_line, (0, None, None))(short, self.rates, jnp.zeros(()))
        return jnp.minimum(at_end, productivity * (self.start - bhp))


def response(setup: Setup, terms: Terms, state: Array) -> Response:
    """From the floor to the highest rate of use. Exact unless the tank has a table."""
    rates = jnp.linspace(0.0, 1.0, 2 if setup.tank.table is None else _SAMPLES)
    rates = terms.least + rates * jnp.maximum(terms.most - terms.least, 1e-3 * terms.most + 1e-12)
    ends = jax.vmap(lambda rate: advance(setup.tank, terms.flows, state, rate, setup.step, _SUBSTEPS)[0])(rates)
    return Response(state[0], rates, ends)


def _greatest(values: list[Array]) -> Array:
    """By a knockout, which XLA makes one pass in registers: twice as fast as a loop, and four times as a reduction."""
    if len(values) == 1:
        return values[0]
    one, other = _greatest(values[: len(values) // 2]), _greatest(values[len(values) // 2 :])
    return lax.select(other > one, other, one)


@pytree
class Choices:
    """The rates worth trying from one pressure, for some wells and capacities, and what each leads to in all.

    Attributes:
        rates, sales: (pressures,) for ending on each of the lattice's; sales are −∞ where no allowed rate does.
        top: (wells, capacities) the highest rate allowed.
        at_floor, at_top: (wells, capacities) the value of the two extremes.
        short: (wells, capacities) whether they cannot carry the floor, which those values pay for.
    """

    rates: Array
    sales: Array
    top: Array
    at_floor: Array
    at_top: Array
    short: Array

    def best(self, future: Array) -> Array:
        """(wells, capacities): the value of the best rate."""
        top, rows = self.top.ravel(), future.reshape(len(future), -1)
        endings = [jnp.where(self.rates[k] <= top, self.sales[k] + rows[k], -jnp.inf) for k in range(len(rows))]
        return _greatest([*endings, jnp.maximum(self.at_floor, self.at_top).ravel()]).reshape(self.top.shape)


def choices(
    setup: Setup, terms: Terms, lattice: Lattice, future: Array, state: Array, wells: Array, capacity: Array
) -> Choices:
    """`future` is (pressures, wells, capacities), for these `wells` and `capacity`."""
    curve, nodes = response(setup, terms, state), lattice.pressure
    limit = curve.deliverable(wells * terms.productivity, setup.bhp)
    short = terms.least * (1 - SLACK) - SLACK * terms.most > jnp.minimum(limit[:, None], capacity)
    limit, capacity = (jnp.clip(rates, terms.least, terms.most) for rates in (limit, capacity))

    def place(rate: Array) -> Array:
        return (broken_line(curve.rates, curve.ends, rate) - nodes[0]) / (nodes[1] - nodes[0])

    def value(rate: Array, at: Array) -> Array:
        row = jnp.clip(jnp.floor(at), 0, len(nodes) - 2).astype(jnp.int32)
        if at.ndim:
            cell = row * short.size + jnp.arange(short.size, dtype=jnp.int32).reshape(short.shape)
            low, high = (future.ravel().at[i].get(mode="promise_in_bounds") for i in (cell, cell + short.size))
        else:
            low, high = future[row], future[row + 1]
        off = jnp.clip(-at - 1e-6, 0.0, 1.0) + short
        return terms.sales(rate) + low + jnp.clip(at - row, 0.0, 1.0) * (high - low) - lattice.forfeit * off

    rates = broken_line(-curve.ends, curve.rates, -nodes)
    top = jnp.minimum(limit[:, None], capacity)
    return Choices(
        rates,
        jnp.where((rates > terms.least) & (rates < terms.most), terms.sales(rates), -jnp.inf),
        top,
        value(terms.least, place(terms.least)),
        value(top, jnp.maximum(place(limit)[:, None], place(capacity))),
        short,
    )


def drilling_options(terms: Terms, levels: Array, wells: Array) -> tuple[Array, Array]:
    """(wells after drilling, the cost): to each level, and as few and as many as there can be. ∞ if not allowed."""
    fewest, most = jnp.maximum(wells, levels[0]), jnp.maximum(wells, jnp.minimum(wells + terms.drilling, levels[-1]))
    after = jnp.append(levels, jnp.stack([fewest, most]))
    allowed = (after >= wells) & ((after <= wells + terms.drilling) | (after == fewest))
    return after, jnp.where(allowed, terms.outlay(None, after, after - wells, after), jnp.inf)


def building_options(setup: Setup, terms: Terms, levels: Array, capacity: Array) -> tuple[Array, Array]:
    """(capacity after building, the cost): to each level, the smallest addition, and none. ∞ if not allowed."""
    if (plant := setup.plant) is None:
        return levels, jnp.zeros(1)
    after = jnp.append(levels, capacity + jnp.array([plant.smallest, 0.0]))
    allowed = (after == capacity) | (after - capacity >= plant.smallest * (1 - SLACK))
    return after, jnp.where(allowed, terms.plant * plant.scaled(after - capacity), jnp.inf)


def between(values: Array, levels: Array, wanted: Array, axis: int) -> Array:
    """`values` at other levels of one axis; beyond the last, those of the last."""
    row, t = bracket(levels, wanted)
    low, high = (jnp.take(values, i, axis, mode="clip") for i in (row, row + 1))
    return low + jnp.clip(t, 0.0, 1.0).reshape(-1, *[1] * (values.ndim - axis - 1)) * (high - low)


def _invest(values: Array, levels: Array, after: Array, cost: Array, axis: int) -> Array:
    """The best option from each level of one axis of `values`. The others are (levels before, options)."""
    if after.shape[1] == 1:
        return values
    cost = cost.T.reshape(*cost.T.shape, *[1] * (values.ndim - axis - 1))
    ends = [between(values, levels, after[:, k], axis) - cost[k] for k in (-2, -1)]
    return _greatest(ends + [lax.slice_in_dim(values, k, k + 1, axis=axis) - cost[k] for k in range(len(levels))])


def _earlier(setup: Setup, terms: Terms, before: Lattice, now: Lattice, future: Array) -> Array:
    """The value of every state at a stage's start, from that of every state at its end."""

    def operate(pressure: Array) -> Array:
        state = state_near(setup.tank, before.known, pressure)
        return choices(setup, terms, now, future, state, now.wells, now.capacity).best(future)

    drilling = jax.vmap(lambda wells: drilling_options(terms, now.wells, wells))(before.wells)
    building = jax.vmap(lambda have: building_options(setup, terms, now.capacity, have))(before.capacity)
    return _invest(_invest(jax.vmap(operate)(before.pressure), now.wells, *drilling, 1), now.capacity, *building, 2)


@kernel()
def backward(setup: Setup, terms: Terms, lattice: Lattice) -> Array:
    """What the stages after each can earn from each state at its end: (stages, pressures, wells, capacities)."""

    def stage(future: Array, parts: tuple[Terms, Lattice, Lattice]) -> tuple[Array, Array]:
        return (_earlier(setup, *parts, future),) * 2

    last = jnp.zeros([axis.shape[1] for axis in (lattice.pressure, lattice.wells, lattice.capacity)])
    parts = take(terms, slice(1, None)), take(lattice, slice(-1)), take(lattice, slice(1, None))
    return jnp.concatenate([lax.scan(stage, last, parts, reverse=True)[1], last[None]])
