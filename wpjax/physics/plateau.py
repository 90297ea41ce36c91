"""When, by semi-steady state, a set of wells stops meeting a demand that may vary."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.semisteady import SemiSteady, solve_connections
from wpjax.physics.wells import Connections
from wpjax.pytree import Numbers, kernel, real


@kernel()
def last_state(field: Field, connections: Connections, valid: Numbers) -> tuple[SemiSteady, Array, Array]:
    """(state, rate, time) at the first moment that the field is down to the level that the rate of the moment needs."""
    demand, initial = field.demand, initial_in_place(field.reservoir, field.fluid)
    (times, rates), earliest = demand.table(), real(0.0)
    if demand.growth is not None:
        rate = _grown_rate(field, connections, initial)
    elif demand.times is not None:
        row = _failing_row(*lax.stop_gradient((field, connections, initial)))
        rate, earliest = jnp.where(rates[row] > 0, rates[row], rates[0]), jnp.where(rates[row] > 0, times[row], jnp.inf)
    else:
        rate = rates[0]
    state = solve_connections(field, connections, rate, valid)
    return state, rate, jnp.maximum(demand.time_to_produce(initial - state.in_place), earliest)


def _failing_row(field: Field, connections: Connections, initial: Array) -> Array:
    """The first row of the demand's table that the wells do not hold to its end, or else the last."""
    times, rates = field.demand.table()

    def holds(row: Array) -> Array:
        level = solve_connections(field, connections, jnp.where(rates[row] > 0, rates[row], rates[0]), True).in_place
        lasts = (rates[row] == 0) | (field.demand.time_to_produce(initial - level) >= times[row + 1])
        return lasts & (row < len(times) - 1)

    return jnp.asarray(lax.while_loop(holds, lambda row: row + 1, jnp.array(0)))


def _grown_rate(field: Field, connections: Connections, initial: Array) -> Array:
    """Under growth g the rate is its first value plus g × the total produced, which leaves a nearly linear equation."""
    first, growth = field.demand.at(0.0), field.demand.exponent()

    def excess(rate: Array) -> Array:
        return (
            rate - first - growth * jnp.maximum(initial - solve_connections(field, connections, rate, True).in_place, 0)
        )

    def newton(f: Callable[[Array], Array], rate: Array) -> Array:
        def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            value, slope = jax.jvp(f, (state[0],), (real(1.0),))
            return jnp.maximum(state[0] - value / slope, rate), jnp.abs(value / slope), state[2] + 1

        found, change, _ = lax.while_loop(
            lambda state: (state[1] > 1e-7 * state[0]) & (state[2] < 30), improve, (rate, rate, jnp.array(0))
        )
        return jnp.where(change > 1e-7 * found, jnp.nan, found)

    return real(lax.custom_root(excess, lax.stop_gradient(first), newton, lambda g, y: y / g(real(1.0))))
