"""The cells of a deck, from COORD and ZCORN or from their sizes. Maps are in file order."""

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.deck.arrays import Arrays, Values, cell_name
from wpjax.io.deck.contents import Contents
from wpjax.physics.corners import Cells, Pillars, blocks

_FARTHEST = 1e8


def cells_of(contents: Contents, grid: Arrays, wanted: NDArray[np.bool_], unit: float) -> tuple[Cells, Pillars | None]:
    """The cells, and their pillars unless they are block-centred. `wanted` is ACTNUM."""
    if contents.geometry.keys() & {"COORD", "ZCORN"}:
        pillars = _corner_point(contents, grid, wanted, unit)
        cells = pillars.cells()
        signs = [wanted & (sign * cells.volume > 1e-6) for sign in (1, -1)]
        if (folded := min(signs, key=np.count_nonzero)).any():
            contents.notices.append(
                f"{contents.path}: {folded.sum():,} cells are inside out, first {cell_name(folded)}. "
                "Their volumes are taken as positive."
            )
        return cells, pillars
    size, tops = _sizes(contents, grid, wanted, unit)
    if "NEWTRAN" in contents.settings and (size[0] == size[0, :1, :1]).all() and (size[1] == size[1, :1, :, :1]).all():
        x, y = (np.append(0, sides.cumsum()) for sides in (size[0, 0, 0], size[1, 0, :, 0]))
        ends = np.stack(np.broadcast_arrays(x[:, None], y[:, None, None], np.arange(2.0)), axis=-1)
        depths = np.stack([tops, tops + size[2]], axis=1)[:, :, :, None, :, None].repeat(2, 3).repeat(2, 5)
        pillars = Pillars(ends, depths)
        return pillars.cells(), pillars
    steps = [np.abs(np.diff(tops, axis=axis)) > 0.1 * np.delete(size[2], 0, axis) for axis in (1, 2)]
    if "NEWTRAN" in contents.settings:
        cause = "NEWTRAN needs cells that line up, with DX varying only along i and DY only along j"
        contents.waive("NEWTRAN", contents.settings["NEWTRAN"].place, cause)
    elif any(step.any() for step in steps) and "OLDTRAN" not in contents.settings:
        contents.notices.append(
            f"{contents.path}: the steps in TOPS are taken as dip, so each cell joins its neighbour in the same layer, "
            "as in Eclipse. To take them as throws, as OPM Flow does, add NEWTRAN."
        )
    return blocks(size, tops), None


def _corner_point(contents: Contents, grid: Arrays, wanted: NDArray[np.bool_], unit: float) -> Pillars:
    nx, ny, nz = grid.shape
    for name in ("COORD", "ZCORN"):
        if name not in contents.geometry:
            raise InputError(f"{contents.path} has no {name}", "A corner-point grid needs both COORD and ZCORN.")
        contents.geometry[name] *= unit
        if not -1e31 < contents.geometry[name].min() <= contents.geometry[name].max() < 1e31:
            raise InputError(f"{contents.path}: {name} has values that are no lengths", "Check it.")
    if "OLDTRAN" in contents.settings:
        contents.waive("OLDTRAN", contents.settings["OLDTRAN"].place)
    if unused := sorted({"DX", "DY", "DZ", "TOPS", "DXV", "DYV", "DZV"} & {*grid.values, *contents.geometry}):
        contents.notices.append(f"{contents.path}: COORD and ZCORN give the geometry, not {', '.join(unused)}.")
    ends, depths = contents.geometry["COORD"].reshape(-1, 3), contents.geometry["ZCORN"].reshape(nz, 2, ny, 2, nx, 2)
    inside = wanted[:, :, None, :, None]
    if sum(((layer[1] - layer[0]) * used).sum() for layer, used in zip(depths, inside, strict=True)) < 0:
        contents.notices.append(f"{contents.path}: ZCORN falls from layer to layer, so it is taken as elevation.")
        ends[:, 2] *= -1
        depths *= -1
    # Cells may not overlap, or be thinner than nothing. Inactive ones may have any depths, so they move no other.
    floor, moved = np.full(depths.shape[2:], -np.inf), np.zeros_like(wanted)
    for layer, used, mark in zip(depths, inside, moved, strict=True):
        for face in layer:
            if (high := (face < floor) & used).any():
                mark |= (high & (face < floor - 0.01)).any(axis=(1, 3))
                np.copyto(face, floor, where=high)
            np.copyto(floor, face, where=used)
    if moved.any():
        contents.notices.append(
            f"{contents.path}: in ZCORN, {moved.sum():,} cells reach above the cell over them or their own top, "
            f"first {cell_name(moved)}. Those corners are moved down."
        )
    return Pillars(ends, depths)


def _sizes(contents: Contents, grid: Arrays, wanted: NDArray[np.bool_], unit: float) -> tuple[Values, Values]:
    """(3, nz, ny, nx) sizes, and the tops. A layer that is left out follows the one above."""
    size = np.empty((3, *wanted.shape))
    for axis, name in enumerate(("DX", "DY", "DZ")):
        vector = contents.geometry.get(f"{name}V")
        if vector is None and name not in grid.values:
            cause = f"{contents.path} has no {name}, so the size of its cells is unknown"
            raise InputError(cause, "Give DX, DY and DZ, or DXV, DYV and DZV, or COORD and ZCORN.")
        size[axis] = np.nan if vector is None else vector.reshape(-1, *[1] * axis)
        if name in grid.values:
            if vector is not None:
                contents.notices.append(f"{grid.places[name]}: {name} is given twice, and replaces {name}V.")
            np.copyto(size[axis], grid.values[name], where=~np.isnan(grid.values[name]))
        for above, layer in zip(size[axis], size[axis, 1:], strict=False):
            np.copyto(layer, above, where=np.isnan(layer))
        if (faulty := ~((size[axis] >= 0) & (size[axis] < _FARTHEST))).any():
            cause = (
                f"{grid.places.get(name, contents.path)}: {name} is missing or out of range in cell {cell_name(faulty)}"
            )
            raise InputError(cause, "Give every cell a size, and none that is negative.")
    if "TOPS" not in grid.values:
        contents.notices.append(f"{contents.path} has no TOPS, so the top is assumed flat, at a depth of zero.")
        grid.get("TOPS", str(contents.path))[0] = 0.0
    tops = grid.values["TOPS"]
    for above, thickness, layer in zip(tops, size[2], tops[1:], strict=False):
        np.copyto(layer, above + thickness, where=np.isnan(layer))
    if (faulty := ~(np.abs(tops) < _FARTHEST)).any():
        cause = f"{grid.places['TOPS']}: TOPS is missing or out of range in cell {cell_name(faulty)}"
        raise InputError(cause, "Give it for the whole top layer.")
    return size * unit, tops * unit
