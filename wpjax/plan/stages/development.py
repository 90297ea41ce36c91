"""The rules that a development keeps to, and what a given plan earns under them."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array

from wpjax.physics.black_oil import OilTable
from wpjax.physics.demand import Demand
from wpjax.physics.tank import Flows, Tank, flows_of, in_table, initial_state, is_sound, march, per_stage
from wpjax.plan.economics import Economics, discount_factor
from wpjax.pytree import Numbers, kernel, pytree, ratio, real, static

MOST_STAGES, MOST_WELLS = 400, 10_000
SLACK = 1e-9
"""By this fraction a rule may be broken, for rounding's sake."""


@pytree
class Plant:
    """Separation capacity. Adding some costs `cost` × (addition / `size`) ^ `exponent`.

    Attributes:
        capacity: in place at time zero (m³/s).
        cost: one value, or one for each stage.
        size: the addition that costs `cost` (m³/s).
        smallest: addition that can be built (m³/s).
    """

    capacity: Numbers
    cost: Numbers
    size: Numbers
    exponent: Numbers = 0.6
    smallest: Numbers = 0.0

    def scaled(self, addition: Array) -> Array:
        """What an addition costs, as a multiple of `cost`."""
        some = addition > 0
        return jnp.where(some, (jnp.where(some, addition, self.size) / self.size) ** self.exponent, 0.0)


@pytree
class Development:
    """A field to develop over `count` stages of `step` seconds.

    `productivity`, `floor`, `penalty`, `drilling` and the economics' prices and costs may be given per stage.

    Attributes:
        productivity: of one well (m³/s/Pa).
        bhp: the wells' lowest flowing pressure (Pa).
        wells: in place at time zero.
        plant: None if capacity is free.
        floor: the fraction of demand that must be met.
        penalty: if given, the rate may exceed demand, at a cost of penalty × excess² × step (Eq. III-17).
        drilling: the most wells that can be drilled in a stage, if there is a limit.
    """

    tank: Tank
    productivity: Numbers
    bhp: Numbers
    demand: Demand
    economics: Economics
    step: Numbers
    count: int = static()
    wells: Numbers = 0
    plant: Plant | None = None
    floor: Numbers = 0.0
    penalty: Numbers = None
    drilling: Numbers = None


@pytree
class Setup:
    """What all stages share. It holds nothing that may be a list, so one compiled solver serves however that is given.

    Attributes:
        first: the tank's state at time zero.
    """

    tank: Tank
    first: Array
    bhp: Array
    step: Array
    wells: Array
    plant: Plant | None
    count: int = static()


@pytree
class Terms:
    """A development stage by stage, with all money discounted to time zero.

    Attributes:
        least, most: the floor, and the rate above which the stage's own profit can only fall or the rules forbid it.
        ceiling: the demand, or infinity if there is a penalty instead.
        margin, penalty: the money for a unit of rate, and for the square of a unit above demand.
        well, upkeep, plant: the cost of a new well, of a well in place, and of the plant's `size`.
    """

    flows: Flows
    productivity: Array
    demand: Array
    least: Array
    most: Array
    ceiling: Array
    drilling: Array
    margin: Array
    penalty: Array
    well: Array
    upkeep: Array
    plant: Array

    def sales(self, rate: Array) -> Array:
        """Revenue, less the operating cost and the penalty."""
        return self.margin * rate - self.penalty * jnp.maximum(rate - self.demand, 0.0) ** 2

    def outlay(self, plant: Plant | None, wells: Array, drilled: Array, added: Array) -> Array:
        """The cost of wells and plant."""
        return self.well * drilled + self.upkeep * wells + (0.0 if plant is None else self.plant * plant.scaled(added))


@kernel(brief=True)
def laid_out(development: Development) -> tuple[Setup, Terms]:
    """Wells and plant are paid for at the start of a stage, and all else in its middle."""
    d, money = development, development.economics

    def each(name: str, values: Numbers, default: float = 0.0) -> Array:
        return per_stage(default if values is None else values, d.count, name)

    start = jnp.arange(d.count) * real(d.step)
    early, running = discount_factor(money, start), d.step * discount_factor(money, start + d.step / 2)
    # A row of a demand table that begins with a stage must not be missed for rounding.
    demand = jax.vmap(d.demand.at)(start, start + 1e-9 * d.step)
    margin = running * (each("price", money.price) - each("opex", money.opex))
    penalty = running * each("penalty", d.penalty)
    terms = Terms(
        flows=flows_of(d.tank, d.count),
        productivity=each("productivity", d.productivity),
        demand=demand,
        least=each("floor", d.floor) * demand,
        most=demand + ratio(jnp.maximum(margin, 0.0), 2 * penalty),
        ceiling=demand + (0.0 if d.penalty is None else jnp.inf),
        drilling=each("drilling", d.drilling, MOST_WELLS),
        margin=margin,
        penalty=penalty,
        well=early * each("well", money.well),
        upkeep=running * each("upkeep", money.upkeep),
        plant=early * each("cost", None if d.plant is None else d.plant.cost),
    )
    fixed = {name: getattr(d.tank, name) for name in ("oil", "discovery", "pressure", "compressibility", "gas_cap")}
    table = d.tank.table and OilTable(*(real(getattr(d.tank.table, name)) for name in ("pressure", "bo", "rs", "bg")))
    tank, plant = Tank(**fixed, table=table), d.plant and dataclasses.replace(d.plant, cost=1.0)
    setup = Setup(tank, initial_state(d.tank, terms.flows), d.bhp, d.step, d.wells, plant, d.count)
    return jax.tree.map(real, setup), terms


@pytree
class Stages:
    """A plan, run through the tank. Every array has one value for each stage.

    Attributes:
        rate, demand: m³/s.
        wells, capacity: in place during the stage. Without a plant, capacity is infinite.
        pressure: at the stage's end (Pa).
        cash: the stage's part of `profit`.
        profit: discounted to time zero. NaN unless `ok`.
        kept: whether the stage keeps to every rule.
        ok: whether all do.
    """

    rate: Array
    wells: Array
    capacity: Array
    pressure: Array
    demand: Array
    cash: Array
    profit: Array
    kept: Array
    ok: Array


def run(
    setup: Setup, terms: Terms, rate: Array, wells: Array, added: Array, states: Array, slack: float = SLACK
) -> Stages:
    """A plan whose tank `states` are known."""
    plant, pressure = setup.plant, states[:, 0]
    drilled, rounding = jnp.diff(wells, prepend=setup.wells), slack * rate
    capacity = jnp.full(setup.count, jnp.inf) if plant is None else plant.capacity + jnp.cumsum(added)
    drawdown = jnp.minimum(pressure[:-1], pressure[1:]) - setup.bhp + 1e-3 * slack * setup.tank.discovery
    kept = (rate + rounding >= terms.least) & (rate - rounding <= capacity) & in_table(setup.tank, pressure[1:])
    kept &= rate - rounding <= jnp.minimum(wells * terms.productivity * drawdown, terms.ceiling)
    kept &= (drilled >= 0) & (drilled <= terms.drilling) & (wells == jnp.round(wells))
    kept &= plant is None or (added == 0) | (added >= plant.smallest * (1 - slack))
    cash = terms.sales(rate) - terms.outlay(plant, wells, drilled, added)
    profit = cash.sum() * jnp.where(kept.all(), 1.0, jnp.nan)
    return Stages(rate, wells, capacity, pressure[1:], terms.demand, cash, profit, kept, kept.all())


@kernel()
def evaluate_stages(development: Development, rate: Numbers, wells: Numbers, added: Numbers = 0.0) -> Stages:
    """Run any plan: each stage's rate (m³/s), its wells in place, and the capacity added at its start (m³/s)."""
    (setup, terms), given = laid_out(development), {"rate": rate, "wells": wells, "added": added}
    rate, wells, added = (per_stage(values, setup.count, name) for name, values in given.items())
    states = march(setup.tank, terms.flows, setup.first, rate, setup.step)
    return run(setup, terms, rate, wells, added, jnp.where(is_sound(development.tank, setup.step), states, jnp.nan))
