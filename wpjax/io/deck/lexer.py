"""One keyword file as keywords, records and arrays. It stays in bytes, and arrays are read a piece at a time."""

import math
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.numbers import number
from wpjax.io.text import decode

MOST_ITEMS = 100_000
_PIECE = 2**18
_WORD = rb"[A-Za-z][A-Za-z0-9_]*+(?:[-+](?!-)[A-Za-z0-9_]*+)*+"
_BLANK = re.compile(rb"(?:\s++|--[^\n]*+)*+")
_BETWEEN = re.compile(rb"(?:\s++|(?:--|/)[^\n]*+)*+")
_KEYWORD = re.compile(rb"(" + _WORD + rb")(?=[\s/]|--|\Z)")
_ALONE = re.compile(rb"\n[ \t]*+(" + _WORD + rb")[ \t]*+(?=\n|--|\Z)")
_LEADING = re.compile(rb"\n[ \t]*+(" + _WORD + rb")(?=[\s/]|--|\Z)")
_ITEM = re.compile(rb"""(?:([0-9]++)\*)?(?:'([^'\n]*+)'|"([^"\n]*+)"|((?:(?!--)[^\s/'"])*+))""")
_PATH = re.compile(rb"""'([^'\n]*+)'|"([^"\n]*+)"|(\S++)""")
_COMMENT = re.compile(rb"--[^\n]*")
_VALUE = re.compile(rb"[1-9][0-9]*\*|([1-9][0-9]*\*)?[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?")
_SPACES = bytes.maketrans(b"\n\t\f\v,dDE", b"     eee")


def plain_bytes(data: bytes, path: Path) -> bytes:
    """A file's text in UTF-8 with plain line ends. Only what is not ASCII is decoded, which spares a large file."""
    if b"\0" in data or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return decode(data, path).encode()
    if not data.isascii():
        data = re.sub(rb"[\x80-\xff]+", lambda run: decode(b" " + run[0], path)[1:].encode(), data)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\x1a", b" ")


@dataclass(frozen=True)
class Record:
    """The items before a slash. None is one that is left to its default."""

    keyword: str
    place: str
    items: list[str | None]

    def fault(
        self, cause: str, remedy: str = "Correct the record, and check that the one before it ends in `/`."
    ) -> InputError:
        """An error in this record."""
        return InputError(f"{self.place}: {self.keyword} {cause}", remedy)

    def given(self, index: int) -> bool:
        """Whether an item, counted from 0, is there."""
        return index < len(self.items) and self.items[index] is not None

    def word(self, index: int, default: str | None = None) -> str:
        """An item as text."""
        found = self.items[index] if self.given(index) else default
        if found is None:
            raise self.fault(f"lacks its item {index + 1}")
        return found

    def real(self, index: int, default: float | None = None) -> float:
        """An item as a number."""
        if default is not None and not self.given(index):
            return default
        word = self.word(index)
        value = math.nan if "," in word else number(word, ".")
        if not abs(value) < 1e100:
            raise self.fault(f"needs a number as its item {index + 1}, not `{word[:40]}`")
        return value

    def whole(self, index: int, most: int, default: int | None = None) -> int:
        """An item from 1 to `most`. Zero or less asks for the default, if there is one."""
        value = self.real(index, default)
        if default is not None and value <= 0:
            return default
        if value % 1 or not 1 <= value <= most:
            raise self.fault(
                f"has {value:.12g} as its item {index + 1}, which must be a whole number from 1 to {most:,}"
            )
        return int(value)


class Lexer:
    """A place in a file. `keyword` is the last one read, and `start` says where that stands."""

    def __init__(self, data: bytes, path: Path) -> None:
        self.data, self.path, self.at = b"\n" + plain_bytes(data, path), path, 0
        self.keyword, self.start, self._counted = "", f"{path}:1", (0, 0)

    def place(self, at: int) -> str:
        """`file:line`."""
        since, line = self._counted if at >= self._counted[0] else (0, 0)
        self._counted = (at, line + self.data.count(b"\n", since, at))
        return f"{self.path}:{self._counted[1]}"

    def _past(self, pattern: re.Pattern[bytes]) -> bytes:
        found = pattern.match(self.data, self.at)
        self.at = found.end() if found else self.at
        return self.data[self.at : self.at + 1]

    def _line_end(self, at: int) -> int:
        return end if (end := self.data.find(b"\n", at)) >= 0 else len(self.data)

    def next_keyword(self) -> str | None:
        """The next keyword in capitals, or None at the end. Spare slashes are passed over."""
        if not self._past(_BETWEEN):
            return None
        if not (found := _KEYWORD.match(self.data, self.at)):
            text = self.data[self.at : self.at + 40].split(b"\n")[0].decode(errors="replace").strip()
            raise InputError(
                f"{self.place(self.at)}: `{text}` stands where a keyword should",
                f"Look for a `/` too many in {self.keyword}, or start a comment with `--`."
                if self.keyword
                else "A deck is made of keywords, such as SPECGRID, each followed by its data and a `/`.",
            )
        self.keyword, self.start, self.at = found[1].decode().upper(), self.place(self.at), found.end()
        return self.keyword

    def skip(self, wanted: frozenset[str] = frozenset()) -> None:
        """Pass over data of unknown form: to a word alone on its line, or one of `wanted` at the start of a line."""
        for found in _LEADING.finditer(self.data, self.at):
            if found[1].decode().upper() in wanted or _ALONE.match(self.data, found.start()):
                self.at = found.start()
                return
        self.at = len(self.data)

    def skip_line(self, *, following: bool = False) -> None:
        """Pass over the rest of this line; or if that is blank and `following` is set, over the next."""
        end = self._line_end(self.at)
        blank = not self.data[self.at : end].split(b"--")[0].strip()
        self.at = self._line_end(end + 1) if following and blank else end

    def has_numbers(self) -> bool:
        """Whether a number comes next."""
        return (first := self._past(_BLANK)) != b"" and first in b"0123456789+-."

    def has_record(self) -> bool:
        """Whether anything but a keyword comes next."""
        return (first := self._past(_BLANK)) != b"" and not first.isalpha()

    def _unended(self, before: str = "the end of the file") -> InputError:
        return InputError(
            f"{self.start}: {self.keyword} has no closing slash before {before}", "End its data with `/`."
        )

    def record(self, *, path: bool = False) -> Record:
        """The next record. What follows its slash on the line is a comment. A `path` may hold slashes, unquoted."""
        items: list[str | None] = []
        self._past(_BLANK)
        place = self.place(self.at)
        while (first := self._past(_BLANK)) != b"/" or (path and self.data[self.at + 1 : self.at + 2].strip()):
            if not first:
                raise self._unended()
            if path and (found := _PATH.match(self.data, self.at)):
                count, text = 1, found[1] or found[2] or (found[3] or b"").removesuffix(b"/")
                self.at = found.end() - (found[3] or b"").endswith(b"/")
                path = self.data[self.at : self.at + 1] != b"/" and self.keyword == "PATHS" and not items
            elif (found := _ITEM.match(self.data, self.at)) and found[0]:
                count, text = int((found[1] or b"1")[:18]), found[2] or found[3] or (found[4] or b"").strip(b",")
                count, self.at = count * bool(found[0].strip(b",")), found.end()
                text = b"" if found[4] == b"*" and items else text
            else:
                raise InputError(f"{self.place(self.at)}: a quote in {self.keyword} is not closed", "Close it.")
            if len(items) + count > MOST_ITEMS:
                cause = f"has a record of {len(items) + count:,} items, and the limit is {MOST_ITEMS:,}"
                raise InputError(f"{place}: {self.keyword} {cause}", "Check its repeat counts and its closing slash.")
            items += [text.decode(errors="replace").strip() or None] * count
        self.at = self._line_end(self.at)
        return Record(self.keyword, place, items)

    def records(self) -> list[Record]:
        """The records up to an empty one."""
        found = []
        while (record := self.record(path=self.keyword == "PATHS")).items:
            found.append(record)
        return found

    def numbers(self, most: int, why: str) -> NDArray[np.float64]:
        """The numbers up to a slash, with NaN for defaults. `why` says what sets the limit of `most`."""
        data, end = self.data, self.data.find(b"/", self.at)
        while end >= 0 and data.find(b"--", max(data.rfind(b"\n", self.at, end), self.at), end) >= 0:
            end = data.find(b"/", self._line_end(end))
        parts, total, at, stop = [], 0.0, self.at, len(data) if end < 0 else end
        while at < stop:
            cut = min(self._line_end(at + _PIECE), stop)
            values, counts = _parse(data[at:cut]) or self._refuse(at, cut)
            total += len(values) if counts is None else counts.sum()
            if total <= most:
                parts.append(values if counts is None else np.repeat(values, counts.astype(np.intp)))
            at = cut
        if end < 0:
            raise self._unended()
        if total > most:
            cause = f"{self.start}: {self.keyword} has {total:,.0f} values, and the limit is {most:,}: {why}"
            raise InputError(cause, "Check its repeat counts, and that its numbers have decimal points, not commas.")
        self.at = self._line_end(end)
        return np.concatenate(parts) if parts else np.zeros(0)

    def _refuse(self, at: int, cut: int) -> tuple[NDArray[np.float64], None]:
        for found in re.compile(rb"--[^\n]*|((?:(?!--)[^\s,])++)").finditer(self.data, at, cut):
            word = found[1]
            if word and not (len(word) < 400 and _VALUE.fullmatch(word) and _parse(word)):
                text, line = word[:40].decode(errors="replace"), self.data.rfind(b"\n", 0, found.start())
                if _ALONE.match(self.data, line) and text.lower() not in ("nan", "inf"):
                    raise self._unended(text)
                cause = f"{self.place(found.start())}: `{text}` in {self.keyword} is not a number"
                raise InputError(cause, "Write a number like 0.25 or 12*0.25, and end the data with `/`.")
        raise InputError(f"{self.start}: {self.keyword} holds something other than numbers", "Correct it.")


def _parse(piece: bytes) -> tuple[NDArray[np.float64], NDArray[np.float64] | None] | None:
    """(values, their repeat counts if any has one), or None if something is not a number."""
    text = b" " + (_COMMENT.sub(b"", piece) if b"--" in piece else piece).translate(_SPACES) + b" 0"
    if text.translate(None, b"0123456789.+-e* "):
        return None
    stars = None
    if b"*" in text:
        text = text.replace(b"* ", b"*nan ")
        stars, text = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("*")), text.replace(b"*", b" ")
    solid = np.frombuffer(text, np.uint8) != ord(" ")
    starts = solid[1:] > solid[:-1]
    try:
        with warnings.catch_warnings(action="ignore"):  # older NumPy warns, and stops short of the closing 0
            values = np.fromstring(text, sep=" ")
    except ValueError:
        return None
    if len(values) != np.count_nonzero(starts) or (np.abs(values) > 1e100).any():
        return None
    if stars is None:
        return values[:-1], None
    repeated = np.searchsorted(np.flatnonzero(starts), stars)
    times = values[repeated - 1]
    if not (solid[stars - 1].all() and (np.diff(repeated) > 1).all() and ((times >= 1) & (times % 1 == 0)).all()):
        return None
    counts = np.ones(len(values))
    counts[repeated], counts[repeated - 1] = times, 0
    return values[:-1], counts[:-1]
