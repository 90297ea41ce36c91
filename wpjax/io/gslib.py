"""Grids in the format of GeoEAS, GSLIB and SGeMS: a title, the number of variables, their names, and rows of values."""

import contextlib
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.numbers import is_number
from wpjax.io.tables import Table, parse_table

MISSING = (-99, -999, -999.25, -999.99, -9999, -99999, -999999, -9966699)
"""The codes for no value, besides NaN and any size from 1e20 up."""

_COUNT = re.compile(r"[ \t]*([0-9]{1,5})((?:[ \t,;]+[-+.0-9][-+.0-9eE]*)*)(?:[\s,;]+[^0-9]*)?")
_NO_NAME = re.compile(r"(?i)[\W\d_]*|(#|--).*|nan|n/?a")
_SIZES = re.compile(r"^\s*(\d+)[ \t]+(\d+)[ \t]+(\d+)(?:[ \t]+[-+.0-9eE]+)*\s*$|\((\d+) ?x ?(\d+) ?x ?(\d+)\)\s*$")
_AXES = {
    "x": r"(x|east|easting)([ _-]?(loc|location|coord|coordinate|position|utm))?",
    "y": r"(y|north|northing)([ _-]?(loc|location|coord|coordinate|position|utm))?",
}


@dataclass(frozen=True)
class Header:
    """What stands above the values.

    Attributes:
        names: of the variables, in full.
        sizes: (nx, ny, nz), if it gives them.
        realizations: their number, if it gives that.
        lines, characters: its length.
    """

    names: list[str]
    sizes: tuple[int, ...] | None
    realizations: int | None
    lines: int
    characters: int


def header_of(text: str) -> Header | None:
    """The header of a text in this format, or None if it is in another."""
    lines = text[: 2**20].split("\n")
    blank = next((k for k, line in enumerate(lines) if line.strip()), 0)
    # The title may be empty, and empty lines may stand above it.
    for top in (blank, blank - 1)[: 1 + bool(blank)]:
        count = _COUNT.fullmatch(lines[top + 1]) if top + 1 < len(lines) else None
        end = top + 2 + (int(count[1]) if count else 0)
        names = [line.strip(' \t,;"') for line in lines[top + 2 : end]]
        if not count or not names or end > len(lines) or is_number(lines[top].strip()):
            continue
        # The rows of a table whose first column counts from 1 would otherwise pass for a count and names.
        if any(is_number(re.split(r"[\s,;|]", name)[0]) or _NO_NAME.fullmatch(name) for name in names):
            continue
        # GSLIB's later programs follow the count with nx ny nz, perhaps the origin and the steps, and the realizations.
        more, titled = re.split(r"[ \t,;]+", count[2])[1:], _SIZES.search(lines[top])
        given = more[:3] if len(more) >= 3 else [size for size in titled.groups() if size] if titled else []
        sizes = tuple(map(int, given)) if given and all(size.isdigit() and len(size) < 10 for size in given) else None
        stated = int(more[-1]) if len(more) in (4, 10) and more[-1].isdigit() and len(more[-1]) < 10 else None
        return Header(names, sizes, stated, end, sum(len(line) + 1 for line in lines[:end]))
    return None


def _rows(text: str, header: Header, path: Path) -> NDArray[np.float64]:
    body, width = text[header.characters :], len(header.names)
    if not body or body.isspace():
        raise InputError(f"{path} has a header but no values", "Check that it was copied whole.")
    with contextlib.suppress(ValueError):
        rows = np.loadtxt(io.BytesIO(body.encode()), comments=None, ndmin=2)
        if rows.shape[1] == width:
            return rows
    # What is not plain goes through the slower reader of tables, which also finds the line at fault.
    heading = "\n" * (header.lines - 1) + "value" * (width == 1) + "\n"  # under one heading, a comma is a decimal mark
    table = parse_table(heading + re.sub(r"(?i)(?<![\w.])[-+]?nan\b", "-999", body), path)
    first = header.lines + 1 + body.count("\n", 0, len(body) - len(body.lstrip()))
    if table.lines[0][0] != first and not body.lstrip().startswith(("#", "--")):
        raise InputError(
            f"{path}:{first}: this is no row of values", f"The header announces {width} names: check that."
        )
    if table.values.shape[1] != width:
        cause = f"the header names {width} variables, but the rows have {table.values.shape[1]} values"
        raise table.fault(0, cause, "Give one row for each cell, with every variable.")
    return np.stack([table.column(k) for k in range(width)], axis=1)


def _columns(names: list[str], column: str | int | None, path: Path) -> list[int]:
    """The variable that is asked for, or the several in which SGeMS keeps its realizations."""
    stems = [re.sub(r"_+real[0-9]+$", "", name) for name in names]
    if isinstance(column, int):
        if not 1 <= column <= len(names):
            raise InputError(f"{path} has no column {column}", f"Give a number from 1 to {len(names)}.")
        return [column - 1]
    if column is None and len(set(stems)) == 1 and (len(names) == 1 or stems != names):
        return list(range(len(names)))
    if column is None:
        raise InputError(
            f"{path} has {len(names)} variables: {', '.join(names[:12])}", "Give the name or number of one."
        )
    if column not in names and column in stems:
        return [k for k, stem in enumerate(stems) if stem == column]
    # A name is often followed by a unit or a description.
    for known in (
        names,
        [re.split(r"\s+-\s|\s*[\[(:,]", name)[0] for name in names],
        [name.split()[0] for name in names],
    ):
        if (found := Table(path, known, [], np.empty(0), [], " ", []).find(column)) is not None:
            return [found]
    return [Table(path, names, [], np.empty(0), [], " ", []).require(column)]


def coordinates(names: list[str]) -> list[int] | None:
    """The columns that hold x and y, if there are both."""
    bare = [re.split(r"\s+-\s|\s*[\[(:,]", name.lower())[0] for name in names]
    found = [next((k for k, name in enumerate(bare) if re.fullmatch(axis, name)), -1) for axis in _AXES.values()]
    return None if -1 in found else found


def grid_order(points: NDArray[np.float64], nx: int, ny: int, path: Path) -> NDArray[np.intp]:
    """The order that puts rows with these (x, y) into that of the grid. A column's rows keep theirs."""
    (xs, i), (ys, j) = (np.unique(axis, return_inverse=True) for axis in points.T)
    if (len(xs), len(ys)) != (nx, ny) or np.ptp(np.bincount(j * nx + i, minlength=nx * ny)):
        if len(np.unique(j * len(xs) + i)) == len(xs) * len(ys) and (len(xs), len(ys)) != (nx, ny):
            cause = f"the coordinates in {path} make {len(xs)}×{len(ys)} columns, but the grid has {nx}×{ny}"
            raise InputError(cause, "Give the grid the file's size.")
        raise InputError(
            f"{path} holds {len(points):,} scattered points, not a grid: their x and y do not fill {nx}×{ny} columns",
            "Estimate or simulate a value for every cell first.",
        )
    return np.argsort(j * nx + i, kind="stable").reshape(nx * ny, -1).T.ravel()


def read_gslib(
    text: str, header: Header, path: Path, shape: tuple[int, int, int], column: str | int | None, *, whole: bool
) -> NDArray[np.float64]:
    """One variable's values in the grid's order, with NaN where they are missing.

    `whole` is false for one of several files, which may each hold only some layers.
    """
    if header.sizes and header.sizes[: 2 + whole] != shape[: 2 + whole]:
        sizes, wanted = ("×".join(map(str, size)) for size in (header.sizes, shape))
        raise InputError(f"the header of {path} gives {sizes} cells, but the grid has {wanted}", "Make them agree.")
    rows = _rows(text, header, path)
    if header.sizes and header.realizations and len(rows) != header.realizations * np.prod(header.sizes):
        cause = f"the header of {path} gives {header.realizations} realizations of {np.prod(header.sizes)} cells"
        raise InputError(f"{cause}, but it has {len(rows)} values", "Check that it was written and copied whole.")
    if axes := coordinates(header.names):
        rows = rows[grid_order(rows[:, axes], shape[0], shape[1], path)]
    values = rows.T[_columns(header.names, column, path)].ravel()
    values[np.isin(values, MISSING) | (np.abs(values) >= 1e20)] = np.nan
    return values
