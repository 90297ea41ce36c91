"""EGRID and INIT files, through resfo. INIT's pore volumes and transmissibilities hold all of the deck's edits."""

import dataclasses
import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.deck.arrays import Arrays, Values
from wpjax.io.deck.contents import Contents
from wpjax.io.deck.includes import MOST_BYTES, any_case
from wpjax.io.deck.items import Record
from wpjax.io.text import read_bytes
from wpjax.physics.corners import Cells, Links
from wpjax.physics.mesh import Geometry, halves

Entries = dict[str, NDArray[Any]]
_PARTNERS = {".EGRID": ".INIT", ".INIT": ".EGRID", ".FEGRID": ".FINIT", ".FINIT": ".FEGRID"}
_HEADERS = ("INTEHEAD", "LOGIHEAD", "DOUBHEAD", "TABDIMS", "TAB", "CON", "TRANNNC")


def is_binary(data: bytes) -> bool:
    """Whether a file is a simulator's output: Fortran records, or the same as formatted text."""
    return data.startswith((b"\0\0\0\x10", b" 'FILEHEAD'", b" 'INTEHEAD'"))


def _entries(contents: Contents, path: Path, data: bytes) -> Entries:
    """The arrays of the main grid, by name."""
    import resfo

    found: Entries = {}
    local = False
    try:
        packed = data.startswith(b"\0")
        stream: Any = io.BytesIO(data) if packed else io.StringIO(data.decode("latin-1"))
        with warnings.catch_warnings(action="ignore"):
            for entry in resfo.lazy_read(stream, resfo.Format.UNFORMATTED if packed else resfo.Format.FORMATTED):
                name = entry.read_keyword().strip()
                local |= name == "LGR"
                if not 0 <= entry.read_length() <= len(data):
                    raise ValueError
                if name not in found and entry.read_length():
                    found[name] = np.asarray(entry.read_array())
    except Exception as error:  # resfo passes on whatever a damaged record makes NumPy raise
        raise InputError(f"{path} is damaged or cut short", "Copy it again, or write it again.") from error
    if local:
        contents.waive("LGR", str(path), "it has local grid refinements (LGR), which are not supported")
    return found


def _numbers(entries: Entries, name: str, count: int | None, path: Path) -> Values:
    values = entries.get(name, np.zeros(0))
    with np.errstate(invalid="ignore"):
        if values.dtype.kind not in "if" or count not in (None, len(values)) or not np.isfinite(values).all():
            cause = f"{path}: {name} has {len(values):,} values" + (f", not {count:,} numbers" if count else "")
            raise InputError(cause, "Use an EGRID and an INIT file from one run.")
    return values.astype(float)


def take_grid(contents: Contents, path: Path, data: bytes) -> Entries:
    """Take the geometry from an EGRID file."""
    entries = _entries(contents, path, data) if is_binary(data) else {}
    head = _numbers(entries, "GRIDHEAD", None, path).astype(int)
    if len(head) < 4 or head[0] != 1 or head[1:4].min() < 1:
        raise InputError(f"{path} is not the EGRID file of a corner-point grid", "Give the run's .EGRID file.")
    if _numbers(entries, "FILEHEAD", None, path)[5:6].any():
        contents.waive("DUALPORO", str(path))
    if head[26:27].any():
        contents.waive("RADIAL", str(path))
    if (_numbers(entries, "CORSNUM", None, path) > 0).any():
        contents.waive("COARSEN", str(path))
    nx, ny, nz = map(int, head[1:4])
    grid = contents.size((nx, ny, nz), str(path))
    for name, count in (("COORD", 6 * (nx + 1) * (ny + 1)), ("ZCORN", 8 * nx * ny * nz)):
        contents.geometry[name] = _numbers(entries, name, count, path)
    if "ACTNUM" in entries:
        grid.get("ACTNUM", str(path))[...] = _numbers(entries, "ACTNUM", nx * ny * nz, path).reshape(nz, ny, nx) > 0
    for name in entries.keys() & {"MAPAXES", "MAPUNITS", "GRIDUNIT"}:
        words = (item.decode("latin-1") if isinstance(item, bytes) else str(item) for item in entries[name].tolist())
        contents.settings[name] = Record(name, str(path), [word.strip() or None for word in words])
    kept = ("COORD", "ZCORN", "ACTNUM", "MAPAXES", "MAPUNITS", "GRIDUNIT")
    contents.taken |= dict.fromkeys(name for name in entries if name in kept)
    return entries


def take_run(contents: Contents, data: bytes) -> Entries:
    """Take a grid and its arrays from either of a run's two files. Returns NNC1, NNC2 and TRANNNC."""
    path = contents.path
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    suffix, is_init = plain.suffix.upper(), b"INTEHEAD" in data[:12]
    other = any_case(plain.with_suffix(_PARTNERS.get(suffix, ".EGRID" if is_init else ".INIT")))
    if not is_init and not other.exists():
        contents.notices.append(f"{path} has no {other.name} beside it, so it gives only the geometry.")
        take_grid(contents, path, data)
        return {}
    contents.files.append(other)
    files = [(path, data), (other, read_bytes(other, MOST_BYTES))]
    (grid_path, grid_data), (path, data) = files[::-1] if is_init else files
    links, entries, grid = take_grid(contents, grid_path, grid_data), _entries(contents, path, data), contents.grid
    assert grid
    head, active = _numbers(entries, "INTEHEAD", None, path), grid.get("ACTNUM", str(grid_path)) > 0
    if len(head) < 12 or tuple(head[8:12]) != (*grid.shape, active.sum()):
        raise InputError(f"{path} is not the INIT file of {grid_path}", "Use an EGRID and an INIT file from one run.")
    if head[2] not in (1, 2):
        raise InputError(f"{path} is in LAB or PVT-M units", "Only FIELD and METRIC are supported.")
    system = "METRIC" if head[2] == 1 else "FIELD"
    contents.settings[system] = Record(system, str(path), [])
    for name, values in entries.items():
        if name not in _HEADERS and values.dtype.kind in "if" and len(values) in (active.size, active.sum()):
            cells = active | (len(values) == active.size)
            grid.get(name, str(path))[...] = 0.0
            grid.values[name][cells] = _numbers(entries, name, None, path)
            contents.taken[name] = None
    for name in grid.values.keys() & {"DX", "DY", "DZ", "TOPS"}:
        del grid.values[name], contents.taken[name]
    count = len(links.get("NNC1", ()))
    source = entries if "TRANNNC" in entries else links
    if "TRANX" not in entries or not count:
        return {}
    contents.taken["TRANNNC"] = None
    return {"TRANNNC": _numbers(source, "TRANNNC", count, path)} | {
        name: _numbers(links, name, count, grid_path).astype(int) - 1 for name in ("NNC1", "NNC2")
    }


def stored_links(
    contents: Contents, grid: Arrays, extra: Entries, cells: Cells, active: NDArray[np.bool_]
) -> tuple[list[Links], list[Values]]:
    """The connections that an INIT file lists, with their transmissibilities in its units."""
    none, place, shape = np.zeros(0, int), str(contents.files[-1]), active.shape
    ends = np.stack([extra.get("NNC1", none), extra.get("NNC2", none)])
    if ((ends < 0) | (ends >= active.size)).any():
        raise InputError(f"{place}: NNC1 or NNC2 names a cell that is not in the grid", "Write the files again.")
    steps = np.diff(np.unravel_index(ends, shape), axis=1)[::-1, 0]
    strength, far = extra.get("TRANNNC", np.zeros(0)), np.abs(steps[:2]).sum(axis=0) > 1
    if (count := int((far & (strength > 0)).sum())) > 0:
        contents.waive(
            "NNC", place, f"{count:,} NNC connections join columns that share no side, which is not supported"
        )
    along, links, given = (steps != 0).argmax(axis=0), [], []
    for axis, name in enumerate(("TRANX", "TRANY", "TRANZ")):
        own = grid.values.get(name, np.zeros(shape)).copy()
        own[(slice(None),) * (2 - axis) + (-1,)] = 0.0
        start, chosen = np.flatnonzero(own > 0), ~far & (along == axis) & (strength > 0) & steps.any(axis=0)
        turned = np.where(steps[axis, chosen] > 0, ends[:, chosen], ends[::-1, chosen])
        after = start + (1, shape[2], active[0].size)[axis]
        # OPM Flow files a connection across a pinch-out under the TRANZ of the cell above it.
        while axis == 2 and (gone := ~active.ravel()[after] & (after + active[0].size < active.size)).any():
            after[gone] += active[0].size
        pairs = np.concatenate([[start, after], turned], axis=1)
        kept = active.ravel()[pairs].all(axis=0)
        kept[: len(start)] &= ~np.isin(start * active.size + after, turned[0] * active.size + turned[1])
        before, after = pairs[:, kept]
        one, other = (
            np.maximum(cells.half[axis, side].ravel()[cell], 1e-9) for side, cell in ((1, before), (0, after))
        )
        links.append((before, after, one, other))
        given.append(np.append(own.ravel()[start], strength[chosen])[kept])
    return links, given


def matched(contents: Contents, geometry: Geometry, conductivity: Values, unit: float) -> Geometry:
    """Turn the factors, which are INIT's transmissibilities, into the multipliers that give them with this rock."""
    one, other = halves(geometry, conductivity)
    shut = ~(one * other > 0)
    if shut.any():
        cause = f"{int(shut.sum()):,} connections have a transmissibility (TRANX, TRANY or TRANZ) but no permeability"
        contents.waive("TRANX", str(contents.files[-1]), cause)
    factor = np.where(shut, 0.0, unit * geometry.factor * (one + other) / np.where(shut, 1.0, one * other))
    return dataclasses.replace(geometry, factor=factor)
