"""Wells that were placed by connected volume, and so have no rates or dates, as keywords of a SCHEDULE section."""

from collections.abc import Iterator, Sequence

import numpy as np

from wpjax.io.export.keywords import comment, deck_names, records
from wpjax.io.export.schedule import welspecs
from wpjax.io.unit_systems import unit_system
from wpjax.physics.grid import Grid
from wpjax.plan.cover.results import Drainage
from wpjax.pytree import Numbers


def _crossed(grid: Grid, ends: Numbers) -> list[tuple[int, int]]:
    """The columns that a line goes through, in order, with those that it only touches left out."""
    start, end = np.asarray(ends) / (float(grid.dx), float(grid.dy))
    sides = [(np.arange(np.ceil(min(a, b)), max(a, b)) - a) / (b - a) for a, b in zip(start, end, strict=True)]
    cuts = np.unique(np.round(np.concatenate([[0, 1], *sides]), 9))
    columns = np.floor(start + (cuts[1:] + cuts[:-1])[:, None] / 2 * (end - start)).astype(int).tolist()
    return [(i, j) for i, j in columns if 0 <= i < grid.shape[0] and 0 <= j < grid.shape[1]]


def completions_text(
    grid: Grid, wells: Drainage, names: Sequence[str], radii: Sequence[float | None], phase: str, units: str
) -> str:
    """WELSPECS and COMPDAT. The simulator works out the connection factors; a radius (m) of None is left to it too."""
    system, labels = unit_system(units), deck_names(names)

    def connections() -> Iterator[tuple[object, ...]]:
        for label, ends, (first, last), rw in zip(labels, wells.ends, wells.layers + 1, radii, strict=True):
            along, diameter = np.abs(ends[1] - ends[0]), 2 * rw / system.length if rw else "1*"
            direction = "XY"[along.argmax()] if along.any() else "Z"
            for i, j in _crossed(grid, ends):
                yield f"'{label}'", i + 1, j + 1, first, last, "OPEN", "2*", diameter, "3*", direction

    head = comment(f"In {system.name} units. Connected volume gives no rates or dates: add WCONPROD and time steps.")
    head += "" if all(radii) else comment("Where the spec has no `rw`, the diameter in COMPDAT is left out.")
    return head + welspecs(labels, wells.cell, phase) + records("COMPDAT", connections())
