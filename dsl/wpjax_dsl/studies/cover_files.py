"""What `study cover` adds to `--out`: Surfer grids, and the wells to post on them."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wpjax import units
from wpjax.io.export.sheets import csv_text
from wpjax.io.surfer import surfer_grid
from wpjax.physics.objects import stacked
from wpjax.plan.cover.results import Cover
from wpjax.pytree import Numbers
from wpjax_dsl import measures
from wpjax_dsl.kinds import Several, Slot, Whole
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.regions import rock_names
from wpjax_dsl.statements.rock_cells import active_cells
from wpjax_dsl.studies.cover_figures import measure_of, well_names
from wpjax_dsl.study import REALIZATION, Results, chosen_realization
from wpjax_dsl.table import Key
from wpjax_dsl.values import Condition, Group, Quantity, Value, quantity


@dataclass(frozen=True)
class _Maps:
    def take(self, value: Value, slot: Slot) -> list[Quantity]:
        items = value.items if isinstance(value, Group) else (value,)
        return [Quantity(v.span, v.node) if isinstance(v, Condition) else quantity(v, "`maps`") for v in items]


KEYS = {
    "maps": Key(_Maps(), "more maps for --out to write"),
    "layer": Key(Several((Whole(),) * 1000, "one layer, or a list", fewest=1), "the layers that --out writes"),
    **REALIZATION,
}


def writer(scope: Scope, clause: Clause, existing: list[str]) -> Callable[[Results], dict[str, str]]:
    """Check what the study asks to have written, and give the function that makes the files."""
    clause.get("maps", local=rock_names(scope, regions=True))
    if (asked := max(clause.get("layer") or (1,))) > (most := scope.shape(clause.statement.span)[2]):
        raise SpecError(clause.span("layer"), f"there is no layer {asked}", f"Give a number from 1 to {most}.")
    chosen_realization(clause, scope.realizations)
    return functools.partial(_files, scope, clause, existing)


def _posted(scope: Scope, clause: Clause, names: list[str], found: Cover) -> str:
    wells, display, measure = found.wells, scope.display, measure_of(clause)
    length, ends = display.unit("length"), display.reading(wells.ends, "length")
    columns = {
        **{f"{axis} [{length}]": ends[..., k].mean(axis=1) for k, axis in enumerate("xy")},
        "name": np.array(names),
        **{axis: wells.cell[:, k] + 1 for k, axis in enumerate("ij")},
        **{f"{end} layer": wells.layers[:, k] + 1 for k, end in enumerate(("first", "last"))},
        f"radius [{length}]": display.reading(wells.radius, "length"),
        f"share [{display.unit(measure)}]": display.reading(wells.share, measure),
    }
    if "length" in clause:
        columns |= {f"{axis}{end + 1} [{length}]": ends[:, end, k] for end in (0, 1) for k, axis in enumerate("xy")}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return csv_text([list(columns), *rows])


def _files(scope: Scope, clause: Clause, existing: list[str], results: Results) -> dict[str, str]:
    (found, labels), display, span = results, scope.display, clause.statement.span
    grid, number = scope.need("grid", span, "").built().value, clause.get("realization") - 1

    def chosen(values: Numbers) -> Numbers:
        stack = stacked(grid, map=values)[0]
        return stack[min(number, len(stack) - 1)]

    active = chosen(active_cells(scope, span).value)
    maps = {"objects": np.where(chosen(labels) > 0, chosen(labels), np.nan), "drained": found.wells.drained}
    for place, item in enumerate(clause.get("maps") or (), 1):
        measure = "permeability-thickness" if item.span.text == "kh" else measures.measure_of(item.dimension)
        unit = item.unit_text or (display.unit(measure) if measure else "")
        unit = unit if unit and units.parse(unit).dimension == item.dimension else ""
        name = item.span.text if re.fullmatch(r"[A-Za-z_]\w{0,40}", item.span.text, re.ASCII) else ""
        name = name if name and name.lower() not in map(str.lower, maps) else f"map.{place}"
        suffix = re.sub(r"[^\w-]", "_", unit and f"-{unit.replace('%', 'percent')}")
        maps[name + suffix] = np.where(active, units.from_si(chosen(item.node.value), unit or "1"), np.nan)
    write = functools.partial(surfer_grid, grid, unit=display.unit("length"))
    layers = clause.get("layer") or range(1, grid.shape[2] + 1)
    return {
        "wells.csv": _posted(scope, clause, well_names(existing, found), found),
        "single.grd": write(display.reading(found.single, measure_of(clause))),
        **{f"{name}-layer{k}.grd": write(values[:, :, k - 1]) for name, values in maps.items() for k in layers},
    }
