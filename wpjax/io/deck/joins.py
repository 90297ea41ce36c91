"""Which of a deck's cells are joined, and the multipliers on each connection. Maps are in file order."""

import fnmatch
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError, nearest
from wpjax.io.deck.arrays import Arrays, Values, cell_name
from wpjax.io.deck.contents import Contents
from wpjax.io.deck.items import Record
from wpjax.io.unit_systems import UnitSystem
from wpjax.physics.corners import Cells, Links, Pillars, neighbours

Mask = NDArray[np.bool_]
_FACES = {
    letter + sign: f"MULT{axis}{sign.strip('+')}"
    for letter, axis in zip("XYZIJK", "XYZXYZ", strict=True)
    for sign in ("", "+", "-")
}


def matching(pattern: str, names: Any) -> list[str]:
    """The names that a pattern with `*` or `?` stands for."""
    if pattern in names:
        return [pattern]
    return [name for name in names if fnmatch.fnmatchcase(name.upper(), pattern.upper().replace("[", "[[]"))]


def multiplier(contents: Contents, grid: Arrays, name: str, active: Mask) -> Values | None:
    """One of the MULT arrays, as GRID and EDIT give it together."""
    parts = [source[name] for source in (contents.earlier, grid.values) if name in source]
    for part in parts:
        if (faulty := active & ~((part >= 0) & (part < 1e30))).any():
            cause = f"{grid.places[name]}: {name} is {part[faulty][0]:g} in cell {cell_name(faulty)}"
            raise InputError(cause, "A multiplier is zero or more.")
    return np.where(active | (np.prod(parts, axis=0) >= 0), np.prod(parts, axis=0), 1.0) if parts else None


def _face_factors(contents: Contents, grid: Arrays, active: Mask) -> dict[str, Values]:
    """The six directional multipliers that are not all 1, with those of the faults in them."""
    found = {name: multiplier(contents, grid, name, active) for name in set(_FACES.values())}
    maps = {name: values for name, values in found.items() if values is not None}
    names = dict.fromkeys(record.word(0) for record in contents.faults)
    factors: dict[tuple[str, str], float] = {}
    for section, record in contents.fault_factors:
        if not (meant := matching(record.word(0), names)):
            remedy = nearest(record.word(0), names) + "Define it in FAULTS."
            raise record.fault(f"names the fault `{record.word(0)}`, which is not defined", remedy)
        if not 0 <= record.real(1, 1.0) < 1e30:
            raise record.fault(f"has the multiplier {record.word(1)}", "Give zero or more.")
        if record.word(0) in names and (record.word(0), section) in factors:
            contents.notices.append(f"{record.place}: MULTFLT of {record.word(0)} is given twice, and the later holds.")
        factors |= {(name, section): record.real(1, 1.0) for name in meant}
    for record in contents.faults:
        box, face = grid.box_of(record, 1, grid.whole), _FACES.get(record.word(7).upper())
        if face is None:
            raise record.fault(f"has the face `{record.word(7)}`", "Give X, Y or Z, with `-` for the side before.")
        factor = np.prod([factors.get((record.word(0), section), 1.0) for section in ("", "GRID", "EDIT")])
        if factor != 1:
            if face not in maps:
                maps[face] = np.ones(active.shape)
            maps[face][box] *= factor
    return maps


def _pinches(
    contents: Contents, record: Record, system: UnitSystem, cells: Cells, active: Mask, small: Mask
) -> tuple[Any, Any]:
    """Pairs of active cells that PINCH joins across the inactive ones between them."""
    options = [record.word(k, default).upper() for k, default in ((1, "GAP"), (3, "TOPBOT"), (4, "TOP"))]
    for option, choices in zip(options, (("GAP", "NOGAP"), ("TOPBOT", "ALL"), ("TOP", "ALL")), strict=True):
        if option not in choices:
            raise record.fault(f"has the option `{option}`", f"Give {' or '.join(choices)}.")
    if options[1] == "ALL":
        contents.waive("PINCH", record.place, "PINCH with ALL as its item 4 is not supported", "TOPBOT is. ")
    threshold, widest = record.real(0, 0.001) * system.length, record.real(2, 1e20) * system.length
    nz, plan = len(active), active[0].size
    thickness, depth = cells.size[2].reshape(nz, plan), cells.centre[2].reshape(nz, plan)
    counted = np.where(small.reshape(nz, plan) & (options[0] == "GAP"), 0.0, thickness)
    last, between, filled, pairs = np.full(plan, -1), np.zeros(plan), np.zeros(plan), []
    for k, here in enumerate(active.reshape(nz, plan)):
        column = np.flatnonzero(here & (last >= 0) & (last < k - 1) & (between <= threshold))
        above = last[column]
        apart = depth[k, column] - depth[above, column] - (thickness[k, column] + thickness[above, column]) / 2
        pairs.append(np.stack([above * plan + column, k * plan + column])[:, apart - filled[column] <= widest])
        last = np.where(here, k, last)
        between, filled = np.where(here, 0.0, between + counted[k]), np.where(here, 0.0, filled + thickness[k])
    before, after = np.concatenate(pairs, axis=1)
    return before, after


def joins(
    contents: Contents,
    grid: Arrays,
    system: UnitSystem,
    shapes: tuple[Cells, Pillars | None],
    active: Mask,
    small: Mask,
) -> tuple[list[Links], list[Values]]:
    """The connections along each axis, and their multipliers. `small` marks the cells that MINPV took out."""
    (cells, pillars), maps, plan = shapes, _face_factors(contents, grid, active), active[0].size
    links = [
        pillars.links(cells, active, axis) if pillars and axis < 2 else neighbours(cells, active, axis)
        for axis in range(3)
    ]
    pinch = contents.settings.get("PINCH") or contents.settings.get("PINCHOUT")
    if pinch:
        before, after = _pinches(contents, pinch, system, cells, active, small)
        more = (before, after, cells.half[2, 1].ravel()[before], cells.half[2, 0].ravel()[after])
        before, after, one, other = map(np.concatenate, zip(links[2], more, strict=True))
        links[2] = before, after, one, other
    elif len(barred := _pinches(contents, Record("PINCH", "", []), system, cells, active, small)[0]):
        contents.notices.append(
            f"{contents.path} has no PINCH, so cells that are pinched out or too small "
            f"bar vertical flow in {len(barred):,} places."
        )
    factors = []
    for axis, (before, after, _, _) in zip("XYZ", links, strict=True):
        factor = maps[f"MULT{axis}"].ravel()[before] if f"MULT{axis}" in maps else np.ones(len(before))
        if axis == "Z" and "MULTZ" in maps and pinch and pinch.word(4, "").upper() == "ALL":
            across, down = np.flatnonzero(after - before > plan), plan
            while len(across := across[before[across] + down < after[across]]):
                factor[across] = np.minimum(factor[across], maps["MULTZ"].ravel()[before[across] + down])
                down += plan
        if f"MULT{axis}-" in maps:
            factor *= maps[f"MULT{axis}-"].ravel()[after]
        if "NONNC" in contents.settings:
            factor *= after // plan - before // plan == (axis == "Z")
        factors.append(factor)
    return links, factors
