"""Maps of a field on a grid: its rock, its pressure, and any other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from wpjax.errors import InputError
from wpjax.physics.ensemble import Ensemble
from wpjax.physics.faults import Fault
from wpjax.physics.field import Field
from wpjax.physics.gas import Gas
from wpjax.physics.grid import Grid, Mesh
from wpjax.physics.objects import centres, stacked
from wpjax.physics.wells import Wells
from wpjax.pytree import Numbers
from wpjax.report.scales import Reals, Scale, Units
from wpjax.report.sheet import Sheet
from wpjax.report.style import INK, short, well_names


@dataclass(frozen=True)
class Site:
    """What every map of one study shows: the grid, its faults, the wells in place, and a plan's `cell`."""

    grid: Grid
    scale: Scale
    wells: Wells | None = None
    names: Sequence[str] | None = None
    faults: Sequence[Fault] = ()
    new: Numbers = ()

    def at(self, cells: Numbers) -> Reals:
        """The positions of some columns, if any (m)."""
        return np.asarray(centres(self.grid, np.asarray(cells, int).reshape(-1, 2)))

    def sheet(self, title: str, caption: str) -> Sheet:
        """An empty map."""
        return Sheet(self.grid, self.scale, title, caption)

    def finish(self, sheet: Sheet) -> Figure:
        """Put the faults and the wells on a map."""
        old = self.at(self.wells.cell if self.wells else ())
        steps = np.reshape(self.new, (-1, 2))
        drills = np.flatnonzero(steps[:, 0] >= 0)
        names = [*well_names(self.names, len(old)), *map(str, drills + 1)]
        sheet.cut(self.faults)
        if self.wells and (opened := self.wells.connections):
            flowing = np.reshape(opened.index, (-1, *np.shape(opened.cell)[:2])).sum(axis=0) != 0
            for cells, is_open in zip(np.asarray(opened.cell), flowing, strict=True):
                path = sheet.shown(self.at(cells[is_open, :2]))
                sheet.axes.plot(*path.T, color=INK, linewidth=1.6, zorder=4)
        at = np.concatenate([old, self.at(steps[drills])])
        return sheet.post(at, names, np.arange(len(at)) >= len(old), "new well, by its place in the order")


def fluid_of(field: Field | Ensemble) -> str:
    """The word for it."""
    return "gas" if isinstance(field.fluid, Gas) else "oil"


def stack_of(grid: Grid, values: Numbers, subject: str) -> Reals:
    """A map, or its realizations, as (realizations, nx, ny, nz)."""
    array = np.asarray(values, float)
    if array.ndim not in (3, 4) or array.shape[-3:] != grid.shape:
        cause = f"`{subject}` has maps of the shape {array.shape}, but the grid is {grid.shape}"
        raise InputError(cause, "Give the grid that it was made on.", subject=subject)
    return array.reshape(-1, *grid.shape)


class Cells:
    """What maps need of a field, or of each realization of one.

    Attributes:
        pores: (realizations, nx, ny, nz) pore volumes (m³).
        kh, area: of each column, the mean over the realizations.
        active: whether a column has any rock.
    """

    def __init__(self, grid: Grid, field: Field | Ensemble) -> None:
        fields = map(field.field, range(len(field))) if isinstance(field, Ensemble) else [field]
        pores, kh, self.grid = [], [], grid
        for reservoir in (one.reservoir for one in fields):
            pores.append(stack_of(grid, reservoir.pore_volume, "field")[0])
            kh.append(np.sum(np.asarray(reservoir.kh), axis=2))
        self.pores, self.kh, self.area = np.stack(pores), np.mean(kh, axis=0), np.asarray(reservoir.area)
        if not isinstance(grid, Mesh) and not np.allclose(self.area, float(grid.dx * grid.dy), rtol=1e-6, atol=0):
            cause = "the field's cells are not the size of the grid's"
            raise InputError(cause, "Give the grid that it was made on, in metres.", subject="grid")
        self.active: Numbers = self.pores.any(axis=(0, 3))

    def note(self, layers: str) -> str:
        """The sentences that end a caption."""
        count = len(self.pores)
        return f" Layers are {layers}." * (self.grid.shape[2] > 1) + f" It is the mean of {count} realizations." * (
            count > 1
        )


def rock_maps(site: Site, cells: Cells) -> dict[str, Figure]:
    """Permeability-thickness; and pore thickness too, unless that is the same everywhere."""
    active, scale, note = cells.active, site.scale, cells.note("added up")
    sheet = site.sheet("Rock: flow capacity", f"Permeability times net thickness, on a logarithmic scale.{note}")
    capacity = scale(np.where(active, cells.kh, np.nan), "permeability-thickness")
    sheet.colour(capacity, "kh", scale.units["permeability-thickness"], "log")
    figures = {"rock": site.finish(sheet)}
    thickness = cells.pores.sum(axis=3).mean(axis=0) / np.where(active, cells.area, np.nan)
    if np.ptp(thickness[active]) > 1e-6 * thickness[active].max():
        sheet = site.sheet("Rock: storage", f"Porosity times net thickness.{note}")
        unit = Scale("field" if scale.units["length"] in ("ft", "feet", "mi", "mile") else "metric")
        sheet.colour(unit(thickness, "length"), "φh", unit.units["length"])
        figures["storage"] = site.finish(sheet)
    return figures


def pressure_map(site: Site, cells: Cells, pressure: Numbers, when: str) -> Figure:
    """The mean pressure of each column, by pore volume. `when` ends the caption's first sentence."""
    pores, pressures = cells.pores, stack_of(site.grid, pressure, "state")
    if len(pores) != len(pressures):
        cause = f"the field has {len(pores)} realizations, and the state {len(pressures)}"
        raise InputError(cause, "Give the field that was solved.", subject="state")
    volume, rock = pores.sum(axis=3), np.sum(pores.any(axis=3), axis=0)
    each = np.where(pores > 0, pores * pressures, 0.0).sum(axis=3) / np.where(volume > 0, volume, 1.0)
    mean = each.sum(axis=0) / np.where(cells.active, rock, np.nan)  # over the realizations that have rock there
    sheet = site.sheet("Pressure", f"Semi-steady pressure {when}.{cells.note('averaged by pore volume')}")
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
    new: Numbers = (),
    units: Units = "metric",
) -> Figure:
    """Any map, such as a sensitivity or one layer of the rock.

    Args:
        grid: columns with no active cell are blank.
        values: (nx, ny), drawn as they are; NaN is blank.
        title, unit: of the values.
        colours: "signed" centres them on zero, and goes by decades if a few values dwarf the rest.
        wells, names: to mark.
        new: columns to mark and number too, such as a plan's `cell`.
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
    site = Site(grid, Scale(units), wells, names, new=new)
    sheet = site.sheet(short(title, 56), f"{title}.")
    sheet.colour(plan, "", unit, colours)
    return site.finish(sheet)
