"""Maps of a grid from text tables, GSLIB files and .npy files."""

import io
import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.deck.maps import is_keyword_file, read_array
from wpjax.io.gslib import coordinates, grid_order, header_of, read_gslib
from wpjax.io.tables import Table, parse_table
from wpjax.io.text import decode, matching_files, read_bytes

Shape = tuple[int, int, int]
MOST_VALUES = 25_000_000


def read_map(path: str | Path, shape: Shape, column: str | int | None = None) -> NDArray[np.float64]:
    """A map of shape (nx, ny, nz) from a file, with its numbers as written: the caller applies the unit.

    Values fill i, then j, then layer. A table of ny rows (for each layer) and nx columns is a map whose first row is
    the first j, and a .npy array is likewise (ny, nx) or (nz, ny, nx). The missing values of a GSLIB file are NaN.

    Args:
        path: CSV, white-space separated, GSLIB (GeoEAS, SGeMS), .npy, a keyword file or an INIT file, gzipped or
            not. A name with `*` or `?` joins its files in natural order.
        shape: of the grid.
        column: its heading or keyword, or its number from 1. Needed where there are several.
    """
    return np.asarray(_stack(Path(path), shape, column, 1)[0])


def read_realizations(path: str | Path, shape: Shape, column: str | int | None = None) -> NDArray[np.float64]:
    """`read_map` for values that go on to fill further realizations: an array (realizations, nx, ny, nz).

    In an SGeMS file, the variables `NAME__real0`, `NAME__real1` and so on are the realizations of the column `NAME`.
    """
    return _stack(Path(path), shape, column, max(MOST_VALUES // math.prod(shape), 1))


def _stack(path: Path, shape: Shape, column: str | int | None, most: int) -> NDArray[np.float64]:
    nx, ny, nz = shape
    cells, parts, files = nx * ny * nz, [], matching_files(path)
    for file in files:
        parts.append(_read(file, shape, column, whole=len(files) == 1))
        if sum(map(len, parts)) > most * cells:
            break
    count = sum(map(len, parts))
    if count > most * cells and most > 1:
        cause = f"{path} has more than the limit of {MOST_VALUES:,} values"
        raise InputError(cause, f"Use at most {most} realizations of this grid.")
    if count % cells or not 0 < count <= most * cells:
        layers = f" ({count / (nx * ny):g} layers)" if count % (nx * ny) == 0 else ""
        least = "at least " if len(parts) < len(files) else ""
        cause = f"{path} has {least}{count} values{layers}, but the grid has {cells} cells ({nx}×{ny}×{nz})"
        if most == 1:
            raise InputError(cause, "Give one value for each cell.")
        raise InputError(f"{cause}: that is no multiple of it", "Give one value for each cell of each realization.")
    return np.ascontiguousarray(np.concatenate(parts).reshape(-1, nz, ny, nx).transpose(0, 3, 2, 1))


def _read(path: Path, shape: Shape, column: str | int | None, *, whole: bool) -> NDArray[np.float64]:
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return _from_array(_load_array(data, path), path, shape, column)
    if is_keyword_file(data, path):
        return read_array(data, path, shape, column)
    text = decode(data, path)
    if header := header_of(text):
        return read_gslib(text, header, path, shape, column, whole=whole)
    table = parse_table(text, path)
    if whole and len(table.values) != math.prod(shape) and (axes := coordinates(table.names)):
        # A table is read in the order of its rows, so this only says what is wrong with one that does not fit.
        points, plan = table.values[:, axes], shape[0] * shape[1]
        if len(points) % plan or not (points.reshape(-1, plan, 2) == points[:plan]).all():
            grid_order(points, shape[0], shape[1], path)
    return _from_table(table, shape, column)


def _load_array(data: bytes, path: Path) -> NDArray[np.float64]:
    stream = io.BytesIO(data)
    try:
        # The header is read first, because a damaged one can claim any size.
        newer = np.lib.format.read_magic(stream) > (1, 0)
        size, _, kind = (np.lib.format.read_array_header_2_0 if newer else np.lib.format.read_array_header_1_0)(stream)
        if kind.kind not in "biuf" or math.prod(size) * kind.itemsize > len(data):
            raise ValueError
        array = np.load(io.BytesIO(data), allow_pickle=False).astype(np.float64)
    except Exception as error:  # NumPy passes on whatever its header parser raises
        raise InputError(
            f"{path} is not a whole .npy array of real numbers", "Save it again with numpy.save."
        ) from error
    if not np.isfinite(array).all():
        raise InputError(f"{path} has NaN or infinite values", "Write 0 where there is no rock.")
    return np.asarray(array)


def _from_array(array: NDArray[np.float64], path: Path, shape: Shape, column: str | int | None) -> NDArray[np.float64]:
    nx, ny, _ = shape
    if column is not None:
        columns = array.reshape(-1, 1) if array.ndim < 2 else array
        if columns.ndim > 2 or isinstance(column, str) or not 1 <= column <= columns.shape[1]:
            raise InputError(f"{path} has the shape {array.shape}, and no column {column!r}", "Leave the column out.")
        return columns[:, column - 1]
    layered = array.ndim < 4 or array.shape[-3] == shape[2] or array.size <= math.prod(shape)
    if array.ndim > 1 and not (array.shape[-2:] == (ny, nx) and layered) and array.shape[1:] != (1,):
        raise InputError(
            f"{path} has the shape {array.shape}, but a map of this grid is {(ny, nx)} or {shape[::-1]}",
            "Save it with i as the last axis, or give the number of a column.",
        )
    return array.ravel()


def _from_table(table: Table, shape: Shape, column: str | int | None) -> NDArray[np.float64]:
    (rows, width), (nx, ny, _), path = table.values.shape, shape, table.path
    is_map = column is None and width == nx and rows % ny == 0
    halves = width == 2 and table.delimiter == "," and not any(table.names) and not is_map
    if halves and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", text) for _, text in table.lines):
        raise table.fault(
            0,
            f"`{table.lines[0][1].strip()}` could be two columns, or one number with a decimal comma",
            "Add a first line with the heading of each column.",
        )
    if isinstance(column, str):
        return table.column(table.require(column))
    if column is not None and not 1 <= column <= width:
        raise InputError(f"{path} has no column {column}", f"Give a number from 1 to {width}.")
    if column is not None or width == 1:
        return table.column((column or 1) - 1)
    if is_map or rows == 1:
        return np.stack([table.column(k) for k in range(width)], axis=1).ravel()
    # A stream of values wrapped over lines shows itself by a short last line.
    flat, last = table.values.ravel(), len(table.lines[-1][1].split())
    if table.delimiter in " \t" and last < width and not np.isnan(flat[: last - width]).any():
        return flat[: last - width]
    raise InputError(
        f"{path} has {rows} rows and {width} columns ({rows * width} values), "
        f"but a map of this grid has {ny} rows and {nx} columns ({nx * ny} values)",
        "Transpose it." if (rows, width) == (nx, ny) else "If one column holds the map, give its heading or number.",
    )
