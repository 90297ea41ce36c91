"""Maps of a grid from text tables and .npy files."""

import glob
import io
import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.tables import Table, parse_table
from wpjax.io.text import decode, read_bytes

Shape = tuple[int, int, int]


def read_map(path: str | Path, shape: Shape, column: str | int | None = None) -> NDArray[np.float64]:
    """A map of shape (nx, ny, nz) from a file, with its numbers as written: the caller applies the unit.

    Values fill i, then j, then layer. A table of ny rows (for each layer) and nx columns is a map whose first row is
    the first j, and a .npy array is likewise (ny, nx) or (nz, ny, nx).

    Args:
        path: CSV, white-space separated or .npy, gzipped or not. A name with `*` or `?` joins its files in natural
            order.
        shape: of the grid.
        column: its heading, or its number from 1. Needed where there are several.
    """
    nx, ny, nz = shape
    cells, parts = nx * ny * nz, []
    for file in _files(Path(path)):
        parts.append(_read(file, shape, column))
        if sum(map(len, parts)) > cells:
            break
    values = np.concatenate(parts)
    if len(values) != cells:
        layers = f" ({len(values) / (nx * ny):g} layers)" if len(values) % (nx * ny) == 0 else ""
        least = "at least " if len(values) > cells and len(parts) > 1 else ""
        raise InputError(
            f"{path} has {least}{len(values)} values{layers}, but the grid has {cells} cells ({nx}×{ny}×{nz})",
            "Give one value for each cell.",
        )
    return np.ascontiguousarray(values.reshape(nz, ny, nx).T)


def _files(path: Path) -> list[Path]:
    if not re.search(r"[*?]", str(path)):
        return [path]
    found = glob.glob(str(path).replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    if not found:
        raise InputError(f"no file matches {path}", "Check the pattern.")
    found.sort(key=lambda name: [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))])
    return [Path(name) for name in found]


def _read(path: Path, shape: Shape, column: str | int | None) -> NDArray[np.float64]:
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return _from_array(_load_array(data, path), path, shape, column)
    return _from_table(parse_table(decode(data, path), path), shape, column)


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
    if array.ndim > 1 and array.shape[-2:] != (ny, nx) and array.shape[1:] != (1,):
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
