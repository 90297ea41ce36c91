"""An oil reservoir with one pressure, fed by a steady aquifer (Ebnolnassir 1970, Appendices A to E)."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from wpjax.physics.black_oil import Contents, OilTable, contents
from wpjax.physics.demand import accumulated
from wpjax.pytree import Numbers, kernel, pytree, real

SUBSTEPS = 48
_DIAGONAL = 1 - math.sqrt(0.5)  # of the two-stage, second-order, L-stable Runge-Kutta method (Alexander, 1977)


@pytree
class Tank:
    """A tank has a `compressibility` or a `table`. `influx`, `water`, `injection` and `gor` may be given per stage.

    Attributes:
        oil: N, the stock-tank volume in place at discovery (m³).
        discovery: the original pressure, which the aquifer keeps (Pa).
        pressure: at time zero (Pa).
        compressibility: c, above the bubble point: N c is the volume that one pascal yields (1/Pa).
        influx: K, the aquifer's rate for each pascal below `discovery` (m³/s/Pa).
        water, injection: the rates at which water is produced and injected (m³/s).
        table: for Appendix B's balance, which holds below the bubble point too. The rest need it.
        gas_cap: m, the gas cap's reservoir volume over the oil's at discovery.
        gor: the producing gas-oil ratio (m³/m³); by default Rs at discovery.
        produced: the oil produced before time zero (m³); by default what a closed tank would have given.
        produced_gas: the gas produced with it (m³); by default at the first `gor`.
    """

    oil: Numbers
    discovery: Numbers
    pressure: Numbers
    compressibility: Numbers = None
    influx: Numbers = 0.0
    water: Numbers = 0.0
    injection: Numbers = 0.0
    table: OilTable | None = None
    gas_cap: Numbers = 0.0
    gor: Numbers = None
    produced: Numbers = None
    produced_gas: Numbers = None

    def contents(self) -> Contents:
        """What it held at discovery. It must have a table."""
        assert self.table is not None
        return contents(self.table, self.oil, self.discovery, self.gas_cap)


@pytree
class Flows:
    """What a tank's stages differ in, besides the oil rate. `water` is produced less injected."""

    influx: Array
    water: Array
    gor: Array


def per_stage(values: Numbers, count: int, name: str) -> Array:
    """One value, or one for each stage, as (count,)."""
    values = real(values)
    if values.shape not in ((), (1,), (count,)):
        raise ValueError(f"`{name}` has {values.size} values, but there are {count} stages")
    return jnp.broadcast_to(values, (count,))


def flows_of(tank: Tank, count: int) -> Flows:
    """The flows of every stage."""
    if (tank.table is None) == (tank.compressibility is None):
        raise ValueError("a tank has either a compressibility or a table")
    dissolved = 0.0 if tank.table is None else tank.table.at(tank.discovery)[1]
    return Flows(
        per_stage(tank.influx, count, "influx"),
        per_stage(tank.water, count, "water") - per_stage(tank.injection, count, "injection"),
        per_stage(dissolved if tank.gor is None else tank.gor, count, "gor"),
    )


def initial_state(tank: Tank, flows: Flows) -> Array:
    """A state is [pressure], or with a table [pressure, oil produced, gas produced]."""
    if tank.table is None:
        return real(tank.pressure)[None]
    oil = tank.contents().oil_out(tank.pressure, flows.gor[0], 0.0) if tank.produced is None else tank.produced
    return real([tank.pressure, oil, oil * flows.gor[0] if tank.produced_gas is None else tank.produced_gas])


def state_near(tank: Tank, known: Array, pressure: Array) -> Array:
    """The state with this pressure, and with the net water in and the mean gas-oil ratio of a `known` one."""
    if tank.table is None:
        return pressure[None]
    held, (_, oil, gas) = tank.contents(), known
    gor = jnp.where(oil > 0, gas / jnp.where(oil > 0, oil, 1.0), tank.table.at(tank.discovery)[1])
    oil = jnp.clip(held.oil_out(pressure, gor, held.water_in(*known)), 0.0, jnp.maximum(oil, 0.9 * held.oil))
    return jnp.stack([pressure, oil, gor * oil])


def advance(tank: Tank, flows: Flows, state: Array, rate: Array, step: Numbers, substeps: int = SUBSTEPS) -> Array:
    """The state after one stage at a constant rate. Within it the pressure moves one way only."""
    if tank.table is None:
        # Eq. II-2, with γ = K/(N c) and R = 1/(N c).
        storage, net = tank.oil * tank.compressibility, rate + flows.water - flows.influx * (tank.discovery - state)
        return real(state - net / storage * accumulated(-flows.influx / storage, real(step)))

    # The balance holds exactly at every substep. Only the aquifer's volume is integrated, so zero influx is exact.
    held, h, (_, oil, gas) = tank.contents(), step / substeps, state
    aquifer = _DIAGONAL * h * flows.influx

    def solve(carry: tuple[Array, Array], point: Array) -> tuple[tuple[Array, Array], None]:
        """One of a substep's two implicit stages, at a time and with a weight that are counted in substeps."""
        time, entered = point[0] * h, carry[1]
        water = entered + aquifer * tank.discovery - flows.water * time
        pressure = held.pressure(oil + rate * time, gas + flows.gor * rate * time, water, aquifer)
        return (pressure, entered + point[1] * h * flows.influx * (tank.discovery - pressure)), None

    points = [point for k in range(substeps) for point in ((k + _DIAGONAL, 1 - _DIAGONAL), (k + 1, _DIAGONAL))]
    (pressure, _), _ = lax.scan(solve, (state[0], held.water_in(*state)), real(np.array(points)))
    return jnp.stack([pressure, oil + rate * step, gas + flows.gor * rate * step])


def march(tank: Tank, flows: Flows, first: Array, rates: Array, step: Numbers) -> Array:
    """The `first` state, and at the end of every stage."""

    def stage(state: Array, now: tuple[Flows, Array]) -> tuple[Array, Array]:
        return (advance(tank, now[0], state, now[1], step),) * 2

    return jnp.concatenate([first[None], lax.scan(stage, first, (flows, rates))[1]])


@kernel()
def tank_pressure(tank: Tank, rates: Numbers, step: Numbers) -> Array:
    """The pressure (Pa) at the end of each stage of `step` seconds, at these oil rates (m³/s).

    It is NaN from where it leaves a table, and for a tank that is not sound.
    """
    rates = jnp.atleast_1d(real(rates))
    flows = flows_of(tank, len(rates))
    pressure = march(tank, flows, initial_state(tank, flows), rates, step)[1:, 0]
    return jnp.where((jnp.cumsum(~in_table(tank, pressure)) == 0) & is_sound(tank, step), pressure, jnp.nan)


def is_sound(tank: Tank, step: Numbers) -> Array:
    """Whether it holds oil and has no negative or missing value, and a stage takes time."""
    storage = tank.oil * (1.0 if tank.compressibility is None else tank.compressibility)
    return jnp.array([storage > 0, step > 0, *((real(leaf) >= 0).all() for leaf in jax.tree.leaves(tank))]).all()


def in_table(tank: Tank, pressure: Array) -> Array:
    """Whether the tank's table, if it has one, covers each pressure."""
    if tank.table is None:
        return jnp.ones(pressure.shape, bool)
    rows = real(tank.table.pressure)
    return (pressure >= rows[0] * (1 - 1e-9)) & (pressure <= rows[-1] * (1 + 1e-9))


@kernel()
def tank_rate(tank: Tank, wells: Numbers, productivity: Numbers, bhp: Numbers, step: Numbers) -> Array:
    """The oil rate (m³/s) at the end of each stage, if that stage's `wells` all flow freely at `bhp` (Appendix C).

    Such wells are an aquifer that keeps the pressure `bhp`, so Eq. II-2 solves this too. `productivity` is one well's
    (m³/s/Pa), and may be given per stage. The tank must have a `compressibility`, as in the appendix.
    The rate is NaN where the pressure is below `bhp`.
    """
    if tank.table is not None:
        raise ValueError("the rate equation is for a tank with a compressibility, not a table")
    wells = jnp.atleast_1d(real(wells))
    flows, outflow = flows_of(tank, len(wells)), wells * per_stage(productivity, len(wells), "productivity")
    both = dataclasses.replace(flows, influx=flows.influx + outflow)
    states = march(tank, both, initial_state(tank, flows), outflow * (tank.discovery - bhp), step)
    rate = outflow * (states[1:, 0] - bhp)
    return jnp.where(is_sound(tank, step) & (outflow >= 0) & (rate >= 0), rate, jnp.nan)
