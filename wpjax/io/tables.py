"""The one reader for tables of numbers and names, whatever their delimiter, decimal mark, title rows and headings."""

import contextlib
import csv
import datetime
import functools
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax import units
from wpjax.errors import InputError, nearest
from wpjax.io.numbers import decimal_mark, is_number, number
from wpjax.io.text import check_extent, decode, read_bytes

_MISSING = r"(?i:[+-]?(nan|inf|infinity)|n/?a|null|none|#(N/A|[A-Z/0]+[!?]))"  # as spreadsheets write it
_SKIPPED = re.compile(rf'[\s,;|"]*((?!{_MISSING}([,;\t"]| *$| +[0-9]))#.*|--.*|```.*|sep=.)?')
_HEADING = re.compile(r"([^\[(]*)[\[(](.*)[\])]")
_SUMMARY = re.compile(r'(?i)[\s,;|"]*(grand total|totals?|sum|average|mean)[:"]*[\s,;|]')
_SAMPLE = 200
_is_number = functools.lru_cache(1024)(is_number)  # a column of names repeats them


@dataclass(frozen=True)
class Table:
    """Rows of numbers. A field that is empty or not a number is NaN, and is an error only if its column is used.

    Attributes:
        names, units: of each column, or "" where the file gives none.
        lines: the line number and the text of each row.
        delimiter: " " stands for any white space.
        places: which field of a line each column is, since empty columns are dropped.
    """

    path: Path
    names: list[str]
    units: list[str]
    values: NDArray[np.float64]
    lines: list[tuple[int, str]]
    delimiter: str
    places: list[int]

    def fault(self, row: int, cause: str, remedy: str) -> InputError:
        """An error that names a row's line."""
        return InputError(f"{self.path}:{self.lines[row][0]}: {cause}", remedy)

    def refuse(self, order: NDArray[np.intp], *rules: tuple[NDArray[np.bool_], str, str]) -> None:
        """Raise the first (faulty, cause, remedy) that holds in any row, for rows that were sorted into `order`."""
        for faulty, cause, remedy in rules:
            if faulty.any():
                raise self.fault(int(order[faulty.argmax()]), cause, remedy)

    def find(self, *names: str) -> int | None:
        """The column with one of these names, ignoring case, spaces and punctuation."""
        found = [k for k, name in enumerate(self.names) if name and _folded(name) in map(_folded, names)]
        if len(found) > 1:
            raise InputError(f"{self.path} has {len(found)} columns for `{names[0]}`", "Keep only one.")
        return found[0] if found else None

    def require(self, *names: str, otherwise: tuple[str, ...] = ()) -> int:
        """`find`, for a column that must be there. The names of `otherwise` count only if no other is found."""
        if (found := self.find(*names)) is None and (found := self.find(*otherwise)) is None:
            listed = ", ".join(name for name in self.names[:12] if name)
            have = f"Its columns are: {listed}." if listed else "It has no headings: add a first line with them."
            raise InputError(f"{self.path} has no column `{names[0]}`", nearest(names[0], self.names) + have)
        return found

    def column(self, index: int) -> NDArray[np.float64]:
        """A column, all of which must be numbers."""
        values = self.values[:, index]
        if np.isnan(values).any():
            row = int(np.isnan(values).argmax())
            label = f"`{self.names[index]}`" if self.names[index] else index + 1
            text = self.lines[row][1].strip()
            shown = text if len(text) < 60 else text[:57] + "..."
            raise self.fault(
                row, f"column {label} is empty or not a number in `{shown}`", "Give a number, or remove the row."
            )
        return values

    def text(self, index: int) -> list[str]:
        """A column as it is written, none of which may be empty."""
        place, delimiter = self.places[index], self.delimiter
        fields = ["".join(_split(line, delimiter)[place : place + 1]) for _, line in self.lines]
        if "" in fields:
            raise self.fault(fields.index(""), f"column `{self.names[index]}` is empty", "Fill it, or remove the row.")
        return fields

    def dates(self, index: int) -> NDArray[np.float64]:
        """A column of dates, as seconds after the earliest. The year must come first: 01/02/2030 is ambiguous."""
        days = []
        for row, (_, line) in enumerate(self.lines):
            text = "".join(_split(line, self.delimiter)[self.places[index] :][:1])
            parts = re.fullmatch(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(?:[ T]00:00[0:.Z+]*)?", text)
            try:
                days.append(datetime.date(*map(int, parts.groups() if parts else "000")).toordinal())
            except ValueError:
                raise self.fault(
                    row, f"`{text[:40]}` is not a date with the year first", "Write it like 2030-01-31."
                ) from None
        return np.asarray((np.array(days) - min(days)) * units.day, float)

    def measured(self, index: int, example: str) -> NDArray[np.float64]:
        """A column in SI. Its heading must give a unit that measures the same as `example`."""
        name, written, wanted = self.names[index], self.units[index], units.parse(example)
        remedy = f"Write its heading like `{name} [{example}]`."
        if not written:
            raise InputError(f"{self.path}: the column `{name}` has no unit", remedy)
        # Headings are often all in capitals. Only one spelling can measure the right thing, or it stays an error.
        alike = {unit for unit in _any_case(written) if unit.dimension == wanted.dimension}
        try:
            unit = alike.pop() if len(alike) == 1 else units.parse(written)
        except InputError as error:
            raise InputError(f"{self.path}: in the column `{name}`, {error.cause}", error.remedy or remedy) from error
        if unit.dimension != wanted.dimension:
            raise InputError(f"{self.path}: `{written}` is the wrong kind of unit for the column `{name}`", remedy)
        return self.column(index) * unit.size + unit.offset


def _any_case(written: str) -> set[units.Unit]:
    """The units that a name, or a quotient of two, could be if its capitals mean nothing."""
    parts = re.sub("^t/", "tonne/", written.lower()).split("/", 1)
    names = [[name for name in units.TABLE if name.lower() == part] for part in parts]
    plain = [
        each for each in itertools.product(*names) if len(each) == 1 or not any(units.TABLE[n].offset for n in each)
    ]
    return {units.parse("/".join(each)) for each in plain}


def _folded(name: str) -> str:
    return re.sub(r"[\s_*·.×-]", "", name.lower()).replace("µ", "mu").replace("μ", "mu")


def _delimiter(sample: list[str]) -> str:
    """The delimiter of the last lines of a file."""
    bare = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in sample]
    for candidate in ";\t|,":
        if 2 * sum(candidate in line for line in bare) > len(bare):
            decimal_commas = candidate == "," and all(re.search(r"[0-9] +-?[0-9]", line) for line in bare[-2:])
            return " " if decimal_commas and ", " not in bare[-1] else candidate
    return " "


def _split(line: str, delimiter: str) -> list[str]:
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


def _headings(rows: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """Names and units from the rows above the numbers. Units may be in brackets, or in a row of their own."""
    last = rows[-1] if rows else []
    bare = [field.strip("[]()- ") for field in last]
    if len(rows) > 1 and len(last) == len(rows[-2]) > 1 and all(_any_case(field) or not field for field in bare):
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


def _values(path: Path, lines: list[tuple[int, str]], delimiter: str) -> NDArray[np.float64]:
    with contextlib.suppress(ValueError):
        words: dict[int | str, Callable[[str], float]]
        words = {k: _no_number for k, field in enumerate(_split(lines[0][1], delimiter)) if not is_number(field)}
        texts, between = [text for _, text in lines], delimiter.strip(" ") or None
        clean = np.loadtxt(texts, delimiter=between, comments=None, ndmin=2, converters=words if between else None)
        return np.where(np.isfinite(clean), clean, np.nan)
    rows = [_split(text, delimiter) for _, text in lines]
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


def parse_table(text: str, path: Path) -> Table:
    """The table in `text`; `path` is for messages."""
    check_extent(text, path)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not _SKIPPED.fullmatch(line)]
    sample = [line for _, line in lines[-_SAMPLE:]]
    delimiter = _delimiter([line for line in sample if re.search(r"(^|[\s,;|\"])[-+.]?[0-9]", line)][-20:])
    try:
        numeric = [[k for k, field in enumerate(_split(line, delimiter)) if is_number(field)] for line in sample[-20:]]
        leads = [columns[0] for columns in numeric if columns]
        if not leads:
            raise InputError(f"{path} has no rows of numbers", "Check that it is the right file.")
        lead, above = max(leads[::-1], key=leads.count), []
        for _, line in lines:
            if len(fields := _split(line, delimiter)) > lead and is_number(fields[lead]):
                break
            above.append(fields)
        # A first row whose first value is faulty is no heading.
        last = above[-1] if above and len(above[-1]) == len(_split(lines[len(above)][1], delimiter)) else []
        if any(is_number(field) or re.fullmatch(rf"{_MISSING}|[0-9]{{4}}[-/.].*", field) for field in last):
            above.pop()
        lines = lines[len(above) :]
        if (
            delimiter == ","
            and above
            and len(above[-1]) == 1
            and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", t) for _, t in lines)
        ):
            delimiter = ";"  # one heading, so one column, with decimal commas
        if _SUMMARY.match(lines[-1][1]):
            raise InputError(f"{path}:{lines[-1][0]}: the last row looks like a total, not like data", "Remove it.")
        values = _values(path, lines, delimiter)
        comments = [line.lstrip("# ") for line in text.split("\n", lines[0][0] - 1)[:-1] if line.startswith("#")]
        if not above and comments and len(fields := _split(comments[-1], delimiter)) == values.shape[1]:
            above = [fields]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}", "Check that it is the right file.") from error
    names, written = _headings(above, values.shape[1])
    used = [k for k, name in enumerate(names) if name or not np.isnan(values[:, k]).all()]
    return Table(path, [names[k] for k in used], [written[k] for k in used], values[:, used], lines, delimiter, used)


def read_table(path: Path) -> Table:
    """The table in a file, which may be gzipped."""
    return parse_table(decode(read_bytes(path), path), path)
