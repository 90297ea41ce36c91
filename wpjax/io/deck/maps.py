"""One array of a keyword file, for `read_map`."""

import re
from pathlib import Path

import numpy as np

from wpjax.errors import InputError, nearest
from wpjax.io.deck import binary, keywords
from wpjax.io.deck.arrays import Values
from wpjax.io.deck.contents import Contents
from wpjax.io.deck.lexer import plain_bytes
from wpjax.io.deck.reader import Reader

_FIRST = re.compile(rb"(?:\s++|--[^\n]*+)*+([A-Za-z][\w+-]*+)(?:[ \t]*+(?:\n|--)|[ \t]++[0-9.+-])")
_SLASH = re.compile(rb"(?m)^[ \t0-9.*eEdD+,-]*+/(?![0-9A-Za-z])")


def is_keyword_file(data: bytes, path: Path) -> bool:
    """Whether a file starts with a keyword and has a closing slash, which no table with one heading has."""
    if binary.is_binary(data):
        return True
    text = plain_bytes(data, path) if not data[:4].isascii() or b"\0" in data[:4] else data.replace(b"\r", b"\n")
    if not (first := _FIRST.match(text)):
        return False
    if b"/" not in text:  # its slash is missing, or it is a table
        return b"--" in first[0] or (path.suffix.lower() in (".inc", ".grdecl", ".data") and first[1].isupper())
    return first[1].decode().upper() in keywords.KNOWN | keywords.SILENT or bool(_SLASH.search(text))


def read_array(data: bytes, path: Path, shape: tuple[int, int, int], name: str | int | None) -> Values:
    """The values of an array after all edits, flat, with NaN where it has none."""
    contents, loose = Contents(path), {}
    contents.size(shape, str(path))
    if binary.is_binary(data):
        binary.take_run(contents, data)
    else:
        reader = Reader(contents, data, only_arrays=True)
        reader.run()
        loose = reader.loose
    assert contents.grid
    arrays = loose | contents.earlier | contents.grid.values
    listed = f"It has {', '.join(arrays)}." if arrays else "It has none with a value for each cell."
    if isinstance(name, int) and 1 <= name <= len(arrays):
        name = list(arrays)[name - 1]
    if name is None and len(arrays) != 1:
        raise InputError(f"{path} has {len(arrays)} arrays", f"Name the keyword to read. {listed}")
    key = next(iter(arrays)) if name is None else str(name).upper()
    if key not in arrays:
        raise InputError(f"{path} has no array {name}", nearest(key, arrays) + listed)
    if np.isinf(arrays[key]).any():
        raise InputError(f"{path}: {key} has infinite values", "Check its edits.")
    return arrays[key].ravel()
