"""Say why a development cannot be planned, and what is doubtful in a plan. This runs on the host."""

import dataclasses
from typing import TypeVar

import jax
import numpy as np

from wpjax import units
from wpjax.errors import InputError
from wpjax.physics.checks import Show
from wpjax.plan.stages.development import MOST_STAGES, MOST_WELLS, SLACK, Development, Setup, Stages, Terms, laid_out
from wpjax.plan.stages.programme import Vector
from wpjax.plan.stages.reach import Reach, reach_of

T = TypeVar("T")
_POSITIVE = ("oil", "discovery", "pressure", "compressibility", "productivity", "step", "size", "exponent", "penalty")
_LISTS = ("influx", "water", "injection", "gor", "productivity", "floor", "penalty", "drilling", "cost")
_LISTS_OF_MONEY = ("well", "price", "opex", "upkeep")
_MOST = {"floor": 1.0, "exponent": 2.0, "wells": MOST_WELLS}


def _numbers(part: T, count: int) -> T:
    """A copy of a dataclass with each number, or list of them, as an array that is in range."""
    found = {}
    for name, given in vars(part).items():
        if given is None or isinstance(given, str) or name == "count" or dataclasses.is_dataclass(given):
            continue
        found[name] = values = np.asarray(given, float)
        if name in _LISTS + _LISTS_OF_MONEY and values.shape not in ((), (1,), (count,)):
            cause = f"`{name}` has {values.size} values, but there are {count} stages"
            raise InputError(cause, "Give one value, or one for each stage.", subject=name)
        if name not in _LISTS + _LISTS_OF_MONEY and values.ndim:
            raise InputError(f"`{name}` is a list", "Give one value.", subject=name)
        most, whole = _MOST.get(name, 1e100), name in ("wells", "drilling")
        fine = (values > 0 if name in _POSITIVE else values >= 0) & (values <= most)
        if not np.all(fine & (not whole or values == np.round(values))):
            least = "above zero" if name in _POSITIVE else "of zero or more"
            remedy = f"Give a {'whole' if whole else 'finite'} number {least}" + f", up to {most:,g}" * (name in _MOST)
            raise InputError(f"`{name}` is out of range", f"{remedy}.", subject=name)
    return dataclasses.replace(part, **found)  # type: ignore[type-var]


def _check_parts(d: Development, show: Show) -> None:
    tank = d.tank
    if d.economics.price is None:
        raise InputError("the economics has no price", "Give one.", subject="price")
    if not d.demand.is_valid():
        raise InputError(
            "the demand is not valid", "Give a first rate above zero, and no negative one.", subject="rate"
        )
    if (tank.table is None) == (tank.compressibility is None):
        raise InputError("a tank needs a compressibility or a table", "Give one, and not both.", subject="table")
    for name in ("gas_cap", "gor", "produced", "produced_gas"):
        if tank.table is None and np.any(getattr(tank, name)):
            raise InputError(f"`{name}` needs a table of Bo, Rs and Bg", "Give one, or leave it out.", subject=name)
    if d.bhp >= tank.pressure:
        cause = f"the wells' flowing pressure, {show(d.bhp, 'pressure')}, is not below the tank's"
        raise InputError(cause, f"Give a bhp below {show(tank.pressure, 'pressure')}.", subject="bhp")
    if d.economics.horizon is not None and abs(d.economics.horizon / (d.count * d.step) - 1) > 1e-3:
        cause = (
            f"the horizon is {show(d.economics.horizon, 'time')}, but the stages last {show(d.count * d.step, 'time')}"
        )
        raise InputError(cause, "Remove the horizon: the stages set it.", subject="horizon")
    for name, rate in (("discount", d.economics.discount), ("growth", d.demand.growth)):
        if rate is not None and rate * d.count * d.step > 200:
            cause = f"a {name} of {rate * units.yr:.0%} a year is too much for {show(d.count * d.step, 'time')}"
            raise InputError(cause, "Check it, or plan for a shorter time.", subject=name)


def _check_table(setup: Setup, show: Show) -> None:
    """The balance must give one pressure, which falls as oil is produced."""
    assert setup.tank.table is not None
    tank, (p, bo, rs, bg) = setup.tank, (np.asarray(column) for column in vars(setup.tank.table).values())
    low, high = setup.bhp, max(tank.discovery, tank.pressure)
    if len(p) < 2 or not (
        np.all(np.diff(p) > 0) and np.all((bo > 0) & (rs >= 0) & (bg > 0) & (p + bo + rs + bg < 1e99))
    ):
        cause, remedy = "the table is not valid", "Give two or more ascending pressures, Bo and Bg above zero, and Rs."
        raise InputError(cause, remedy, subject="table")
    if p[0] > low * (1 + 1e-9) or p[-1] < high * (1 - 1e-9):
        cause = f"the table runs from {show(p[0], 'pressure')} to {show(p[-1], 'pressure')}"
        raise InputError(
            cause, f"Extend it to cover {show(low, 'pressure')} to {show(high, 'pressure')}.", subject="table"
        )
    if not 0 <= setup.first[1] / tank.oil + 1e-9 < 1:
        cause = "the oil produced before time zero would be negative, or more than there is"
        raise InputError(cause, "Check the pressures, and give what was produced.", subject="produced")
    # As the pressure falls, the oil must swell or give off more gas than it shrinks, unless a gas cap makes up for it.
    cap = tank.gas_cap * np.interp(tank.discovery, p, bo) * np.interp(tank.discovery, p, 1 / bg)
    free = np.maximum(cap + np.interp(tank.discovery, p, rs) - rs[1:], 0)
    shrinks = np.diff(bo) - bg[1:] * np.diff(rs) - free * bg[1:] ** 2 * np.diff(1 / bg) >= 0
    if (shrinks := shrinks & (p[1:] > low) & (p[:-1] < high)).any():
        where = " and ".join(show(p[shrinks.argmax() + k], "pressure") for k in (0, 1))
        cause = f"between {where} the oil and its gas do not expand as the pressure falls"
        raise InputError(cause, "Check Bo, Rs, Bg and their units, or add rows there.", subject="table")


def _unheld(setup: Setup, reach: Reach, show: Show) -> InputError:
    stage, terms = int(reach.held.argmin()), reach.terms
    pressure = np.append(setup.first[0], reach.highest[:, 0])[stage : stage + 2].min()
    cause = f"no plan can hold the floor of {show(terms.least[stage], 'rate')} in stage {stage + 1}: "
    if pressure <= setup.bhp:
        cause += f"even at the floor from the start, the tank falls below the wells' {show(setup.bhp, 'pressure')}"
        return InputError(
            cause, "Lower the floor, the bhp or the water produced, or plan fewer stages.", subject="floor"
        )
    needed = np.ceil(terms.least[stage] / terms.productivity[stage] / (pressure - setup.bhp))
    most = min(float(setup.wells + terms.drilling[: stage + 1].sum()), MOST_WELLS)
    cause += f"it takes {needed:,.0f} wells, and there can be only {most:,.0f}"
    remedy = "allow more wells in a stage" if most < MOST_WELLS else "check the wells' productivity"
    return InputError(cause, f"Lower the floor, or {remedy}.", subject="floor")


def _valid(development: Development, show: Show) -> Development:
    """The development with arrays for its numbers, each of which is in range."""
    d = development
    if not isinstance(d.count, int | np.integer) or not 1 <= d.count <= MOST_STAGES:
        raise InputError("`count` is out of range", f"Give a whole number from 1 to {MOST_STAGES:,}.", subject="count")
    parts = {name: _numbers(part, d.count) for name in ("tank", "economics", "plant") if (part := getattr(d, name))}
    d = dataclasses.replace(_numbers(d, d.count), **parts)
    _check_parts(d, show)
    return d


def checked(development: Development, show: Show) -> tuple[Setup, Reach]:
    """Raise `InputError` with the cause and the remedy, unless there is a plan."""
    setup, terms = jax.device_get(laid_out(_valid(development, show)))
    if setup.tank.table is not None:
        _check_table(setup, show)
    return setup, reachable(setup, terms, show)


def reachable(setup: Setup, terms: Terms, show: Show) -> Reach:
    """Raise `InputError` if no plan can hold the floor."""
    reach: Reach = jax.device_get(reach_of(setup, terms))
    if not reach.held.all():
        raise _unheld(setup, reach, show)
    return reach


def cautions_of(setup: Setup, plan: Stages, states: Vector, show: Show) -> tuple[str, ...]:
    """Sentences on what is doubtful in the best plan."""
    tank, found = setup.tank, []
    if (total := plan.rate.sum() * setup.step) > tank.oil:
        found.append(
            f"The plan produces {show(total, 'volume')} of oil, which is more than there is. "
            "A tank does not water out: lower the demand, the influx or the injection."
        )
    if plan.wells[-1] >= MOST_WELLS > setup.wells:
        found.append(f"The plan drills up to the limit of {MOST_WELLS:,} wells. Check the cost of a well.")
    if tank.table is not None:
        rs = np.interp([tank.discovery, *states[:, 0]], tank.table.pressure, tank.table.rs)
        bo, shrinkage = (np.interp(tank.discovery, tank.table.pressure, v) for v in (tank.table.bo, 1 / tank.table.bg))
        gas = tank.oil * (rs[0] + tank.gas_cap * bo * shrinkage)
        if (short := states[:, 2] + (tank.oil - states[:, 1]) * rs[1:] > gas * (1 + 1e-4)).any():
            found.append(
                f"By the end of stage {max(short.argmax(), 1)} more gas has been produced than has come out of "
                "solution or was in the gas cap, so the pressures are too low. Lower `gor`."
            )
    return tuple(found)


def check_plan(setup: Setup, plan: Stages, states: Vector, show: Show) -> None:
    """Refuse a best plan for which the balance no longer holds."""
    if (table := setup.tank.table) is not None:
        if (spent := states[:, 1] > setup.tank.oil).any():
            cause = f"by the end of stage {spent.argmax()} the best plan has produced more oil than there is"
            remedy = "A tank does not water out: lower the demand, the influx or the injection."
            raise InputError(cause, remedy, subject="oil")
        if (above := states[:, 0] > table.pressure[-1] * (1 + SLACK)).any():
            top = show(table.pressure[-1], "pressure")
            cause = f"in stage {above.argmax()} the best plan's pressure rises above the table, which ends at {top}"
            raise InputError(cause, "Extend the table, or inject less.", subject="table")
    if not plan.ok:
        cause = f"no plan was found that keeps to the rules in stage {plan.kept.argmin() + 1}"
        raise InputError(cause, "Check the values and their units: they may be too far apart for float64.")
