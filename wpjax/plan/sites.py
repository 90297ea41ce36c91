"""Where a new well may go. This is discrete work, on the host."""

import numpy as np
from numpy.typing import NDArray

from wpjax.physics.ensemble import Ensemble
from wpjax.physics.field import Field
from wpjax.pytree import Numbers


def free_cells(
    field: Field | Ensemble,
    *,
    among: Numbers = None,
    where: Numbers = True,
    every: int | tuple[int, int] = 1,
    layers: tuple[int, int] | None = None,
) -> NDArray[np.int32]:
    """The active columns that have no well, as (sites, 2) indices from 0, with i running fastest.

    Args:
        field: with concrete values. In an ensemble, a column qualifies if it does in any realization.
        among: (sites, 2) columns to choose from; all by default.
        where: a map; a column qualifies if any of its active cells does.
        every: keep every n-th column along i and j, starting with the first.
        layers: look only at the cells from this first to this last layer, from 0.
    """
    active = field.active() if isinstance(field, Ensemble) else np.asarray(field.reservoir.kh) > 0
    taken = np.reshape(field.wells.cell, (-1, 2))
    if (paths := field.wells.connections) is not None:
        opened = (np.asarray(paths.index).reshape(-1, *np.shape(paths.cell)[:2]) > 0).any(axis=0)
        taken = np.concatenate([taken, np.asarray(paths.cell)[opened, :2]])
    return free_columns(active, taken, among=among, where=where, every=every, layers=layers)


def free_columns(
    active: Numbers,
    taken: Numbers = (),
    *,
    among: Numbers = None,
    where: Numbers = True,
    every: int | tuple[int, int] = 1,
    layers: tuple[int, int] | None = None,
) -> NDArray[np.int32]:
    """`free_cells` without a field: for a map that is true in active cells, and the columns that are `taken`.

    `active` and `where` may have a first axis of realizations. A column then qualifies if it does in any.
    """
    maps = (np.asarray(part, dtype=bool) for part in (active, where))
    good = np.logical_and(*(part[:, :, None] if part.ndim == 2 else part for part in maps))
    good = good.any(axis=0) if good.ndim == 4 else good
    free = good[:, :, slice(None) if layers is None else slice(layers[0], layers[1] + 1)].any(axis=2)

    def marked(columns: Numbers) -> NDArray[np.bool_]:
        listed, marks = np.asarray(columns, dtype=int).reshape(-1, 2), np.zeros_like(free)
        marks[tuple(listed[((listed >= 0) & (listed < free.shape)).all(axis=1)].T)] = True
        return np.asarray(marks)

    free &= ~marked(taken) & (True if among is None else marked(among))
    j, i = np.nonzero(free.T)
    cells = np.stack([i, j], axis=1).astype(np.int32)
    return np.compress((cells % np.asarray(every) == 0).all(axis=1), cells, axis=0)


def too_close(positions: NDArray[np.float64], others: NDArray[np.float64], spacing: float) -> NDArray[np.bool_]:
    """(positions, others): whether two wells share a column or stand nearer than `spacing`. Equality is allowed."""
    (x, y), (other_x, other_y) = positions.T[:, :, None], others.T
    squares = (x - other_x) ** 2 + (y - other_y) ** 2
    return np.asarray((squares == 0) | (squares < (1 - 1e-9) * spacing**2))
