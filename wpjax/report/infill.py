"""Figures of a drilling order."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from wpjax.physics.faults import Fault
from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.gas import Gas
from wpjax.physics.grid import Grid
from wpjax.physics.plateau import last_state
from wpjax.physics.wells import Wells
from wpjax.plan.economics import Compression
from wpjax.plan.order import Plan, lay_out
from wpjax.plan.replay import Replay
from wpjax.pytree import Numbers, kernel
from wpjax.report.maps import Site, pressure_map, rock_maps
from wpjax.report.orders import Orders, columns_of, orders_figure
from wpjax.report.scales import Reals, Scale, Units
from wpjax.report.sheet import centres
from wpjax.report.style import require


@kernel()
def _last_pressure(field: Field, sites: Wells, order: Numbers, compression: Compression | None) -> Numbers:
    steps = lay_out(field, sites, order, compression)
    return last_state(field, steps.after(len(steps.order)), steps.valid)[0].pressure


def _gain_maps(site: Site, gain: Reals, active: Numbers, short: bool) -> dict[str, Figure]:
    """The whole field; and if many wells are in a small part of it, that part. `short`: of the demand at the start."""
    caption = "The gain estimates how much further the field could be depleted if the first new well were at that site."
    caption += " It includes making up the semi-steady shortfall that the field starts with." * short
    new, whole, figures = centres(site.grid, site.new), centres(site.grid, np.argwhere(active)), {}
    crowded = len(new) > 15 and np.ptp(new, axis=0).max() < 0.45 * np.ptp(whole, axis=0).max()
    for name, title in [("gain", "Drilling order on the next-well gain"), ("close", "Drilling order, close up")][
        : 1 + crowded
    ]:
        sheet = site.sheet(title, caption)
        sheet.tint(active & (gain == 0), "no site")
        sheet.colour(site.scale(np.where(gain != 0, gain, np.nan), "volume"), "gain", site.scale.units["volume"])
        if name == "close":
            sheet.close_in(new)
        figures[name] = site.finish(sheet)
    return figures


def infill_figures(
    grid: Grid,
    field: Field,
    sites: Wells,
    plan: Plan,
    replay: Replay | None = None,
    *,
    compression: Compression | None = None,
    others: Orders | None = None,
    label: str = "this plan",
    names: Sequence[str] | None = None,
    faults: Sequence[Fault] = (),
    units: Units = "metric",
) -> dict[str, Figure]:
    """`gain`, for a plan from a search; `drilling`, wells against time and amount in place; and `solve_figures`'s maps.

    The pressure is that with every step in, which takes one solve. If the wells crowd together there is `close` too.

    Args:
        grid, field, sites, compression: what the plan was made for.
        plan, replay: from `infill` or `evaluate_order`, and from `replay`.
        others: by name, the (plan, replay or None) of other orders to compare.
        label: this plan's name among those.
        names: of the wells in place.
        faults: to draw.
        units: of the axes and the colours.
    """
    require(np.isfinite(plan.after.in_place), "plan")
    require(replay is None or replay.ok, "replay")
    cells, figures = columns_of(plan), dict[str, Figure]()
    drills = cells[:, 0] >= 0
    site = Site(grid, Scale(units), field.wells, names, faults, cells[drills], list(np.flatnonzero(drills) + 1))
    rock = rock_maps(site, field)
    initial = float(initial_in_place(field.reservoir, field.fluid))
    if plan.gain is not None:
        active, short = np.any(field.reservoir.pore_volume, axis=2), bool(np.mean(plan.before.in_place) > initial)
        figures |= _gain_maps(site, np.asarray(plan.gain), active, short)
    orders = {label: (plan, replay)} | {name + " " * (name == label): pair for name, pair in (others or {}).items()}
    fluid = "gas" if isinstance(field.fluid, Gas) else "oil"
    figures["drilling"] = orders_figure(orders, initial, fluid, site.scale)
    pressure = _last_pressure(field, sites, plan.order, compression)
    return (
        figures
        | rock
        | {"pressure": pressure_map(site, field, pressure, "at the end of the plateau, with every step in")}
    )
