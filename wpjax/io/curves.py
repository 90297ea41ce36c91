"""Curves files: a table of the main-and-observer runs, or the listings of the runs themselves."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wpjax import units
from wpjax.errors import InputError
from wpjax.io.export.sheets import guarded, unguarded
from wpjax.io.listings import is_listing, read_listings
from wpjax.io.runs import NO_MAIN, Run, assemble
from wpjax.io.tables import Table, read_table
from wpjax.io.text import matching_files
from wpjax.physics.geothermal.curves import Curves


def names_in(table: Table, *headings: str) -> list[str]:
    """A column of names, without the apostrophe that keeps one from being taken for a formula or a comment."""
    written = table.text(table.require(*headings))
    plain = {name: unguarded(name) for name in set(written)}
    return [plain[name] for name in written]


def _as_text(name: str) -> str:
    marked = guarded(name).replace('"', '""')
    return marked if re.fullmatch(r"[\w ]+", marked) else f'"{marked}"'


def _runs(path: Path) -> list[Run]:
    table = read_table(path)
    mains, wells = names_in(table, "main", "main well", "run"), names_in(table, "well", "observer", "name")
    headings = (("time", "t"), ("flow", "mass flow", "rate", "generation rate"), ("enthalpy", "h"))
    columns = [table.require(*names) for names in headings]
    if (faulty := np.isnan(table.values[:, columns])).any():
        row, column = np.argwhere(faulty)[0]
        cause = f"in the run of main well {mains[row]}, the {headings[column][0]} of well {wells[row]} is not a number"
        raise table.fault(row, cause, "Give a number, or remove the row.")
    values = np.stack([table.measured(*pair) for pair in zip(columns, ("yr", "kg/s", "kJ/kg"), strict=True)])
    pairs: dict[tuple[str, str], int] = {}
    curve = np.array([pairs.setdefault(pair, len(pairs)) for pair in zip(mains, wells, strict=True)])
    order = np.lexsort((values[0], curve))
    again = (np.diff(curve[order]) == 0) & (np.diff(values[0, order]) == 0)
    if (differs := again & np.diff(values[:, order]).any(axis=0)).any():
        row = order[differs.argmax() + 1]
        cause = f"in the run of main well {mains[row]}, well {wells[row]} has this time twice, with different values"
        raise table.fault(row, cause, "Remove one row. Give each calibration a file of its own.")
    order = order[np.append(True, ~again)]
    runs: dict[str, Run] = {}
    for (main, well), rows in zip(pairs, np.split(order, np.flatnonzero(np.diff(curve[order])) + 1), strict=True):
        if well.lower() == NO_MAIN:
            raise table.fault(rows[0], f"a well is called `{well}`, which marks a run with no main well", "Rename it.")
        main = NO_MAIN if main.lower() == NO_MAIN else main
        runs.setdefault(main, Run(path, main, {})).wells[well] = values[:, rows]
    return list(runs.values())


def read_curves(
    path: str | Path, *, scale: float = 1.0, horizon: float = 0.0, wells: Sequence[str] | None = None
) -> tuple[Curves, ...]:
    """The curves of each calibration in a table, or in TOUGH2 or AUTOUGH2 listings.

    A table has the columns `main`, `well`, `time [unit]`, `flow [unit]` and `enthalpy [unit]`. A run whose `main` is
    `none` has no main well. Production may have either sign.

    Args:
        path: a name with `*` or `?` joins its files in natural order. A file that repeats a main well starts the next
            calibration.
        scale: the main well's productivity index over an observer's.
        horizon: refuse a curve that ends before this time (s).
        wells: the sites to keep, in this order; by default all. In listings it tells them from other sources.
    """
    if not 0 < scale < np.inf:
        raise InputError(f"the scale is {scale:g}", "Give a number above zero.", subject="scale")
    paths = matching_files(Path(path))
    files = [[run] for run in read_listings(paths, scale, wells)] if is_listing(paths[0]) else map(_runs, paths)
    calibrations: list[list[Run]] = []
    for runs in files:
        if not calibrations or {run.main for run in runs} & {run.main for run in calibrations[-1]}:
            calibrations.append([])
        calibrations[-1] += runs
    every = list(itertools.chain(*calibrations))
    found = dict.fromkeys([*(run.main for run in every), *(name for run in every for name in run.wells)])
    names = [name for name in found if name != NO_MAIN] if wells is None else list(wells)
    return tuple(
        assemble(
            [run for run in runs if run.main in (*names, NO_MAIN)],
            names,
            scale,
            horizon,
            runs[0].path if runs[0].path == runs[-1].path else Path(path),
        )
        for runs in calibrations
    )


def curves_table(curves: Curves) -> str:
    """Curves as the text of a table for `read_curves`. Observers are already scaled up, so its scale is 1."""
    lines, names = ["main,well,time [yr],flow [kg/s],enthalpy [kJ/kg]"], [_as_text(name) for name in curves.names]
    parts = (np.asarray(curves.time) / units.yr, np.asarray(curves.flow), np.asarray(curves.enthalpy) / units.kJ)
    for main, time, flows, enthalpies in zip([*names, NO_MAIN], *parts, strict=False):
        new = np.diff(time, prepend=-1) > 0
        for well, *columns in zip(names, flows[:, new], enthalpies[:, new], strict=True):
            lines += [f"{main},{well},{t:.10g},{q:.10g},{h:.10g}" for t, q, h in zip(time[new], *columns, strict=True)]
    return "\n".join(lines) + "\n"
