"""A study's wells and dates as a simulator's input."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

import wpjax
from wpjax import units
from wpjax.errors import InputError
from wpjax.io.export.completions import completions_text
from wpjax.io.export.deck import deck_text
from wpjax.io.export.keywords import deck_names, renamings
from wpjax.io.export.schedule import omissions, positions, roll, schedule_text
from wpjax.io.export.timeline import Timeline, timeline
from wpjax.io.unit_systems import unit_system
from wpjax.physics.ensemble import Ensemble
from wpjax.plan.cover.results import Cover
from wpjax.pytree import take
from wpjax_dsl.export_maps import position_unit
from wpjax_dsl.export_tables import rows_text
from wpjax_dsl.figures import Figure, Rows
from wpjax_dsl.measures import IMPERIAL
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.scope import Scope
from wpjax_dsl.statements.well_keys import source_of
from wpjax_dsl.study import Results, Study, chosen_realization

_STEPS, _BEYOND = 200, 1.25
_AROUND = np.linspace(0.98, 1.02, 21)


def _times(until: float, plateau_end: float) -> Any:
    """Even steps of a round length, and short ones where the plateau should end, so that the results show when."""
    step = float(f"{until / _STEPS / units.day:.2g}") * units.day
    times = np.append(np.arange(step, until - step / 2, step), until)
    if not 0 < plateau_end < until:
        return times
    near = plateau_end * _AROUND
    return np.concatenate([times[np.abs(times / plateau_end - 1) > 0.021], near[near < until], [until]])


def _until(dates: Any) -> float:
    last = np.max(dates, initial=0.0, where=np.isfinite(dates))
    return _BEYOND * float(last) if last > units.hr else float(units.yr)


def _timeline(scope: Scope, study: Study, results: Results, field: wpjax.Field) -> Timeline | None:
    main, names = results[0], [well.name for well in scope.all("well")]
    if isinstance(main, wpjax.Forecast):
        return timeline(field, _times(float(main.time[-1]), float(main.plateau_end or 0)), names=names)
    if isinstance(main, wpjax.SemiSteady):
        produced = wpjax.initial_in_place(field.reservoir, field.fluid) - main.in_place
        level = float(field.demand.time_to_produce(produced))
        return timeline(field, _times(_until(np.append(field.wells.start, level)), level), names=names)
    if not isinstance(main, wpjax.Plan):
        return None
    replay = results[1]
    dates, end = (replay.needed, replay.plateau_end) if replay else (main.semi_steady_time, main.semi_steady_end)
    return timeline(
        field,
        _times(_until(np.append(dates, end)), float(end)),
        sites=study.sites.value if study.sites else None,
        order=main.order,
        dates=dates,
        compression=study.compression.value if study.compression else None,
        names=names,
    )


def _positions(scope: Scope, grid: Any, wells: Iterable[tuple[Any, ...]], at: Any, **more: Figure) -> str:
    """`wells` has the name, the name in a deck, whether it is new, and the column of each."""
    (names, labels, new, cells), unit = zip(*wells, strict=True), position_unit(scope, grid)
    columns = {"name": Figure(names), "deck_name": Figure(labels), "new": Figure(new), "cell": Figure(np.add(cells, 1))}
    columns |= {f"{axis} [{unit}]": Figure(units.from_si(at[:, k], unit)) for k, axis in enumerate("xy")}
    return rows_text(Rows(columns | more), scope.display)


def _system(scope: Scope, grid: Any) -> str:
    return getattr(grid, "unit_system", "FIELD" if scope.display.unit("length") in IMPERIAL else "METRIC")


def _of_cover(report: Report, done: Outcome, grid: Any) -> dict[str, str]:
    scope, found, span = report.scope, done.result[0], done.study.clause.statement.span
    rows: Any = done.figures["wells"]
    wells, old = found.wells, rows.names()[: len(found.wells.cell) - found.count]
    names = [*old, *(f"NEW{k + 1}" for k in range(found.count))]
    clauses = {well.name: well for well in scope.all("well")}
    radii = [source_of(scope, owner, "rw", span).get("rw") for owner in (*map(clauses.get, old), *[None] * found.count)]
    at = wells.ends.mean(axis=1)
    if on_map := hasattr(grid, "to_map"):
        at = grid.to_map(np.mean(grid.geometry.outline, axis=2)[*wells.cell.T])
    report.warn([f"--out: {sentence}" for sentence in renamings(names)])
    labels, system, phase = deck_names(names), _system(scope, grid), "GAS" if scope.find("gas") else "OIL"
    text = completions_text(grid, wells, names, [rw and float(rw.value) for rw in radii], phase, system)
    listing = zip(names, labels, rows.columns["new"].value, wells.cell, strict=True)
    return {
        "schedule.inc": roll(labels, names, at, unit_system(system), on_map=on_map) + text,
        "positions.csv": _positions(scope, grid, listing, at),
    }


def _of_field(report: Report, done: Outcome, grid: Any, field: Any) -> Iterator[tuple[str, str]]:
    scope, study, results, to_map = report.scope, done.study, done.result, getattr(grid, "to_map", None)
    if isinstance(field, Ensemble):
        number = chosen_realization(study.clause, len(field))
        field, results = field.field(number), take(results[:2], number)
        report.warn([
            f"--out: A deck and a schedule hold one rock and its dates. Those of study {study.name} are for "
            f"realization {number + 1}; choose another with `realization=`."
        ])  # fmt: skip
    if (plan := _timeline(scope, study, results, field)) is None:
        return
    listing = ((well.name, well.label, well.new, well.column) for well in plan.wells)
    start = Figure([well.start for well in plan.wells], "time")
    yield "positions.csv", _positions(scope, grid, listing, positions(plan, to_map), start=start)
    yield "schedule.inc", schedule_text(plan, _system(scope, grid), to_map)
    report.warn([f"--out: {sentence}" for sentence in omissions(plan)])
    if (rock := scope.find("rock")) and "stress" in rock:
        report.warn(["--out: The rock's `stress` is in the deck's pseudo-pressure, but not in the schedule."])
    yield "deck.DATA", deck_text(plan, _system(scope, grid))


def deck_files(report: Report, done: Outcome) -> dict[str, str]:
    """For wells on a grid: their schedule, their positions and, with a fluid, a deck. What these lack is warned of."""
    field, grid, files = done.study.field and done.study.field.value, report.scope.find("grid"), dict[str, str]()
    try:
        if grid and isinstance(done.result[0], Cover) and len(done.result[0].wells.cell):
            return _of_cover(report, done, grid.built().value)
        if grid and isinstance(field, wpjax.Field | Ensemble):
            files.update(_of_field(report, done, grid.built().value, field))  # keeps what came before a fault
    except InputError as error:
        dry = isinstance(field, Ensemble) and error.subject == "cell"
        why = f"{error.cause} in that realization." if dry else error
        report.warn([f"--out: There is no deck for study {done.study.name}: {why}"])
    return files
