"""Numbers as spreadsheets write them: with a decimal point or a decimal comma, and perhaps in groups of three."""

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eEdD][+-]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([ '{other}][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}


def number(field: str, mark: str) -> float:
    """The value of a field whose decimal mark is `mark`, or NaN if it is not a finite number."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(field):
        field = re.sub(rf"[ '{other}]", "", field)
    text = field.replace(mark, ".")
    if other in field or not _PLAIN.fullmatch(text):
        return math.nan
    value = float(text.lower().replace("d", "e"))
    return value if math.isfinite(value) else math.nan


def is_number(field: str) -> bool:
    """Whether a field is a number with either decimal mark."""
    return not (math.isnan(number(field, ".")) and math.isnan(number(field, ",")))


def decimal_mark(fields: Iterable[str]) -> str | None:
    """The mark that a table's fields use, or None if its only commas are like that in 1,234."""
    votes, doubtful = {".": 0, ",": 0}, False
    for field in fields:
        readable = [mark for mark in votes if not math.isnan(number(field, mark))]
        if len(readable) == 1:
            votes[readable[0]] += 1
        doubtful |= len(readable) == 2 and "," in field
    if not any(votes.values()):
        return None if doubtful else "."
    return "," if votes[","] > votes["."] else "."
