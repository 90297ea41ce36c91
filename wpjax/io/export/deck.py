"""A complete deck. It is made of pore volumes, transmissibilities and well indices, so it serves any grid."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.io.export.fluid import ROWS, DeckFluid, deck_fluid
from wpjax.io.export.keywords import array, comment, record, records
from wpjax.io.export.schedule import omissions, schedule_keywords
from wpjax.io.export.timeline import Timeline
from wpjax.io.unit_systems import UnitSystem, unit_system
from wpjax.io.writing import write_files
from wpjax.physics.reservoir import Reservoir
from wpjax.units import cP, day

_DECK = """\
-- One phase, without gravity, as wpjax solves it. The water is there only because simulators want two phases.
{about}RUNSPEC
DIMENS
 {nx} {ny} {nz} /
{phase}
WATER
{units}
NOGRAV
START
 1 JAN 2030 /
TABDIMS
 1 1 20 {rows} /
WELLDIMS
 {wells} {connections} 1 {wells} /
UNIFOUT

GRID
INIT
-- The box and its rock are placeholders: flow follows PORV, TRANX, TRANY, TRANZ, NNC and the connection factors.
DXV
 {nx}*{dx:.8g} /
DYV
 {ny}*{dy:.8g} /
DZV
 {nz}*10 /
TOPS
 {columns}*2000 /
PORO
 {cells}*0.2 /
PERMX
 {cells}*100 /
PERMY
 {cells}*100 /
PERMZ
 {cells}*100 /
{grid}
EDIT
{edit}
PROPS
PVD{p}
-- Pressure, volume factor, viscosity; and the true pressure.
{table}/
PVTW
 {initial:.10g} 1 0 0.5 0 /
-- Next to no weight, for simulators that ignore NOGRAV in the rock or in the wells.
DENSITY
 0.001 0.001 1e-06 /
ROCK
 {initial:.10g} 0 /
{saturations}
SOLUTION
PRESSURE
 {cells}*{initial:.10g} /
SWAT
 {cells}*0 /

SUMMARY
F{p}PR
F{p}PT
F{p}PP
F{p}IP
FPR
W{p}PR
/
WBHP
/

SCHEDULE
TUNING
{tuning}/
/
{schedule}
END
"""
_SATURATIONS = {"GAS": "SWFN\n 0 0 0\n 1 1 0 /\nSGFN\n 0 0 0\n 1 1 0 /\n", "OIL": "SWOF\n 0 0 1 0\n 1 1 0 0 /\n"}


def _faces(reservoir: Reservoir, system: UnitSystem) -> tuple[NDArray[np.float64], str]:
    """(3, nx, ny, nz) transmissibilities to the next cell along each axis, and the NNC keyword for all others."""
    values = np.asarray(reservoir.transmissibility) / system.transmissibility
    pairs, values = np.sort(np.asarray(reservoir.pairs)[values > 0], axis=1), values[values > 0]
    near, far = (np.stack(np.unravel_index(side, reservoir.shape), axis=1) for side in pairs.T)
    beside = np.abs(far - near).sum(axis=1) == 1
    faces = np.zeros((3, *reservoir.shape))
    np.add.at(faces, ((far - near)[beside].argmax(axis=1), *near[beside].T), values[beside])
    others, which = np.unique(np.hstack([near, far])[~beside] + 1, axis=0, return_inverse=True)
    totals = np.bincount(which.ravel(), values[~beside]).tolist()
    return faces, records("NNC", ((*cells, total) for cells, total in zip(others.tolist(), totals, strict=True)))


def _sides(reservoir: Reservoir) -> tuple[float, float]:
    """A typical column's (dx, dy)."""
    centre, area = np.asarray(reservoir.centre), np.asarray(reservoir.area)
    typical = float(np.median(area[area > 0]))
    gaps = np.linalg.norm(np.diff(centre, axis=0), axis=-1)
    dx = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else typical**0.5
    return dx, typical / dx


def _table(fluid: DeckFluid, system: UnitSystem, surface: float) -> str:
    columns = (fluid.pressure / system.pressure, fluid.volume_factor * surface / system.liquid, fluid.viscosity / cP)
    rows = zip(*columns, fluid.true / system.pressure, strict=True)
    return "".join(f" {p:.14g} {factor:.14g} {mu:.14g} -- {true:.7g}\n" for p, factor, mu, true in rows)


def deck_text(plan: Timeline, units: str = "METRIC") -> str:
    """The text that `write_deck` writes."""
    system, fluid, reservoir = unit_system(units), deck_fluid(plan), plan.field.reservoir
    (nx, ny, nz), (dx, dy), (faces, others) = reservoir.shape, _sides(reservoir), _faces(reservoir, system)
    phase, steps = "GAS" if plan.is_gas else "OIL", np.diff(plan.times) / day
    edits = {"PORV": fluid.pore_volume / system.liquid, "TRANX": faces[0], "TRANY": faces[1], "TRANZ": faces[2]}
    about = "Every pressure here, and in the results, is a pseudo-pressure. The fluid's table gives the true ones."
    return _DECK.format(
        about="" if np.allclose(fluid.pressure, fluid.true) else comment(about),
        phase=phase,
        p=phase[0],
        units=system.name,
        nx=nx,
        ny=ny,
        nz=nz,
        columns=nx * ny,
        cells=nx * ny * nz,
        dx=dx / system.length,
        dy=dy / system.length,
        rows=ROWS,
        wells=len(plan.wells),
        connections=max(len(well.index) for well in plan.wells),
        grid=array("ACTNUM", fluid.pore_volume > 0) + others,
        edit="".join(array(*edit) for edit in edits.items()),
        table=_table(fluid, system, system.gas if plan.is_gas else system.liquid),
        initial=max(fluid.stand_ins.values()) / system.pressure,
        saturations=_SATURATIONS[phase],
        tuning=record(steps[0], steps.max()),
        schedule=schedule_keywords(plan, system, fluid.stand_ins.__getitem__),
    )


def write_deck(path: str | Path, plan: Timeline, units: str = "METRIC") -> list[str]:
    """Write a deck that OPM Flow runs as it is. It does not replace a file that differs.

    For a gas, or with stress, the deck's pressures are pseudo-pressures; its rates and volumes are true.

    Args:
        units: "METRIC" or "FIELD".

    Returns:
        Sentences on what the deck cannot say.
    """
    write_files(Path(path).parent, {Path(path).name: deck_text(plan, units)})
    return omissions(plan)
