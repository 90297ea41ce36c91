"""Maps of a field on a grid: its rock, its pressure, and any other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from wpjax.errors import InputError
from wpjax.physics.faults import Fault
from wpjax.physics.field import Field
from wpjax.physics.grid import Grid
from wpjax.physics.objects import stacked
from wpjax.physics.wells import Wells
from wpjax.pytree import Numbers
from wpjax.report.scales import Reals, Scale, Units
from wpjax.report.sheet import Sheet, centres
from wpjax.report.style import INK, short, well_names


@dataclass(frozen=True)
class Site:
    """What every map of one study shows: the grid, its faults, the wells in place, and new ones in their order."""

    grid: Grid
    scale: Scale
    wells: Wells | None = None
    names: Sequence[str] | None = None
    faults: Sequence[Fault] = ()
    new: Numbers = ()
    numbers: Sequence[int] = ()

    def sheet(self, title: str, caption: str) -> Sheet:
        """An empty map."""
        return Sheet(self.grid, self.scale, title, caption)

    def finish(self, sheet: Sheet) -> Figure:
        """Put the faults and the wells on a map."""
        old = centres(self.grid, self.wells.cell if self.wells else ())
        names = [*well_names(self.names, len(old)), *map(str, self.numbers)]
        sheet.cut(self.faults)
        if self.wells and (opened := self.wells.connections):
            for cells, index in zip(np.asarray(opened.cell), np.asarray(opened.index), strict=True):
                path = sheet.shown(centres(self.grid, cells[index != 0, :2]))
                sheet.axes.plot(*path.T, color=INK, linewidth=1.6, zorder=4)
        at = np.concatenate([old, centres(self.grid, self.new)])
        return sheet.post(at, names, np.arange(len(at)) >= len(old), "new well, by its place in the order")


def stack_of(grid: Grid, values: Numbers, subject: str) -> Reals:
    """A map, or its realizations, as (realizations, nx, ny, nz)."""
    array = np.asarray(values, float)
    if array.ndim not in (3, 4) or array.shape[-3:] != grid.shape:
        cause = f"`{subject}` has maps of the shape {array.shape}, but the grid is {grid.shape}"
        raise InputError(cause, "Give the grid that it was made on.", subject=subject)
    return array.reshape(-1, *grid.shape)


def _of_realizations(count: int) -> str:
    return f" It is the mean of {count} realizations." if count > 1 else ""


def rock_maps(site: Site, field: Field) -> dict[str, Figure]:
    """Permeability-thickness; and pore thickness too, unless that is the same everywhere."""
    kh, pores = (stack_of(site.grid, getattr(field.reservoir, name), "field") for name in ("kh", "pore_volume"))
    active, scale = pores.any(axis=(0, 3)), site.scale
    note = " Layers are added up." * (site.grid.shape[2] > 1) + _of_realizations(len(kh))
    sheet = site.sheet("Rock: flow capacity", f"Permeability times net thickness, on a logarithmic scale.{note}")
    capacity = scale(np.where(active, kh.sum(axis=3).mean(axis=0), np.nan), "permeability-thickness")
    sheet.colour(capacity, "kh", scale.units["permeability-thickness"], "log")
    figures = {"rock": site.finish(sheet)}
    area = np.reshape(field.reservoir.area, (-1, *active.shape))[0]
    thickness = np.where(active, pores.sum(axis=3).mean(axis=0), np.nan) / np.where(active, area, 1.0)
    if np.ptp(thickness[active]) > 1e-6 * thickness[active].max():
        sheet = site.sheet("Rock: storage", f"Porosity times net thickness.{note}")
        unit = Scale("field" if scale.units["length"] in ("ft", "feet", "mi", "mile") else "metric")
        sheet.colour(unit(thickness, "length"), "φh", unit.units["length"])
        figures["storage"] = site.finish(sheet)
    return figures


def pressure_map(site: Site, field: Field, pressure: Numbers, when: str) -> Figure:
    """The mean pressure of each column, by pore volume. `when` ends the caption's first sentence."""
    pressures = stack_of(site.grid, pressure, "state")
    pores = stack_of(site.grid, field.reservoir.pore_volume, "field")
    note = " Layers are averaged by pore volume." * (site.grid.shape[2] > 1) + _of_realizations(len(pores))
    sheet, weight = site.sheet("Pressure", f"Semi-steady pressure {when}.{note}"), pores.sum(axis=(0, 3))
    mean = np.where(pores > 0, pores * pressures, 0.0).sum(axis=(0, 3)) / np.where(weight > 0, weight, np.nan)
    sheet.colour(site.scale(mean, "pressure"), "pressure", site.scale.units["pressure"], colours="cividis")
    return site.finish(sheet)


def map_figure(
    grid: Grid,
    values: Numbers,
    title: str,
    unit: str = "",
    *,
    colours: Literal["linear", "log", "signed"] = "linear",
    wells: Wells | None = None,
    names: Sequence[str] | None = None,
    units: Units = "metric",
) -> Figure:
    """Any map, such as a sensitivity or one layer of the rock.

    Args:
        grid: columns with no active cell are blank.
        values: (nx, ny), drawn as they are; NaN is blank.
        title, unit: of the values.
        colours: "signed" centres them on zero.
        wells, names: to mark.
        units: of the axes.
    """
    plan = np.asarray(values, float)
    if plan.shape not in (grid.shape[:2], (*grid.shape[:2], 1)):
        cause = f"the map has the shape {plan.shape}, and the grid has {grid.shape[:2]} columns"
        raise InputError(cause, "Give one value for each column: pick a layer, or sum them.", subject="values")
    if colours not in ("linear", "log", "signed"):
        raise InputError(f"`{colours}` is no scale of colours", "Give linear, log or signed.", subject="colours")
    active = stacked(grid, active=grid.active)[0].any(axis=(0, 3))
    plan = np.where(active, plan.reshape(grid.shape[:2]), np.nan)
    if not (np.isfinite(plan) & ((plan > 0) | (colours != "log"))).any():
        cause = "the map has no value to draw" + " above zero" * (colours == "log")
        raise InputError(cause, "Check its active cells.", subject="values")
    site = Site(grid, Scale(units), wells, names)
    sheet = site.sheet(short(title, 56), f"{title}.")
    sheet.colour(plan, "", unit, colours)
    return site.finish(sheet)
