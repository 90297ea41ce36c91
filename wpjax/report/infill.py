"""Figures of a drilling order."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
from jax import Array
from matplotlib.figure import Figure

from wpjax.physics.ensemble import Ensemble
from wpjax.physics.faults import Fault
from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.grid import Grid
from wpjax.physics.plateau import last_state
from wpjax.physics.wells import Wells
from wpjax.plan.economics import Compression
from wpjax.plan.order import Plan
from wpjax.plan.realizations import each_realization
from wpjax.plan.replay import Replay
from wpjax.plan.robust_plan import RobustPlan
from wpjax.plan.steps import lay_out
from wpjax.pytree import Numbers, kernel
from wpjax.report.maps import Cells, Site, fluid_of, pressure_map, rock_maps
from wpjax.report.orders import columns_of, orders_figure
from wpjax.report.samples import spread_figure
from wpjax.report.scales import Reals, Scale, Units
from wpjax.report.style import require


@kernel()
def _ends(field: Field, sites: Wells, order: Numbers, compression: Compression | None) -> tuple[Array, Array]:
    """The amount in place at time zero, and the pressure at the last level."""
    steps = lay_out(field, sites, order, compression)
    state, _, _ = last_state(field, steps.after(len(steps.order)), steps.valid)
    return initial_in_place(field.reservoir, field.fluid), state.pressure


def _each(plan: Plan | RobustPlan) -> Plan:
    return plan.each if isinstance(plan, RobustPlan) else plan


def _gain_maps(site: Site, gain: Reals, active: Numbers, short: bool) -> dict[str, Figure]:
    """The whole field; and if many wells are in a small part of it, that part. `short`: of the demand at the start."""
    caption = "The gain estimates how much further the field could be depleted if the first new well were at that site."
    caption += " It includes making up the semi-steady shortfall that the field starts with." * short
    new, whole, figures = site.at(site.new[site.new[:, 0] >= 0]), site.at(np.argwhere(active)), {}
    crowded = len(new) > 15 and np.ptp(new, axis=0).max() < 0.45 * np.ptp(whole, axis=0).max()
    for name in ["gain", "close"] if crowded else ["gain"]:
        sheet = site.sheet("Drilling order" + (", close up" if name == "close" else " on the next-well gain"), caption)
        sheet.tint(active & (gain == 0), "no site")
        sheet.colour(site.scale(np.where(gain != 0, gain, np.nan), "volume"), "gain", site.scale.units["volume"])
        if name == "close":
            sheet.close_in(new)
        figures[name] = site.finish(sheet)
    return figures


def infill_figures(
    grid: Grid,
    field: Field | Ensemble,
    sites: Wells,
    plan: Plan | RobustPlan,
    replay: Replay | None = None,
    *,
    compression: Compression | None = None,
    others: Mapping[str, tuple[Plan | RobustPlan, Replay | None]] | None = None,
    label: str = "this plan",
    names: Sequence[str] | None = None,
    faults: Sequence[Fault] = (),
    units: Units = "metric",
) -> dict[str, Figure]:
    """`gain`, for a plan from a search; `drilling`, wells against time and amount in place; and `solve_figures`'s maps.

    The pressure is that with every step in, which takes one solve. If the wells crowd together there is `close` too.
    An ensemble has `spread`, of the plateau's end, if that comes in every realization.

    Args:
        grid, field, sites, compression: what the plan was made for.
        plan, replay: from `infill` or `evaluate_order`, and from `replay`.
        others: by name, the (plan, replay or None) of other orders to compare.
        label: this plan's name among those.
        names: of the wells in place.
        faults: to draw.
        units: of the axes and the colours.
    """
    gain, plan = plan.gain, _each(plan)
    require(np.isfinite(plan.after.in_place), "plan")
    require(replay is None or replay.ok, "replay")
    columns, cells, figures = columns_of(plan), Cells(grid, field), dict[str, Figure]()
    order = np.reshape(plan.order, (len(cells.pores), len(columns)))[0]
    site = Site(grid, Scale(units), field.wells, names, faults, columns)
    run: Numbers = functools.partial(each_realization, _ends) if isinstance(field, Ensemble) else _ends
    initial, pressure = map(np.asarray, run(field, sites, order, compression))
    if gain is not None:
        figures |= _gain_maps(site, np.asarray(gain), cells.active, bool(np.any(plan.before.in_place > initial)))
    orders = {label: (plan, replay)}
    orders |= {name + " " * (name == label): (_each(other), dated) for name, (other, dated) in (others or {}).items()}
    figures["drilling"] = orders_figure(orders, initial, fluid_of(field), site.scale)
    if isinstance(field, Ensemble) and np.isfinite(end := replay.plateau_end if replay else plan.semi_steady_end).all():
        caption = f"The {'transient' if replay else 'semi-steady'} end of the plateau in each realization."
        figures["spread"] = spread_figure(end, "end of plateau", "time", site.scale, caption)
    when = "at the end of the plateau, with every step in"
    return figures | rock_maps(site, cells) | {"pressure": pressure_map(site, cells, pressure, when)}
