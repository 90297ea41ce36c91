"""The one reader for tables of numbers and names, whatever their delimiter, decimal mark, title rows and headings."""

import csv
import datetime
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax import units
from wpjax.errors import InputError, nearest
from wpjax.io.fields import delimiter_of, headings_of, in_any_case, split_line, values_of
from wpjax.io.numbers import is_number
from wpjax.io.text import check_extent, decode, read_bytes

_MISSING = r"(?i:[+-]?(nan|inf|infinity)|n/?a|null|none|#(N/A|[A-Z/0]+[!?]))"  # as spreadsheets write it
_SKIPPED = re.compile(rf'[\s,;|"]*((?!{_MISSING}([,;\t"]| *$| +[0-9]))#.*|--.*|```.*|sep=.)?')
_DATUM = re.compile(rf"{_MISSING}|[0-9]{{4}}[-/.].*")  # a missing value, or a date
_SUMMARY = re.compile(r'(?i)[\s,;|"]*(grand total|totals?|sum|average|mean)[:"]*[\s,;|]')
_SAMPLE = 200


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
        fields = ["".join(split_line(line, delimiter)[place : place + 1]) for _, line in self.lines]
        if "" in fields:
            raise self.fault(fields.index(""), f"column `{self.names[index]}` is empty", "Fill it, or remove the row.")
        return fields

    def dates(self, index: int) -> NDArray[np.float64]:
        """A column of dates, as seconds after the earliest. The year must come first: 01/02/2030 is ambiguous."""
        days = []
        for row, (_, line) in enumerate(self.lines):
            text = "".join(split_line(line, self.delimiter)[self.places[index] :][:1])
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
        alike = {unit for unit in in_any_case(written) if unit.dimension == wanted.dimension}
        try:
            unit = alike.pop() if len(alike) == 1 else units.parse(written)
        except InputError as error:
            raise InputError(f"{self.path}: in the column `{name}`, {error.cause}", error.remedy or remedy) from error
        if unit.dimension != wanted.dimension:
            raise InputError(f"{self.path}: `{written}` is the wrong kind of unit for the column `{name}`", remedy)
        return self.column(index) * unit.size + unit.offset


def _folded(name: str) -> str:
    return re.sub(r"[\s_*·.×-]", "", name.lower()).replace("µ", "mu").replace("μ", "mu")


def parse_table(text: str, path: Path) -> Table:
    """The table in `text`; `path` is for messages."""
    check_extent(text, path)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not _SKIPPED.fullmatch(line)]
    sample = [line for _, line in lines[-_SAMPLE:]]
    delimiter = delimiter_of([line for line in sample if re.search(r"(^|[\s,;|\"])[-+.]?[0-9]", line)][-20:])
    try:
        numeric = [
            [k for k, field in enumerate(split_line(line, delimiter)) if is_number(field)] for line in sample[-20:]
        ]
        leads = [columns[0] for columns in numeric if columns]
        if not leads:
            raise InputError(f"{path} has no rows of numbers", "Check that it is the right file.")
        lead, above = max(leads[::-1], key=leads.count), []
        for _, line in lines:
            if len(fields := split_line(line, delimiter)) > lead and is_number(fields[lead]):
                break
            above.append(fields)
        # First rows whose leading value is faulty, or is a name where others are numbered, are no headings.
        while above and len(above[-1]) == len(split_line(lines[len(above)][1], delimiter)):
            if not any(is_number(field) or _DATUM.fullmatch(field) for field in above[-1]):
                break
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
        values = values_of(path, lines, delimiter)
        comments = [line.lstrip("# ") for line in text.split("\n", lines[0][0] - 1)[:-1] if line.startswith("#")]
        if not above and comments and len(fields := split_line(comments[-1], delimiter)) == values.shape[1]:
            above = [fields]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}", "Check that it is the right file.") from error
    names, written = headings_of(above, values.shape[1])
    used = [k for k, name in enumerate(names) if name or not np.isnan(values[:, k]).all()]
    return Table(path, [names[k] for k in used], [written[k] for k in used], values[:, used], lines, delimiter, used)


def read_table(path: Path) -> Table:
    """The table in a file, which may be gzipped."""
    return parse_table(decode(read_bytes(path), path), path)
