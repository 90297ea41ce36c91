"""Maps as Surfer 6 text grids (DSAA)."""

from pathlib import Path

import numpy as np

from wpjax import units
from wpjax.errors import InputError
from wpjax.io.writing import write_files
from wpjax.physics.grid import Grid
from wpjax.pytree import Numbers

_BLANK = 1.70141e38


def surfer_nodes(plan: Numbers, spans: Numbers) -> str:
    """A grid with these values at its nodes, which run over one range along x and one along y."""
    known = np.abs(plan) < _BLANK
    limits = (plan[known].min(), plan[known].max()) if known.any() else (_BLANK, _BLANK)

    def line(numbers: Numbers) -> str:
        return " ".join(f"{number:.10g}" for number in numbers)

    lines = ["DSAA", line(plan.shape), *map(line, spans), line(limits)]
    for row in np.where(known, plan, _BLANK).T.tolist():
        lines += [*(line(row[k : k + 10]) for k in range(0, len(row), 10)), ""]
    return "\n".join(lines)


def surfer_grid(grid: Grid, values: Numbers, unit: str = "m") -> str:
    """The text that `write_surfer` writes."""
    plan, (nx, ny, _) = np.asarray(values, float), grid.shape
    if plan.shape not in ((nx, ny), (nx, ny, 1)):
        raise InputError(
            f"a map of the shape {plan.shape} is no layer of this grid", f"Give one of the shape {(nx, ny)}."
        )
    if units.parse(unit).dimension != units.LENGTH:
        raise InputError(f"`{unit}` is not a unit of length", "Give one such as m or ft.")
    # Surfer needs two nodes each way, so a single row of cells is written at both of its sides.
    plan = np.broadcast_to(plan.reshape(nx, ny), (max(nx, 2), max(ny, 2)))
    spans = [np.array([0.5, n - 0.5] if n > 1 else [0, 1]) * float(side) for n, side in ((nx, grid.dx), (ny, grid.dy))]
    return surfer_nodes(plan, np.array(spans) / units.parse(unit).size)


def write_surfer(path: str | Path, grid: Grid, values: Numbers, unit: str = "m") -> None:
    """Write an (nx, ny) map with a node at each column's centre. It does not replace a file that differs.

    Args:
        values: written as they are. NaN is blanked.
        unit: of the coordinates.
    """
    write_files(Path(path).parent, {Path(path).name: surfer_grid(grid, values, unit)})
