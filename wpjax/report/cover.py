"""Figures of connected volume."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wpjax.errors import InputError
from wpjax.physics.faults import Fault
from wpjax.physics.grid import Grid
from wpjax.physics.objects import stacked
from wpjax.plan.cover.results import Cover, Drainage
from wpjax.pytree import Numbers
from wpjax.report.maps import stack_of
from wpjax.report.samples import spread_figure
from wpjax.report.scales import Reals, Scale, Units, count_axis
from wpjax.report.sheet import Sheet
from wpjax.report.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, YELLOW, chart, finish, well_names

_OBJECTS = (SKY, YELLOW, GREEN, PURPLE, BLUE)


def _reach(wells: Drainage) -> Reals:
    """(wells, points, 2) the outline of what lies within each well's radius: a circle, or two halves of one."""
    ends, half = np.asarray(wells.ends), np.linspace(np.pi / 2, 3 * np.pi / 2, 37)
    along = ends[:, 1] - ends[:, 0]
    angle = np.arctan2(along[:, 1], along[:, 0])[:, None] + np.concatenate([half, half + np.pi, half[:1]])
    middle = ends[:, np.repeat([0, 1, 0], [len(half), len(half), 1])]
    return np.asarray(middle + np.reshape(wells.radius, (-1, 1, 1)) * np.stack([np.cos(angle), np.sin(angle)], axis=2))


def _post(sheet: Sheet, found: Cover, names: Sequence[str] | None, faults: Sequence[Fault]) -> Figure:
    ends = np.asarray(found.wells.ends)
    old, outlines = len(ends) - found.count, list(sheet.shown(_reach(found.wells), framed=False))
    for colour, width in (("white", 2.0), (INK, 0.9)):
        sheet.axes.add_collection(LineCollection(outlines, colors=colour, linewidths=width, zorder=3))
    sheet.axes.add_collection(LineCollection(list(sheet.shown(ends)), colors=RED, linewidths=2.5, zorder=4))
    sheet.key += [Line2D([], [], color=INK, linewidth=0.9, label="drainage radius")] if len(ends) else []
    sheet.cut(faults)
    labels = [*well_names(names, old), *(str(k + 1) for k in range(found.count))]
    return sheet.post(ends.mean(axis=1), labels, np.arange(len(ends)) >= old)


def _objects(sheet: Sheet, labels: Reals, active: Numbers) -> None:
    largest = np.where(labels > 0, labels, np.inf).min(axis=2)
    for number, colour in enumerate(_OBJECTS, 1):
        sheet.tint(largest == number, f"object {number}" + ", the largest" * (number == 1), colour)
    sheet.tint((largest > len(_OBJECTS)) & (largest < np.inf), "smaller objects", GREY)
    sheet.tint(active & (largest == np.inf), "no net rock")


def _search(found: Cover, scale: Scale, measure: str) -> Figure:
    (axes,) = chart("The best volume found, and the upper bound on any choice, after each step of the search.")
    history = found.history
    steps = np.arange(len(history.stage)) + 1
    key = axes.step(steps, scale(history.volume, measure), "o-", where="post", color=BLUE, ms=4, label="best found")
    key += axes.step(steps, scale(history.bound, measure), ".--", where="post", color=ORANGE, label="upper bound")
    count_axis(axes.xaxis, "iteration")
    if len(steps) <= 14:
        names = [f"{step} {stage}" for step, stage in zip(steps, history.stage, strict=True)]
        slanted: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(steps, names, **slanted if len(steps) > 5 else {})
    scale.name(axes.yaxis, "connected volume", measure)
    return finish(axes, "Volume against iteration", key)


def _counts(found: Cover, scale: Scale, measure: str) -> Figure:
    curve, priced = found.curve, found.curve.profit is not None
    caption = "The most connected volume found for each number of new wells" + ", and its undiscounted profit" * priced
    panels = chart(f"{caption}.", 1 + priced, height=3.6 + 1.5 * priced, sharex=True)
    key = panels[0].plot(curve.count, scale(curve.volume, measure), "o-", color=BLUE, ms=4, label="best found")
    key += panels[0].plot(curve.count, scale(curve.bound, measure), "--", color=ORANGE, label="upper bound")
    panels[0].set_ylim(bottom=0)
    scale.name(panels[0].yaxis, "connected volume", measure)
    if priced:
        panels[1].axhline(0, color=INK, linewidth=0.8)
        panels[1].plot(curve.count, scale(curve.profit, "money"), "o-", color=BLUE, ms=4)
        scale.name(panels[1].yaxis, "profit", "money")
    if found.best_count:
        key += [axes.axvline(found.best_count, color=GREEN, ls=":", label="pays best") for axes in panels][:1]
    count_axis(panels[-1].xaxis, "new wells")
    return finish(panels[0], "Volume against the number of wells", key)


def cover_figures(
    grid: Grid,
    objects: Numbers,
    found: Cover,
    *,
    realization: int = 0,
    bulk: bool = True,
    names: Sequence[str] | None = None,
    faults: Sequence[Fault] = (),
    units: Units = "metric",
) -> dict[str, Figure]:
    """`objects`, with the wells' radii; `search`; `counts`, if several; with realizations, `drained` and `spread`.

    Args:
        grid, objects, found: as given to `cover`, and its result.
        realization: the one whose objects are drawn, from 0.
        bulk: whether the volumes are of rock, and not of pores; that decides their unit.
        names: of the wells in place.
        faults: to draw.
        units: of the axes.
    """
    scale, labels, measure = Scale(units), stack_of(grid, objects, "objects"), "rock volume" if bulk else "pore volume"
    if realization not in range(len(labels)):
        remedy = f"Give a number from 0 to {len(labels) - 1}."
        raise InputError(f"there is no realization {realization}", remedy, subject="realization")
    which = f" of realization {realization + 1}" * (len(labels) > 1)
    caption = f"The connected bodies of net rock{which}." + " A column shows the largest in it." * (grid.shape[2] > 1)
    active: Numbers = stacked(grid, active=grid.active)[0].any(axis=3)
    sheet = Sheet(grid, scale, f"Geo-objects{which}", caption)
    _objects(sheet, labels[realization], active[min(realization, len(active) - 1)])
    figures = {"objects": _post(sheet, found, names, faults)}
    if len(labels) > 1:
        caption = "The share of the realizations in which the wells drain a cell; of a column, its likeliest cell."
        sheet, chance = Sheet(grid, scale, "Chance of being drained", caption), np.max(found.wells.drained, axis=2)
        sheet.tint(active.any(axis=0) & (chance == 0), "never drained")
        sheet.bar(sheet.fill(np.where(chance > 0, 100 * chance, np.nan), cmap="viridis", clim=(0, 100)), "chance", "%")
        figures["drained"] = _post(sheet, found, names, faults)
        caption = "The volume that these wells drain in each realization."
        figures["spread"] = spread_figure(found.wells.volumes, "connected volume", measure, scale, caption)
    if len(found.curve.count) > 1:
        figures["counts"] = _counts(found, scale, measure)
    return figures | {"search": _search(found, scale, measure)}
