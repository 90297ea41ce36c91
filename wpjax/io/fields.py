"""The lines of a text table as fields: its delimiter, its headings with their units, and its numbers."""

import contextlib
import csv
import functools
import itertools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax import units
from wpjax.errors import InputError
from wpjax.io.numbers import decimal_mark, is_number, number

_HEADING = re.compile(r"([^\[(]*)[\[(](.*)[\])]")
_is_number = functools.lru_cache(1024)(is_number)  # a column of names repeats them


def in_any_case(written: str) -> set[units.Unit]:
    """The units that a name, or a quotient of two, could be if its capitals mean nothing."""
    parts = re.sub("^t/", "tonne/", written.lower()).split("/", 1)
    names = [[name for name in units.TABLE if name.lower() == part] for part in parts]
    plain = [
        each for each in itertools.product(*names) if len(each) == 1 or not any(units.TABLE[n].offset for n in each)
    ]
    return {units.parse("/".join(each)) for each in plain}


def delimiter_of(sample: list[str]) -> str:
    """The delimiter of the last lines of a file."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample]
    for candidate in ";\t|,":
        if 2 * sum(candidate in line for line in bare) > len(bare):
            decimal_commas = candidate == "," and all(re.search(r"[0-9] +-?[0-9]", line) for line in bare[-2:])
            return " " if decimal_commas and ", " not in bare[-1] else candidate
    return " "


def split_line(line: str, delimiter: str) -> list[str]:
    """A line's fields, without their quotes. A delimiter of " " stands for any white space."""
    if delimiter == " ":
        return [field.strip('"') for field in re.findall(r'"[^"]*"|\S+(?: *+[\[(][^\])]{0,200}+[\])])?', line)]
    fields = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [field.strip() for field in fields]


def _heading(field: str) -> tuple[str, str]:
    """A name, and the unit in brackets after it."""
    found = _HEADING.fullmatch(field) if field.endswith(("]", ")")) else None
    return (found[1].rstrip(), found[2].strip()) if found else (field, "")


def headings_of(rows: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """Names and units from the rows above the numbers. Units may be in brackets, or in a row of their own."""
    last = rows[-1] if rows else []
    bare = [field.strip("[]()- ") for field in last]
    if len(rows) > 1 and len(last) == len(rows[-2]) > 1 and all(in_any_case(field) or not field for field in bare):
        last = [
            name if _heading(name)[0] != name else f"{name} [{unit}]" for name, unit in zip(rows[-2], bare, strict=True)
        ]
    parts = [_heading(field) for field in last]
    parts += [("", "")] * (width - len(parts))
    return [name for name, _ in parts[:width]], [unit for _, unit in parts[:width]]


def _no_number(field: str) -> float:
    if _is_number(field.strip()) or '"' in field:
        raise ValueError(field)
    return np.nan


def values_of(path: Path, lines: list[tuple[int, str]], delimiter: str) -> NDArray[np.float64]:
    """The numbers in these numbered lines, with NaN for any other field."""
    with contextlib.suppress(ValueError):
        words: dict[int | str, Callable[[str], float]]
        words = {k: _no_number for k, field in enumerate(split_line(lines[0][1], delimiter)) if not is_number(field)}
        texts, between = [text for _, text in lines], delimiter.strip(" ") or None
        clean = np.loadtxt(texts, delimiter=between, comments=None, ndmin=2, converters=words if between else None)
        return np.where(np.isfinite(clean), clean, np.nan)
    rows = [split_line(text, delimiter) for _, text in lines]
    mark = decimal_mark(field for row in rows for field in row)
    if mark is None:
        line, field = next(
            (n, f) for (n, _), row in zip(lines, rows, strict=True) for f in row if "," in f and is_number(f)
        )
        raise InputError(
            f"{path}:{line}: the comma in `{field}` could be a decimal comma or separate thousands",
            "Save the file with decimal points and no thousands separators.",
        )
    # A row of another length has its values in the wrong columns, unless all that it lacks or adds is at its end.
    usual = int(np.bincount([len(row) for row in rows]).argmax())
    for (line, _), row in zip(lines, rows, strict=True):
        if any(row[usual:]) or (delimiter == " " and len(row) < usual and row is not rows[-1]):
            raise InputError(
                f"{path}:{line}: this row has {len(row)} values, but most have {usual}",
                "Give every row the same columns, with no separator inside a number.",
            )
    return np.array([[number(field, mark) for field in row[:usual]] + [np.nan] * (usual - len(row)) for row in rows])
