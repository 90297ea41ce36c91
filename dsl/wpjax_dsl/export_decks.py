"""A study's wells and dates as a simulator's input."""

from typing import Any

import numpy as np

import wpjax
from wpjax import units
from wpjax.errors import InputError
from wpjax.io.export.deck import deck_text
from wpjax.io.export.schedule import omissions, positions, schedule_text
from wpjax.io.export.timeline import Timeline, timeline
from wpjax_dsl import graph
from wpjax_dsl.export_tables import rows_text
from wpjax_dsl.figures import Figure, Rows
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.scope import Scope

_STEPS, _BEYOND = 200, 1.25
_AROUND = np.linspace(0.98, 1.02, 21)
_IMPERIAL = ("ft", "feet", "in", "inch", "mi", "mile")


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


def _timeline(scope: Scope, done: Outcome, field: wpjax.Field) -> Timeline | None:
    main, names = done.result[0], [well.name for well in scope.all("well")]
    if isinstance(main, wpjax.Forecast):
        return timeline(field, _times(float(main.time[-1]), float(main.plateau_end)), names=names)
    if isinstance(main, wpjax.SemiSteady):
        produced = wpjax.initial_in_place(field.reservoir, field.fluid) - main.in_place
        end = float(field.demand.time_to_produce(produced))
        return timeline(field, _times(_until(np.append(field.wells.start, end)), end), names=names)
    if not isinstance(main, wpjax.Plan):
        return None
    replay = done.result[1]
    dates, end = (replay.needed, replay.plateau_end) if replay else (main.semi_steady_time, main.semi_steady_end)
    call = next(node for node in graph.upstream([done.study.smooth]) if node.word == "wpjax.evaluate_order")
    compression = call.keywords.get("compression")
    return timeline(
        field,
        _times(_until(np.append(dates, end)), float(end)),
        sites=call.parts[1].value,
        order=main.order,
        dates=dates,
        compression=compression and compression.value,
        names=names,
    )


def _positions(scope: Scope, plan: Timeline, to_map: Any) -> str:
    columns = {
        "name": Figure([well.name for well in plan.wells]),
        "deck_name": Figure([well.label for well in plan.wells]),
        "new": Figure([well.new for well in plan.wells]),
        "cell": Figure(np.array([well.column for well in plan.wells]) + 1),
        "at": Figure(positions(plan, to_map), "length"),
        "start": Figure([well.start for well in plan.wells], "time"),
    }
    return rows_text(Rows(columns), scope.display)


def deck_files(report: Report, done: Outcome) -> dict[str, str]:
    """For a study of a gridded field: its schedule, its wells' positions and its deck. What they lack is warned of."""
    scope, field, files = report.scope, done.study.field and done.study.field.value, {}
    if not isinstance(field, wpjax.Field):
        return {}
    grid = scope.need("grid", done.study.clause.statement.span, "a deck").built().value
    to_map = getattr(grid, "to_map", None)
    system = getattr(grid, "unit_system", "FIELD" if scope.display.unit("length") in _IMPERIAL else "METRIC")
    try:
        if plan := _timeline(scope, done, field):
            files |= {
                "schedule.inc": schedule_text(plan, system, to_map),
                "positions.csv": _positions(scope, plan, to_map),
            }
            report.warn([f"--out: {sentence}" for sentence in omissions(plan)])
            if (rock := scope.find("rock")) and "stress" in rock:
                report.warn(["--out: The rock's `stress` is in the deck's pseudo-pressure, but not in the schedule."])
            files["deck.DATA"] = deck_text(plan, system)
    except InputError as error:
        report.warn([f"--out: There is no deck for study {done.study.name}: {error}"])
    return files
