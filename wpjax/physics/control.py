"""How wells share the demand in a transient run, and the Jacobian that goes with it.

While the field can exceed the demand, every well makes the same fraction of what it could. A well that is held back
has a higher wellbore pressure, which takes from each layer in proportion to its index and may let layers cross-flow.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics import solver
from wpjax.physics.dense import eliminate
from wpjax.physics.field import Field, initial_potential, storage
from wpjax.physics.reservoir import outflow
from wpjax.physics.wells import Connections, production, tangent
from wpjax.pytree import pytree, ratio, real


@pytree
class System:
    """A field to be run in time.

    Attributes:
        start: when each well opens (s); infinite for one that does not.
        cap: each well's largest rate (m³/s).
        discount, horizon: production until the horizon is also summed with the weight exp(−discount × t).
        tolerance: the relative error allowed in one step.
    """

    field: Field
    wells: Connections
    start: Array
    cap: Array
    discount: Array
    horizon: Array
    tolerance: Array


@pytree
class Setting:
    """What stays the same throughout one step.

    Attributes:
        since: the step's start, which decides the wells that are open and the row of the demand.
        limit: the largest fraction of its deliverability that a well makes. Above 1, the plateau runs smoothly past
            its end, which lets that end be found as the root of a smooth function.
    """

    since: Array
    limit: Array


@pytree
class Preconditioner:
    """An approximate Jacobian, B − leftᵀ right. B is factored, and the others are (rank, cells).

    One rank is the sharing of the demand. If wells are deviated, each has one more, for what passes along its bore.
    `solved_left` is (1 − right B⁻¹ leftᵀ)⁻ᵀ left B⁻¹.
    """

    factor: solver.Factor
    left: Array
    right: Array
    solved_left: Array

    def solve(self, surplus: Array) -> Array:
        """By Woodbury's identity."""
        plain = self.factor.solve(surplus)
        return real(plain + (self.right @ plain) @ self.solved_left)

    def transposed(self) -> "Preconditioner":
        """For adjoint solves."""
        return _corrected(self.factor, self.right, self.left)


def _corrected(factor: solver.Factor, left: Array, right: Array) -> Preconditioner:
    solved = factor.solve(left)
    return Preconditioner(factor, left, right, eliminate(jnp.eye(len(left)) - solved @ right.T, solved))


def blank(system: System) -> Preconditioner:
    """One of zeros, to start a loop that carries one."""
    reservoir, wells = system.field.reservoir, system.wells
    zero = jnp.zeros((1 + wells.deviated * len(wells.cell), reservoir.pore_volume.size))
    return Preconditioner(solver.blank(reservoir), zero, zero, zero)


def deliverability(system: System, setting: Setting, potential: Array) -> tuple[Array, Array]:
    """What each connection would make at its lowest pressure, and what each well can make within its largest rate."""
    layers = production(system.wells, system.field.fluid, potential[system.wells.cell])
    layers = jnp.where((system.start <= setting.since)[:, None], layers, 0.0)
    return layers, jnp.minimum(layers.sum(axis=1), system.cap)


def margin(system: System, setting: Setting, potential: Array, time: Array) -> Array:
    """Deliverability less demand (m³/s)."""
    return deliverability(system, setting, potential)[1].sum() - system.field.demand.at(time, setting.since)


def _fraction(system: System, setting: Setting, able: Array, time: Array) -> tuple[Array, Array]:
    wanted = ratio(system.field.demand.at(time, setting.since), able.sum())
    return jnp.where(wanted < setting.limit, wanted, setting.limit), wanted < setting.limit


def _shares(system: System) -> Array:
    return ratio(system.wells.index, system.wells.index.sum(axis=1, keepdims=True))


def rates(system: System, setting: Setting, potential: Array, time: Array) -> Array:
    """Each connection's rate, (wells, nz)."""
    layers, able = deliverability(system, setting, potential)
    made, shares = _fraction(system, setting, able, time)[0] * able, _shares(system)
    # Twice, since a well that is held to a billionth of what it could make loses its digits the first time.
    for _ in range(2):
        layers -= (layers.sum(axis=1) - made)[:, None] * shares
    return layers


def amount(field: Field, potential: Array) -> Array:
    """The quantity that each cell conserves: its storage times its content (m³)."""
    return real(storage(field) * field.fluid.content(potential))


def capacity(field: Field, potential: Array) -> Array:
    """The slope of `amount` against the potential."""
    return real(jax.jvp(lambda at: amount(field, at), (potential,), (jnp.ones_like(potential),))[1])


def surplus(system: System, setting: Setting, potential: Array, time: Array, base: Array, lag: Array) -> Array:
    """The residual of an implicit stage, amount = base + lag × inflow, as a rate."""
    field = system.field
    pinned = (storage(field) == 0) * (potential - initial_potential(field.fluid))
    kept = (base - amount(field, potential)) / lag - outflow(field.reservoir, potential) - pinned
    return kept.at[system.wells.cell].add(-rates(system, setting, potential, time))


def precondition(system: System, setting: Setting, potential: Array, time: Array, lag: Array) -> Preconditioner:
    """Minus the Jacobian of `surplus`; exactly so unless a well with a bent law opens several layers."""
    system, potential, time, lag = lax.stop_gradient((system, potential, time, lag))
    field, cell, nz = system.field, system.wells.cell, system.wells.cell.shape[1]
    layers, able = deliverability(system, setting, potential)
    slope = tangent(system.wells, field.fluid, potential[cell])[1] * (system.start <= setting.since)[:, None]
    (fraction, shared), free = _fraction(system, setting, able, time), layers.sum(axis=1) < system.cap
    pooled, zero = ratio(1 - fraction * free, slope.sum(axis=1))[:, None] * slope, jnp.zeros_like(potential)
    diagonal = capacity(field, potential) / lag + (storage(field) == 0)
    left = zero.at[cell].add(ratio(shared * fraction, able.sum()) * able[:, None] * _shares(system))[None]
    right = zero.at[cell].add(slope * free[:, None])[None]
    if system.wells.deviated:
        bores = (jax.vmap(lambda at, row: zero.at[at].add(row))(cell, part) for part in (pooled, slope))
        left, right = (jnp.concatenate(parts) for parts in zip(bores, (left, right), strict=True))
        return _corrected(solver.factorise(field.reservoir, diagonal.at[cell].add(slope)), left, right)
    own = slope[:, :, None] * jnp.eye(nz) - pooled[:, :, None] * slope[:, None, :]
    blocks = jnp.zeros((len(potential) // nz, nz, nz)).at[cell[:, 0] // nz].add(own)
    return _corrected(solver.factorise(field.reservoir, diagonal, blocks), left, right)
