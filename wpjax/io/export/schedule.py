"""A timeline as the keywords of a SCHEDULE section."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.io.export.keywords import GROUP, array, comment, listed, records
from wpjax.io.export.timeline import Producer, Timeline
from wpjax.io.unit_systems import UnitSystem, unit_system
from wpjax.io.writing import write_files
from wpjax.pytree import Numbers
from wpjax.units import day

ToMap = Callable[[Numbers], Numbers]


def omissions(plan: Timeline) -> list[str]:
    """Sentences on what these keywords cannot say."""
    said = list(plan.notes)
    if curved := [well.name for well in plan.wells if well.curved]:
        said.append(
            f"A deck has no back-pressure curve, so the plain well index stands in for that of {listed(curved)}."
        )
    if turbulent := listed([well.name for well in plan.wells if well.turbulence and not well.curved]):
        said.append(
            f"The turbulence of {turbulent} is a D-factor in COMPDAT. A simulator that ignores it, as OPM Flow 2022.10 "
            "does, will show a longer plateau."
            if plan.is_gas
            else f"A deck has turbulence only for gas, so that of {turbulent} is left out."
        )
    return said


def positions(plan: Timeline, to_map: ToMap | None = None) -> NDArray[np.float64]:
    """(wells, 2) the centre of each well's column (m), on the map if there is a way there."""
    centres = np.asarray(plan.field.reservoir.centre)[*np.transpose([well.column for well in plan.wells])]
    return np.asarray(to_map(centres) if to_map else centres, float)


def _rate_unit(plan: Timeline, system: UnitSystem) -> float:
    return float((system.gas if plan.is_gas else system.liquid) / day)


def welspecs(labels: Sequence[str], columns: Numbers, phase: str) -> str:
    """The keyword that declares wells in columns, which count from 0."""
    heads = zip(labels, columns, strict=True)
    return records("WELSPECS", ((f"'{label}'", f"'{GROUP}'", i + 1, j + 1, "1*", phase) for label, (i, j) in heads))


def roll(labels: Sequence[str], names: Sequence[str], places: Numbers, system: UnitSystem, *, on_map: bool) -> str:
    """Comments that say where each well stands."""
    rows = zip(labels, places / system.length, names, strict=True)
    return comment(
        f"The wells, with x and y in {system.length_name} {'on the map' if on_map else 'from the corner of the grid'}:",
        *(f"  {label:<8} {x:14.2f} {y:14.2f}  {name if name != label else ''}" for label, (x, y), name in rows),
    )


def _connections(plan: Timeline, well: Producer, system: UnitSystem) -> Iterator[tuple[object, ...]]:
    turbulent = plan.is_gas and well.turbulence and not well.curved
    rest = (
        2 * well.rw / system.length,
        "1*",
        well.skin,
        *[well.turbulence * _rate_unit(plan, system)] * bool(turbulent),
    )
    for (i, j, layer), factor in zip(well.cells + 1, well.index / system.transmissibility, strict=True):
        yield f"'{well.label}'", i, j, layer, layer, "OPEN", "1*", factor, *rest


def schedule_keywords(plan: Timeline, system: UnitSystem, pressure: Callable[[float], float] = float) -> str:
    """Wells share the demand under group control. `pressure` gives the deck's pressure for a true one."""
    phase, unit = "GAS" if plan.is_gas else "OIL", _rate_unit(plan, system)

    def rates(rate: float) -> tuple[object, ...]:
        """The items for oil, water and gas."""
        if rate == np.inf:
            return ("3*",)
        return ("2*", rate / unit) if plan.is_gas else (rate / unit, "2*")

    def control(well: Producer, step: int) -> tuple[object, ...]:
        bhp = pressure(min(well.bhp, plan.ceiling[step])) / system.pressure
        if plan.demand[step] == 0:  # a target of zero would be taken for no target
            return f"'{well.label}'", "STOP", "BHP", "5*", bhp
        return f"'{well.label}'", "OPEN", "GRUP", *rates(well.max_rate), "2*", bhp

    first = np.array([plan.step_at(well.start) for well in plan.wells])
    changes = {}
    for step, demand in enumerate(plan.demand):
        opening = [plan.wells[k] for k in np.flatnonzero(first == step)]
        before = plan.demand[step - 1] if step else np.nan
        reset = plan.ceiling[step] != plan.ceiling[max(step - 1, 0)] or (demand == 0) != (before == 0)
        steered = [plan.wells[k] for k in np.flatnonzero(first <= step)] if reset else opening
        text = welspecs([well.label for well in opening], [well.column for well in opening], phase)
        text += records("COMPDAT", (row for well in opening for row in _connections(plan, well, system)))
        text += records("WCONPROD", (control(well, step) for well in steered))
        if demand != before and demand > 0:
            text += records("GCONPROD", [("'FIELD'", f"{phase[0]}RAT", *rates(demand))])
        if text:
            changes[step] = "\n" + comment(f"Day {plan.times[step] / day:.2f}") + text
    lengths = np.round(np.diff(plan.times) / day, 9)
    ends = [*list(changes)[1:], len(lengths)]
    return "".join(text + array("TSTEP", lengths[k:end]) for (k, text), end in zip(changes.items(), ends, strict=True))


def schedule_text(plan: Timeline, units: str = "METRIC", to_map: ToMap | None = None) -> str:
    """The text that `write_schedule` writes."""
    system, most = unit_system(units), max(len(well.index) for well in plan.wells)
    head = comment(
        f"A schedule from wpjax, in {system.name} units, with true pressures. Day 0 is time zero of the model.",
        f"WELLDIMS must allow {len(plan.wells)} wells in one group, with up to {most} connections each.",
    )
    labels, names = [well.label for well in plan.wells], [well.name for well in plan.wells]
    head += roll(labels, names, positions(plan, to_map), system, on_map=to_map is not None)
    return head + schedule_keywords(plan, system)


def write_schedule(path: str | Path, plan: Timeline, units: str = "METRIC", to_map: ToMap | None = None) -> list[str]:
    """Write a file to INCLUDE in a deck's SCHEDULE section. It does not replace a file that differs.

    Args:
        units: the deck's, "METRIC" or "FIELD".
        to_map: from the reservoir's positions to map coordinates, for the comments that list the wells.

    Returns:
        Sentences on what the file cannot say.
    """
    write_files(Path(path).parent, {Path(path).name: schedule_text(plan, units, to_map)})
    return omissions(plan)
