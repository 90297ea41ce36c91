"""Candidate sites from a table."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.io.tables import read_table
from wpjax.physics.grid import Grid, locate


def read_sites(path: str | Path, grid: Grid) -> NDArray[np.int32]:
    """(sites, 2) columns, from 0, from a table with `i` and `j` counted from 1, or with `x [unit]` and `y [unit]`."""
    table = read_table(Path(path))
    if table.find("i") is None and table.find("x") is not None:
        at = np.stack([table.measured(table.require(name), "m") for name in "xy"], axis=1)
        cells = np.asarray(locate(grid, at), dtype=np.float64)
    else:
        bare = not any(table.names) and len(table.names) == 2
        cells = np.stack([table.column(k if bare else table.require(name)) for k, name in enumerate("ij")], axis=1) - 1
    nx, ny, _ = grid.shape
    faulty = ((cells < 0) | (cells >= (nx, ny)) | (cells % 1 != 0)).any(axis=1)
    if faulty.any():
        raise table.fault(
            int(faulty.argmax()), f"this site is not a column of the {nx}×{ny} grid", "Correct or remove it."
        )
    return cells.astype(np.int32)
