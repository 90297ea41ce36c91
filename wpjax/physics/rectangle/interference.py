"""The rates of wells that interfere, each between nothing and its largest (Zhang et al., 2019, Eq. 21).

They minimise a convex function, ½ qᵀ R q + ⅓ β q³ − drawdown · q, within those bounds. Newton's method finds them,
deciding as it goes which wells are shut and which are capped.
"""

import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.dense import invert
from wpjax.physics.field import expands, initial_potential
from wpjax.physics.implicit import implicit
from wpjax.physics.rectangle.field import RectangleField, fits, present, spread
from wpjax.physics.rectangle.influence import resistance, solve_productivity
from wpjax.pytree import pytree, real

_SHUT, _FREE, _CAPPED = -1, 0, 1
_ALL_AT_ONCE = 10  # iterations, after which only one well changes its state at a time, which cannot cycle


@pytree
class Inflow:
    """Wells as mean potential − floor = resistance @ q + inertia × q², with q no more than `cap`."""

    resistance: Array
    floor: Array
    inertia: Array | None
    cap: Array


def inflow_of(field: RectangleField) -> tuple[Inflow, Array]:
    """The law of a field's wells, and whether the field is valid. A well that is left out has a cap of zero."""
    wells, fluid = spread(field.wells), field.fluid
    if wells.bhp is None or not len(wells.at):
        raise ValueError("the field needs at least one well, and its wells need a bhp")
    matrix, scale, counts = resistance(field.reservoir, wells), 2 * jnp.pi * real(field.reservoir.kh), present(wells)
    cap = jnp.full(len(matrix), jnp.inf) if wells.max_rate is None else wells.max_rate
    inertia = None if wells.turbulence is None else wells.turbulence / scale
    floor = real(fluid.potential(wells.bhp))
    flows = (wells.bhp >= 0) & (floor < initial_potential(fluid)) & (cap > 0) & (inertia is None or inertia >= 0)
    definite = jnp.isfinite(solve_productivity(lax.stop_gradient(matrix), real(counts))).all()
    valid = fits(field.reservoir, wells) & definite & flows.all() & expands(fluid)
    valid &= field.demand is None or field.demand.is_valid()
    return Inflow(matrix / scale, floor, inertia, jnp.where(counts, cap, 0.0)), valid


def _unused(inflow: Inflow, drawdown: Array, rate: Array) -> Array:
    """The drawdown that is left over at these rates."""
    left = drawdown - inflow.resistance @ rate
    return left if inflow.inertia is None else left - inflow.inertia * rate**2


def _unbounded(inflow: Inflow, drawdown: Array, rate: Array) -> Array:
    """About what each well would make with no bounds, were the others' rates held."""
    slope = jnp.diag(inflow.resistance) + (0.0 if inflow.inertia is None else 2 * inflow.inertia * jnp.abs(rate))
    return rate + _unused(inflow, drawdown, rate) / slope


def margins(inflow: Inflow, drawdown: Array, rate: Array) -> Array:
    """(2, wells) figures that fall through zero as a well shuts, and as it leaves its cap."""
    wanted = _unbounded(inflow, drawdown, rate)
    return jnp.stack([wanted, wanted - inflow.cap])


def _settle(inflow: Inflow, drawdown: Array, cap: Array) -> tuple[Array, Array, Array]:
    """The rates, the wells' states, and the inverse of the free wells' Jacobian. The rates are NaN if that fails."""
    size, own = len(cap), jnp.diag(inflow.resistance)
    inertia = 0.0 if inflow.inertia is None else inflow.inertia
    Carry = tuple[Array, Array, Array, Array, Array]

    def state_of(rate: Array) -> Array:
        return jnp.where((rate <= 0) | (cap == 0), _SHUT, jnp.where(rate >= cap, _CAPPED, _FREE))

    def iterate(carry: Carry) -> Carry:
        rate, state, _, count, _ = carry
        free = state == _FREE
        rate = jnp.where(free, jnp.maximum(rate, 0.0), jnp.where(state == _CAPPED, cap, 0.0))
        jacobian = inflow.resistance + jnp.diag(2 * inertia * rate)
        inverse = invert(jnp.where(free[:, None] & free, jacobian, jnp.eye(size)))
        update = inverse @ (free * _unused(inflow, drawdown, rate))
        rate += update
        wanted = _unbounded(inflow, drawdown, rate)
        error = jnp.abs(rate - jnp.clip(wanted, 0.0, cap))
        if inflow.inertia is not None:  # the Jacobian must have settled too, because derivatives reuse it
            error = jnp.maximum(error, 1e-2 * jnp.abs(update))
        settled = error.max() <= 1e-11 * jnp.abs(rate).max()
        change = jnp.sign(state_of(wanted) - state)
        change *= ~settled & ((count < _ALL_AT_ONCE) | (jnp.arange(size) == jnp.argmax(change != 0)))
        return rate, state + change, inverse, count + 1, ~settled

    pull = jnp.maximum(drawdown, 0.0)
    alone = 2 * pull / (own + jnp.sqrt(own**2 + 4 * inertia * pull))
    start = (alone, state_of(alone).astype(int), jnp.eye(size), jnp.array(0), jnp.array(True))
    rate, state, inverse, _, failed = lax.while_loop(
        lambda carry: carry[4] & (carry[3] < 50 + 10 * size) & jnp.isfinite(carry[0]).all(), iterate, start
    )
    return jnp.where(failed, jnp.nan, jnp.clip(rate, 0.0, cap)), state, inverse


def rates(inflow: Inflow, drawdown: Array, is_open: Array) -> Array:
    """What each well makes (m³/s) at its drawdown below the mean potential. It shuts rather than take fluid back."""
    cap = jnp.where(is_open, inflow.cap, 0.0)
    found, state, inverse = _settle(*lax.stop_gradient((inflow, drawdown, cap)))
    free, held = state == _FREE, jnp.where(state == _CAPPED, cap, 0.0)

    def surplus(rate: Array) -> Array:
        return jnp.where(free, _unused(inflow, drawdown, jnp.where(free, rate, held)), held - rate)

    return implicit(surplus, found, lambda right: inverse @ right)
