"""Semi-steady state: the pressures at which a set of wells just holds the field's rate (Coats, 1969, Eq. A-9)."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics import solver
from wpjax.physics.field import Field, in_place, initial_potential, is_valid, mean_pressure, storage
from wpjax.physics.implicit import implicit
from wpjax.physics.reservoir import Reservoir, compartments, conductance, outflow
from wpjax.physics.wells import Connections, connect, production, relax, tangent
from wpjax.pytree import Numbers, kernel, pytree, ratio, real

MOST_ITERATIONS = 60
_BALANCE, _REFINED, _MOST_CORRECTIONS = 1e-6, 1e-9, 5


@pytree
class Drainage:
    """Which cells the wells reach. Arrays are flat maps.

    Attributes:
        label: the compartment of each cell.
        drained: whether a well reaches the cell.
        anchor: ties one cell of each unreached compartment to the initial pressure, which keeps the matrix regular.
    """

    label: Array
    drained: Array
    anchor: Array


@pytree
class Balance:
    """A semi-steady solution in potentials, with the factor of its Jacobian."""

    potential: Array
    drainage: Drainage
    factor: solver.Factor
    converged: Array


@pytree
class SemiSteady:
    """The state in which a field's wells, all at their lowest flowing pressures, just meet the demand.

    Volumes and rates are at standard conditions. If `ok` is false every figure is NaN, and `check` says why.

    Attributes:
        in_place: gas or oil in place, undrained compartments included (m³).
        mean_pressure: averaged over pore volume (Pa).
        undrained: the part of `in_place` that no well reaches (m³).
        pressure: map (Pa). Undrained and inactive cells show the initial pressure.
        rate: of each well (m³/s).
        production: map of what the wells take from each cell (m³/s).
        productivity: J_D of each well, q / (2π kh (mean potential − flowing potential)), with the means of potential
            and kh taken over the drained rock.
        stabilisation_time: Coats's Eq. 2 for the drained rock (s).
        drained: map, true where a well reaches.
        compartments: how many separate bodies are drained.
        ok: whether the input was valid and the material balance closed.
        shape_factor: Dietz's C_A of the drained area, if there is just one well. In heterogeneous rock it is the value
            that gives the well's J_D.
    """

    in_place: Array
    mean_pressure: Array
    undrained: Array
    pressure: Array
    rate: Array
    production: Array
    productivity: Array
    stabilisation_time: Array
    drained: Array
    compartments: Array
    ok: Array
    shape_factor: Array | None = None


def drainage(reservoir: Reservoir, connections: Connections) -> Drainage:
    """Find the compartments, and which of them have a well."""
    reservoir, connections = lax.stop_gradient((reservoir, connections))
    label = compartments(reservoir)
    cells = jnp.arange(len(label), dtype=label.dtype)
    drained = jnp.zeros(len(label), bool).at[label[connections.cell]].max(connections.index > 0)[label]
    # Anchoring a tight cell would cost digits, so take the best connected one.
    strength = conductance(reservoir) + reservoir.kh.ravel()
    strongest = strength == jnp.zeros_like(strength).at[label].max(strength)[label]
    chosen = cells == jnp.zeros_like(cells).at[label].max(jnp.where(strongest, cells, 0))[label]
    return Drainage(label, drained, jnp.where(chosen & ~drained, jnp.where(strength > 0, strength, 1.0), 0.0))


def depletion(field: Field, drained: Array, rate: Array) -> Array:
    """What each cell gives up (m³/s): the rate, spread over the drained storage."""
    volume = jnp.where(drained, storage(field), 0.0)
    return volume * ratio(rate, volume.sum())


def _surplus(
    field: Field, reached: Drainage, rate: Array, potential: Array, connections: Connections, taken: Array
) -> Array:
    anchored = reached.anchor * (potential - initial_potential(field.fluid))
    kept = depletion(field, reached.drained, rate) - outflow(field.reservoir, potential) - anchored
    return kept.at[connections.cell].add(-taken)


def balance(field: Field, connections: Connections, rate: Array, *, linear: bool = False) -> Balance:
    """Solve by Newton's method, which is one step unless a well's law is bent or a well shuts. Not differentiable.

    If it is known to be `linear`, no loop is made, which saves a copy of the factor.
    """
    field, connections, rate = lax.stop_gradient((field, connections, rate))
    fluid, cell = field.fluid, connections.cell
    reached = drainage(field.reservoir, connections)
    State = tuple[Array, Array, solver.Factor, Array, Array]

    def iterate(state: State) -> State:
        potential, at, _, count, _ = state
        taken, slope = tangent(connections, fluid, at)
        factor = solver.factorise(field.reservoir, reached.anchor.at[cell].add(slope))

        def made(potential: Array) -> Array:
            return taken + slope * (potential[cell] - at)

        def correct(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            potential, done = carry
            return potential + factor.solve(
                _surplus(field, reached, rate, potential, connections, made(potential))
            ), done + 1

        # A factor loses as many digits as the transmissibilities span. Fluxes do not, so refinement wins them back.
        def unbalanced(carry: tuple[Array, Array]) -> Array:
            missing = jnp.abs(made(carry[0]).sum() - rate * reached.drained.any())
            return (carry[1] == 0) | ((missing > _REFINED * rate) & (carry[1] < _MOST_CORRECTIONS))

        potential, _ = lax.while_loop(unbalanced, correct, (potential, jnp.array(0)))
        now = made(potential)
        # The slopes must have settled too, because the adjoint reuses this factor.
        true, true_slope = tangent(connections, fluid, potential[cell])
        moving = (jnp.abs(true_slope - slope) > 1e-9 * slope) & (jnp.abs(potential[cell] - at) > 1e-14 * at)
        unsettled = moving.any() | (jnp.abs(true - now).sum() > 1e-9 * rate)
        return potential, relax(connections, at, potential[cell], now), factor, count + 1, unsettled

    start = jnp.full(field.reservoir.pore_volume.size, initial_potential(fluid))
    first = (start, start[cell], solver.blank(field.reservoir), jnp.array(0), jnp.array(True))
    last = iterate(first) if linear else lax.while_loop(lambda s: s[4] & (s[3] < MOST_ITERATIONS), iterate, first)
    potential, _, factor, _, unsettled = last
    missing = jnp.abs(production(connections, fluid, potential[cell]).sum() - rate * reached.drained.any())
    return Balance(potential, reached, factor, (linear | ~unsettled) & (missing <= _BALANCE * rate))


def _differentiable(field: Field, connections: Connections, rate: Array, found: Balance) -> Array:
    """`found.potential`, with derivatives by the implicit function theorem: one more solve, with the same factor."""

    def surplus(potential: Array) -> Array:
        taken = production(connections, field.fluid, potential[connections.cell])
        return _surplus(field, found.drainage, rate, potential, connections, taken)

    return implicit(surplus, found.potential, found.factor.solve)


def stabilisation_time(storativity: Array, kh: Array) -> Array:
    """Coats's Eq. 2, t = μ φ c r² / (4 k), with `storativity` as μ c × pore volume, which is μ c φ h π r²."""
    return ratio(storativity, 4 * jnp.pi * kh)


def describe(field: Field, connections: Connections, potential: Array, reached: Drainage, ok: Array) -> SemiSteady:
    """The figures of a solution."""
    reservoir, fluid, drained = field.reservoir, field.fluid, reached.drained
    amounts, volume = in_place(field, potential), jnp.where(drained, storage(field), 0.0)
    taken = production(connections, fluid, potential[connections.cell])
    rate = taken.sum(axis=1)
    mean = ratio(potential @ volume, volume.sum())

    kh = jnp.where(drained.reshape(reservoir.shape), reservoir.kh, 0.0).sum(axis=2)
    weight = jnp.where(kh > 0, reservoir.area, 0.0)
    weight = ratio(weight, weight.sum())
    geometric_kh = jnp.exp((weight * jnp.log(jnp.where(kh > 0, kh, 1.0))).sum())
    _, viscosity_compressibility = jax.jvp(fluid.content, (mean,), (jnp.ones_like(mean),))

    spoil = jnp.where(ok, 1.0, jnp.nan)
    return SemiSteady(
        in_place=spoil * amounts.sum(),
        mean_pressure=spoil * mean_pressure(field, potential),
        undrained=spoil * jnp.where(drained, 0.0, amounts).sum(),
        pressure=spoil * fluid.pressure(potential).reshape(reservoir.shape),
        rate=spoil * rate,
        production=spoil * jnp.zeros_like(potential).at[connections.cell].add(taken).reshape(reservoir.shape),
        productivity=spoil * ratio(rate, 2 * jnp.pi * (weight * kh).sum() * (mean - connections.floor[:, 0])),
        stabilisation_time=spoil * stabilisation_time(viscosity_compressibility * volume.sum(), geometric_kh),
        drained=drained.reshape(reservoir.shape),
        compartments=(drained & (reached.label == jnp.arange(len(drained)))).sum(),
        ok=ok,
    )


@kernel()
def solve_connections(field: Field, connections: Connections, rate: Numbers, valid: Numbers) -> SemiSteady:
    """`solve` for any connections and rate, in place of the field's own."""
    found = balance(field, connections, rate)
    potential = _differentiable(field, connections, rate, found)
    return describe(field, connections, potential, found.drainage, valid & found.converged)


@kernel()
def solve_grid(field: Field) -> SemiSteady:
    """The semi-steady state of a grid. A derivative costs one extra back-substitution."""
    connections = connect(field.reservoir, field.fluid, field.wells)
    state = solve_connections(field, connections, field.demand.at(0.0), is_valid(field, connections))
    return dataclasses.replace(state, shape_factor=grid_shape_factor(field, state)) if len(state.rate) == 1 else state


def grid_shape_factor(field: Field, state: SemiSteady) -> Array:
    """`shape_factor` of a grid's first well, were it the only one."""
    area = jnp.where(state.drained.any(axis=2), field.reservoir.area, 0.0).sum()
    rate, productivity = (jnp.broadcast_to(part[0], part.shape) for part in (state.rate, state.productivity))
    return shape_factor(area, field.wells, rate, productivity)


def shape_factor(area: Array, well: Any, rate: Array, productivity: Array) -> Array:
    """Dietz's C_A of a lone well of either kind, from 1 / J_D = ½ ln(4 A / (e^γ C_A rw²)) + skin."""
    skin = real(well.skin) + (0.0 if well.turbulence is None else real(well.turbulence) * rate)
    exponent = jnp.minimum(2 * (skin - 1 / productivity) - jnp.euler_gamma, 600.0)
    return real(4 * area / real(well.rw) ** 2 * jnp.exp(exponent))[0]
