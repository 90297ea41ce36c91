"""A study's maps as GRDECL, GSLIB and Surfer files."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

import wpjax
from wpjax import units
from wpjax.io.export.grids import Map, grdecl_text, gslib_text, lattice
from wpjax.io.surfer import surfer_grid, surfer_nodes
from wpjax.io.unit_systems import unit_system
from wpjax.plan.cover.results import Cover
from wpjax_dsl.export_tables import readings
from wpjax_dsl.figures import Figure
from wpjax_dsl.running import Outcome
from wpjax_dsl.scope import Scope
from wpjax_dsl.statements.rock_cells import active_cells

Given = Mapping[str, tuple[Any, str]]
"""Maps to write in place of a study's, by name: the values as they are shown, [layer][j][i], and their unit."""


def _grid_of(scope: Scope, done: Outcome) -> tuple[Any, Any]:
    """The grid of a study's maps and its active cells, if it can have any."""
    field: Any = done.study.field and done.study.field.value
    if isinstance(field, wpjax.RectangleField):
        box = field.reservoir
        return wpjax.Grid((*box.cells, 1), *(np.asarray(box.sides) / box.cells)), True
    if (grid := scope.find("grid")) is None:
        return None, None
    made = grid.built().value
    alone = isinstance(field, wpjax.Field)
    active = field.reservoir.pore_volume > 0 if alone else active_cells(scope, grid.statement.span).value
    return made, np.broadcast_to(active, (*np.shape(active)[:-3], *made.shape)).reshape(-1, *made.shape).any(axis=0)


def _maps(scope: Scope, done: Outcome, grid: Any, active: Any, given: Given | None) -> Iterator[tuple[str, str, Map]]:
    """Each map's name, unit and values: (nx, ny, nz), or (nx, ny, 1) if it is one of columns."""
    nx, ny, nz = grid.shape
    figures = {key: item for key, item in done.figures.items() if isinstance(item, Figure)}
    shaped = {key: item for key, item in figures.items() if np.shape(item.value) in ((nz, ny, nx), (ny, nx))}
    for key, (values, unit) in (given or {key: readings(item, scope.display) for key, item in shaped.items()}).items():
        kept: Any = np.broadcast_to(active, grid.shape)
        kept = kept if values.ndim == 3 else kept.any(axis=2, keepdims=True)
        yield key, unit, np.where(kept, values.T.reshape(kept.shape), np.nan)
    if isinstance(found := done.result[0], Cover):  # these two are not among its figures
        labels = done.result[1][min(done.study.clause.get("realization"), len(done.result[1])) - 1]
        yield "objects", "", np.where(labels > 0, labels, np.nan)
        yield "drained", "", np.asarray(found.wells.drained, float)


def position_unit(scope: Scope, grid: Any) -> str:
    """Map coordinates keep the unit of the deck that they come from, so that they fit the user's other maps."""
    return unit_system(grid.unit_system).length_name if hasattr(grid, "to_map") else scope.display.unit("length")


def _surfer(grid: Any, unit: str) -> Callable[[Map], str]:
    """What writes one layer. A deck's grid is sampled on a lattice in map coordinates."""
    if not hasattr(grid, "to_map"):
        return lambda plan: surfer_grid(grid, plan, unit)
    columns, spans = lattice(grid.to_map(grid.geometry.outline) / units.parse(unit).size)
    return lambda plan: surfer_nodes(np.append(plan, np.nan)[columns], spans)


def map_files(scope: Scope, done: Outcome, given: Given | None = None) -> dict[str, str]:
    """Each map in each format, by file name. Surfer takes a file for each layer."""
    grid, active = _grid_of(scope, done)
    if not (maps := list(_maps(scope, done, grid, active, given)) if grid else []):
        return {}
    files, surfer = {}, _surfer(grid, position_unit(scope, grid))
    for name, unit, values in maps:
        files[f"{name}.grdecl"] = grdecl_text(name, unit, np.broadcast_to(values, grid.shape))
        files[f"{name}.gslib"] = gslib_text(name, unit, values)
        if name in ("objects", "drained"):
            continue  # the study writes the layers that it was asked for
        for k in range(layers := values.shape[2]):
            files[f"{name}-layer{k + 1}.grd" if layers > 1 else f"{name}.grd"] = surfer(values[:, :, k])
    return files
