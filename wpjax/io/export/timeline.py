"""A field and its plan as a simulator wants them: wells with their connections, and dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from wpjax import units
from wpjax.errors import InputError
from wpjax.io.export.keywords import deck_names, listed, renamings
from wpjax.physics.demand import Demand, accumulated
from wpjax.physics.field import Field
from wpjax.physics.gas import Gas
from wpjax.physics.wells import Wells, connect
from wpjax.plan.economics import Compression
from wpjax.pytree import Numbers, kernel

_SHORTEST_STEP = 1.0  # s


@dataclass(frozen=True)
class Producer:
    """One well, in SI.

    Attributes:
        label: its name in a deck.
        cells: (connections, 3) the open cells (i, j, layer), from 0.
        index: the well index of each (m³).
        curved: whether it follows a back-pressure curve.
    """

    name: str
    label: str
    new: bool
    column: tuple[int, int]
    cells: NDArray[np.intp]
    index: NDArray[np.float64]
    start: float
    rw: float
    bhp: float
    skin: float
    max_rate: float
    turbulence: float
    curved: bool


@dataclass(frozen=True)
class Timeline:
    """What happens to a field, and when. Make one with `timeline`.

    Attributes:
        times: zero, and the end of every time step (s). Whatever changes does so at one of them.
        demand: the mean rate that is asked for in each step (m³/s).
        ceiling: the highest flowing pressure that compression leaves in each step (Pa).
        notes: sentences on what was renamed or left out.
    """

    field: Field
    wells: list[Producer]
    times: NDArray[np.float64]
    demand: NDArray[np.float64]
    ceiling: NDArray[np.float64]
    notes: list[str]

    @property
    def is_gas(self) -> bool:
        """Or else oil."""
        return isinstance(self.field.fluid, Gas)

    def step_at(self, time: float) -> int:
        """The step that begins at a time."""
        return int(np.abs(self.times - time).argmin())


def _producers(
    field: Field, wells: Wells, rows: Numbers, starts: Numbers, names: list[tuple[str, str]]
) -> list[Producer]:
    """Some rows of `wells`. With `starts` they are new ones."""
    if not len(rows):
        return []
    links, columns = jax.device_get(connect(field.reservoir, field.fluid, wells)), np.reshape(wells.cell, (-1, 2))

    def of(values: Numbers, row: int, absent: float = 0.0) -> float:
        return float(np.broadcast_to(absent if values is None else values, len(columns))[row])

    made = []
    for k, (row, (name, label)) in enumerate(zip(rows, names, strict=True)):
        index = np.asarray(links.index[row])
        if not (np.isfinite(index).all() and index.any()):
            raise InputError(f"well {name} has no open connection", "Check it with `wpjax.check`.", subject="cell")
        made.append(
            Producer(
                name,
                label,
                new=starts is not None,
                column=(int(columns[row, 0]), int(columns[row, 1])),
                cells=np.stack(np.unravel_index(links.cell[row][index > 0], field.reservoir.shape), axis=1),
                index=index[index > 0],
                start=max(0.0, of(wells.start, row) if starts is None else float(starts[k])),
                rw=of(wells.rw, row),
                bhp=of(wells.bhp, row),
                skin=of(wells.skin, row),
                max_rate=of(wells.max_rate, row, np.inf),
                turbulence=of(wells.turbulence, row),
                curved=of(wells.back_pressure and wells.back_pressure[0], row) > 0,
            )
        )
    return made


@kernel()
def _mean_rates(demand: Demand, times: Numbers) -> Numbers:
    """Over each step. A date of the table may have been moved by under a second, so a step's middle picks its row."""
    start, length = times[:-1], jnp.diff(times)
    return jax.vmap(demand.at)(start, start + length / 2) * accumulated(demand.exponent(), length) / length


def timeline(
    field: Field,
    times: Numbers,
    *,
    sites: Wells | None = None,
    order: Numbers = None,
    dates: Numbers = (),
    compression: Compression | None = None,
    names: Sequence[str] | None = None,
) -> Timeline:
    """Lay out a field, and perhaps a plan for it, for `write_schedule` and `write_deck`. It runs on the host.

    Args:
        field: on a grid.
        times: where time steps end (s). The last ends the run. The dates of wells and of the demand are added.
        sites, order, compression: as in `replay`.
        dates: when each step of the order is on stream (s), such as a replay's `needed`.
        names: of the wells in place; W1, W2... by default. New wells are NEW1, NEW2...
    """
    old, count = np.size(field.wells.cell) // 2, 0 if sites is None else np.size(sites.cell) // 2
    times, dates = np.asarray(times, float).ravel(), np.asarray(dates, float).ravel()
    order = np.arange(count) if order is None else np.asarray(order, int).ravel()
    levels = np.ravel(compression.bhp if compression else [])
    names = [f"W{k + 1}" for k in range(old)] if names is None else list(names)
    for subject, faulty, remedy in (
        ("field", not isinstance(field, Field), "Give a `Field` on a grid."),
        ("times", not (len(times) and times.min() >= 0 and 1 < times.max() < np.inf), "Give finite times after zero."),
        ("order", ((order < 0) | (order >= count + len(levels))).any(), "Give the `sites` and `compression` of it."),
        ("dates", len(dates) != len(order) or np.isnan(dates).any(), "Give one for each step of the order."),
        ("names", len(names) != old, "Give one for each well in place."),
    ):
        if faulty:
            raise InputError(f"`{subject}` cannot be written to a deck", remedy, subject=subject)

    end, drills = times.max(), order < count
    names += [f"NEW{k + 1}" for k in range(drills.sum())]
    both = list(zip(names, deck_names(names), strict=True))
    wells = _producers(field, field.wells, range(old), None, both[:old])
    wells += _producers(field, sites, order[drills], dates[drills], both[old:]) if sites else []
    notes = renamings(names)
    if late := [well.name for well in wells if well.start >= end - _SHORTEST_STEP]:
        notes.append(
            f"The schedule ends on day {end / units.day:,.0f}, and leaves out what opens later: {listed(late)}."
        )
    wells = [well for well in wells if well.start < end - _SHORTEST_STEP]
    if not wells:
        raise InputError("no well opens before the end", "Add a well, or run for longer.", subject="times")

    changes = np.concatenate([[well.start for well in wells], dates[~drills], np.asarray(field.demand.table()[0])])
    times = np.unique(np.clip(np.concatenate([times, changes]), 0, end))
    times = times[np.diff(times, prepend=-np.inf) >= _SHORTEST_STEP]
    ceiling = np.full(len(times) - 1, np.inf)
    for date, level in zip(dates[~drills], levels[order[~drills] - count], strict=True):
        ceiling[times[:-1] > date - _SHORTEST_STEP] = level
    return Timeline(field, wells, times, np.asarray(_mean_rates(field.demand, times)), ceiling, notes)
