"""Figures of a rectangle: wells on their pressure, and worth against the number of wells."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from wpjax.physics.demand import Demand
from wpjax.physics.grid import Grid
from wpjax.physics.objects import centres
from wpjax.physics.rectangle.field import Layout, Rectangle, RectangleField, reach, spread, together
from wpjax.physics.rectangle.influence import influence, productivity
from wpjax.physics.rectangle.steady import solve_rectangle
from wpjax.physics.semisteady import SemiSteady
from wpjax.plan.rectangle.spacing import Spacing
from wpjax.pytree import Numbers, kernel
from wpjax.report.scales import Scale, Units, count_axis, name_axis
from wpjax.report.sheet import Sheet
from wpjax.report.style import BLUE, GREEN, INK, RED, chart, finish, require, well_names


def _grid(rectangle: Rectangle) -> Grid:
    return Grid((*rectangle.cells, 1), *(np.asarray(rectangle.size, float) / rectangle.cells))


def _post(sheet: Sheet, wells: Layout, new: int, names: Sequence[str] | None) -> Figure:
    at = np.reshape(wells.at, (-1, 2))
    labels = [*well_names(names, len(at) - new), *(str(k + 1) for k in range(new))]
    return sheet.post(at, labels, np.arange(len(at)) >= len(at) - new)


def pressure_layout(
    field: RectangleField, state: SemiSteady, new: int, names: Sequence[str] | None, scale: Scale, when: str = ""
) -> Figure:
    """The wells on their pressure. The last `new` are new. `when` ends the caption."""
    if not when:
        first = "about a mean that is still the initial pressure, so that some of it lies above that"
        when = first if field.demand is None else "when the wells can just meet the demand"
    sheet = Sheet(_grid(field.reservoir), scale, "Wells and pressure", f"Semi-steady pressure {when}.")
    sheet.colour(scale(state.pressure, "pressure")[..., 0], "pressure", scale.units["pressure"], colours="cividis")
    return _post(sheet, field.wells, new, names)


@kernel()
def _relative_pressure(rectangle: Rectangle, wells: Layout, points: Numbers) -> Numbers:
    """(Φ − Φ_w) / (mean Φ − Φ_w), when all wells have one drawdown."""
    sources = Layout(wells.at, reach(spread(wells)))
    return (1 - influence(rectangle, sources, points) @ productivity(rectangle, wells)).clip(0.0)


def place_figures(
    reservoir: Rectangle | RectangleField,
    layout: Layout,
    count: int,
    *,
    names: Sequence[str] | None = None,
    units: Units = "metric",
) -> dict[str, Figure]:
    """`layout`: the wells on their pressure map.

    Args:
        reservoir: a field gives true pressures, if the wells have a `bhp`. A rectangle gives relative ones.
        layout: all the wells, those in place first, as from `place`.
        count: how many of them are new.
        names: of the wells in place.
        units: of the axes.
    """
    scale = Scale(units)
    if isinstance(reservoir, RectangleField):
        field, reservoir = dataclasses.replace(reservoir, wells=layout), reservoir.reservoir
        when = ""
        if layout.bhp is not None and field.demand is None:  # at first, semi-steady state is above the initial pressure
            half = np.sum(np.asarray(solve_rectangle(field).rate)) / 2
            field, when = dataclasses.replace(field, demand=Demand(half)), "once the rate has fallen to half its first"
        if layout.bhp is not None and (state := solve_rectangle(field)).ok:
            return {"layout": pressure_layout(field, state, count, names, scale, when)}
    grid = _grid(reservoir)
    relative = np.asarray(_relative_pressure(reservoir, layout, centres(grid, np.argwhere(np.ones(reservoir.cells)))))
    require(np.isfinite(relative), "layout")
    caption = "Semi-steady pressure (for gas, pseudo-pressure), from 0 in the wells to 1 at the reservoir's mean."
    sheet = Sheet(grid, scale, "Wells and pressure", caption)
    sheet.colour(relative.reshape(reservoir.cells), "relative pressure", "", colours="cividis")
    return {"layout": _post(sheet, layout, count, names)}


def _worth(found: Spacing, scale: Scale) -> Figure:
    caption = "Net present value and recovery at the horizon, for each number of new wells that was evaluated."
    money, recovery = chart(caption, 2, height=5.0, sharex=True)
    count, key = np.asarray(found.count), list[Artist]()
    money.axhline(0, color=INK, linewidth=0.8)
    for axes, values in ((money, scale(found.worth.npv, "money")), (recovery, 100 * np.asarray(found.worth.recovery))):
        axes.plot(count, values, "o-", color=BLUE, markersize=3.5 if len(count) < 80 else 0)
        for number, label, colour, marker in (
            (found.best_count, "best: {:,} new wells", GREEN, "*"),
            (found.limit_count, "the most that pay: {:,}" + " or more" * found.cut_short, RED, "s"),
        ):
            if number is not None:
                axes.axvline(number, color=colour, linewidth=1, linestyle="--")
                size, value = 13 if marker == "*" else 6, values[count == number]
                marks = axes.plot(number, value, marker, color=colour, ms=size, label=label.format(number))
                key += marks if axes is money else []
    recovery.set_ylim(bottom=0)
    scale.name(money.yaxis, "NPV", "money")
    name_axis(recovery.yaxis, "recovery", "%")
    count_axis(recovery.xaxis, "new wells")
    return finish(money, "Worth against the number of wells" + ": none pays" * (found.best_count is None), key)


def spacing_figures(
    field: RectangleField, found: Spacing, *, names: Sequence[str] | None = None, units: Units = "metric"
) -> dict[str, Figure]:
    """`counts`: NPV and recovery against the number of wells. `layout`: the best number on its pressure, if it pays."""
    figures = {"counts": _worth(found, Scale(units))}
    if found.best_count is None or not (found.best_count or np.size(field.wells.at)):
        return figures
    wells = together(field.wells, found.new)
    return place_figures(field, wells, found.best_count, names=names, units=units) | figures
