"""Tables as CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

# A spreadsheet would run such text as a formula, or our own reader would take its line for a comment.
_MISREAD = re.compile(r"""^(?=[\s,;|"]*[=+@＝＋＠－#-]|[\t\r]|'\W|```)""")


def guarded(text: str) -> str:
    """Text with an apostrophe before it, if it would not be taken for text without one."""
    return _MISREAD.sub("'", text)


def unguarded(text: str) -> str:
    """The text that was guarded."""
    return re.sub(r"^'(?=\W)", "", text)


def _field(value: object) -> object:
    if isinstance(value, str):
        return guarded(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    return value


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Rows of Python numbers and text. None, and a number that is not finite, are left empty."""
    stream = io.StringIO()
    for row in rows:
        fields = [_field(value) for value in row]
        # Some spreadsheets also split at these, which could start a formula in the middle of a name.
        risky = any(isinstance(field, str) and re.search(r"[;\t\r]", field) for field in fields)
        csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL).writerow(fields)
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel takes UTF-8 for a code page
