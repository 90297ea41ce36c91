"""Reasons to doubt a result. This runs on the host, outside `jit`."""

import functools
from collections.abc import Iterator

import jax
import numpy as np

from wpjax import units
from wpjax.physics.checks import Show, show_si
from wpjax.physics.ensemble import Ensemble
from wpjax.physics.field import Field, initial_in_place
from wpjax.physics.gas import Gas
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.semisteady import SemiSteady
from wpjax.plan.ensemble_cautions import about_ensemble
from wpjax.plan.forecast import Forecast
from wpjax.plan.order import Level, Plan, level_of
from wpjax.plan.rectangle.cautions import about_horizon, about_layout, about_spacing
from wpjax.plan.rectangle.spacing import Spacing
from wpjax.plan.replay import Replay


def cautions(
    field: Field | RectangleField | Ensemble,
    result: SemiSteady | Plan | Forecast | Replay | Spacing | None = None,
    *,
    show: Show = show_si,
) -> list[str]:
    """Sentences on where a field, or a result from it, strains the model's assumptions. Empty if nowhere.

    Args:
        field: with concrete values.
        result: of `solve`, `infill`, `evaluate_order`, `forecast`, `replay` or `spacing` on that field. For an
            ensemble it has a first axis of realizations, and each sentence names those that it holds for.
        show: writes a figure in a message; SI by default.
    """
    if isinstance(field, Ensemble):
        return about_ensemble(field, result, functools.partial(cautions, show=show))
    new = result.lowest_bhp if isinstance(result, Plan) else result.new.bhp if isinstance(result, Spacing) else np.inf
    lowest = float(np.min([] if field.wells.bhp is None else field.wells.bhp, initial=float(new)))
    found = [*_about_gas(field, lowest, show), *_about_wells(field)]
    if isinstance(field, RectangleField) and isinstance(result, Spacing):
        found += about_spacing(field, result, show)
    elif isinstance(field, RectangleField) and isinstance(result, Forecast):
        found += about_horizon(field, float(result.time[-1]), show)
    if isinstance(result, SemiSteady):
        gone = max(float(initial_in_place(field.reservoir, field.fluid)) - float(result.in_place), 0)
        time = 0.0 if field.demand is None else gone / np.ravel(field.demand.rate)[0]
        level = jax.device_get(level_of(result, time))
        found += _about_levels(field, level, jax.tree.map(np.atleast_1d, level), show)
        if shut := int((np.asarray(result.rate) == 0).sum()):
            found.append(f"{shut} of the wells cannot flow: the pressure around them is below their flowing pressure.")
    elif isinstance(result, Plan):
        plan = jax.device_get(result)
        levels = jax.tree.map(np.append, plan.before, plan.after)
        found += _about_levels(field, jax.tree.map(lambda column: column[-1], levels), levels, show)
    elif isinstance(result, Forecast) and result.plateau_end == 0:
        found.append("The wells never meet the demand, so there is no plateau.")
    elif isinstance(result, Replay) and (earliest := np.min(np.asarray(result.time), initial=0)) < 0:
        found.append(
            f"At the rig's pace, drilling has to start {show(-earliest, 'time')} before time zero. "
            "Otherwise the field falls short of the demand for a while."
        )
    return found


def _about_wells(field: Field | RectangleField) -> Iterator[str]:
    if isinstance(field, RectangleField):
        yield from about_layout(field.reservoir, field.wells)
        return
    cell = np.asarray(field.wells.cell).reshape(-1, 2)
    if len(np.unique(cell, axis=0)) < len(cell):
        yield "Two wells share a column. If they open the same layers, their rates are too high: use smaller cells."


def _about_gas(field: Field | RectangleField, lowest: float, show: Show) -> Iterator[str]:
    if not isinstance(field.fluid, Gas):
        return
    gas = jax.device_get(field.fluid)
    source = gas._correlated
    if source is None:
        if lowest < (1 - 1e-6) * gas.pressure_range[0]:
            yield (
                f"A bhp is below the gas table, which starts at {show(gas.pressure_range[0], 'pressure')}. "
                "There z and μ keep their first values; extend the table."
            )
        return
    z, viscosity = "Dranchuk and Abou-Kassem's z-factor", "Lee, Gonzalez and Eakin's viscosity"
    coolest, hottest = (units.to_si(reading, "degF") for reading in (100, 340))
    ranges = (
        (z, "reduced temperature", source.temperature / source.critical_temperature, 1.05, 3.0, ""),
        (z, "reduced pressure", gas.initial_pressure / source.critical_pressure, 0.0, 30.0, ""),
        ("Sutton's critical point", "hydrocarbon gravity", source.hydrocarbon_gravity, 0.57, 1.68, ""),
        ("Wichert and Aziz's correction", "CO2 fraction", source.co2, 0.0, 0.544, ""),
        ("Wichert and Aziz's correction", "H2S fraction", source.h2s, 0.0, 0.738, ""),
        (viscosity, "temperature", source.temperature, coolest, hottest, "temperature"),
        (viscosity, "pressure", gas.initial_pressure, 100 * units.psi, 8000 * units.psi, "pressure"),
    )
    for correlation, name, value, low, high, kind in ranges:
        if not low * (1 - 1e-9) <= value <= high * (1 + 1e-9):
            figures = [show(x, kind) if kind else f"{x:.3g}" for x in (value, low, high)]
            yield (
                f"The {name}, {figures[0]}, is outside the range of the correlation for {correlation} "
                f"({figures[1]} to {figures[2]}). A measured table is safer."
            )


def _about_levels(field: Field | RectangleField, last: Level, levels: Level, show: Show) -> Iterator[str]:
    initial, times = float(initial_in_place(field.reservoir, field.fluid)), levels.time
    if field.wells.max_rate is not None or np.any(field.wells.start):
        yield "Semi-steady figures take every well as open from the start, with no largest rate."
    if levels.undrained[0] > 0 and levels.compartments[0] > 0:
        later = (
            "" if last.undrained == levels.undrained[0] else f"; after the plan, {show(last.undrained, 'volume')} is"
        )
        yield (
            f"{show(levels.undrained[0], 'volume')} is undrained: no well reaches it, so it keeps its initial "
            f"pressure{later}."
        )
    elif last.undrained > 0:
        yield f"{show(last.undrained, 'volume')} is undrained: no well reaches it, so it keeps its initial pressure."
    if last.compartments > 1:
        yield (
            f"{last.compartments} separate compartments are drained. Semi-steady state makes each supply its share by "
            "volume, however poor its wells, so a new well can raise the level."
        )
    if isinstance(field.fluid, Gas):
        top = float(np.asarray(field.fluid.pressure_range)[1])
        if levels.peak_pressure.max() > top:
            yield f"A solution leaves the gas table, which ends at {show(top, 'pressure')}: p/z is extrapolated."
    if field.demand is None:
        return
    if last.in_place > initial and last.time == 0:
        yield (
            "The wells cannot hold the demand in semi-steady state even at the initial pressure: the level that they "
            "need is above what the field holds."
        )
    elif (early := (times > 0) & (times < 2 * levels.stabilisation_time)).any():
        first = int(early.argmax())
        yield (
            f"Semi-steady state is a poor assumption here: the stabilisation time is "
            f"{show(levels.stabilisation_time[first], 'time')}, and a level is reached after only "
            f"{show(times[first], 'time')}. Semi-steady dates may be far off."
        )
