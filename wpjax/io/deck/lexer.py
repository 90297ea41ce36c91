"""One keyword file as keywords, records and arrays. It stays in bytes, and arrays are read a piece at a time."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.deck.items import Record, parse_values
from wpjax.io.text import decode

MOST_ITEMS = 100_000
_PIECE = 2**18
_WORD = rb"[A-Za-z][A-Za-z0-9_]*+(?:[-+](?!-)[A-Za-z0-9_]*+)*+"
_BLANK = re.compile(rb"(?:\s++|--[^\n]*+)*+")
_NUMBER_NEXT = re.compile(_BLANK.pattern + rb"[0-9+.-]")
_BETWEEN = re.compile(rb"(?:\s++|(?:--|/)[^\n]*+)*+")
_KEYWORD = re.compile(rb"(" + _WORD + rb")(?=[\s/]|--|\Z)")
_ALONE = re.compile(rb"\n[ \t]*+(" + _WORD + rb")[ \t]*+(?=\n|--|\Z)")
_LEADING = re.compile(rb"\n[ \t]*+(" + _WORD + rb")(?=[\s/]|--|\Z)")
_ITEM = re.compile(rb"""(?:([0-9]++)\*)?(?:'([^'\n]*+)'|"([^"\n]*+)"|((?:(?!--)[^\s/'"])*+))""")
_PATH = re.compile(rb"""'([^'\n]*+)'|"([^"\n]*+)"|(\S++)""")
_VALUE = re.compile(rb"[1-9][0-9]*\*|([1-9][0-9]*\*)?[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?")


def plain_bytes(data: bytes, path: Path) -> bytes:
    """A file's text in UTF-8 with plain line ends. Only what is not ASCII is decoded, which spares a large file."""
    if b"\0" in data or data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return decode(data, path).encode()
    if not data.isascii():
        data = re.sub(rb"[\x80-\xff]+", lambda run: decode(b" " + run[0], path)[1:].encode(), data)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\x1a", b" ")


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
        return _NUMBER_NEXT.match(self.data, self.at) is not None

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
            values, counts = parse_values(data[at:cut]) or self._refuse(at, cut)
            total += len(values) if counts is None else counts.sum()
            if total <= most:
                parts.append(values if counts is None else np.repeat(values, counts.astype(np.intp)))
            at = cut
        if end < 0:
            raise self._unended()
        if total > most:
            cause = f"{self.start}: {self.keyword} has {total:,.0f} values, and the limit is {most:,}: {why}"
            remedy = "Check its repeat counts, and that its numbers have decimal points, not commas."
            raise InputError(cause, remedy, subject="count")
        self.at = self._line_end(end)
        return np.concatenate(parts) if parts else np.zeros(0)

    def _refuse(self, at: int, cut: int) -> tuple[NDArray[np.float64], None]:
        for found in re.compile(rb"--[^\n]*|((?:(?!--)[^\s,])++)").finditer(self.data, at, cut):
            word = found[1]
            if word and not (len(word) < 400 and _VALUE.fullmatch(word) and parse_values(word)):
                text, line = word[:40].decode(errors="replace"), self.data.rfind(b"\n", 0, found.start())
                if _ALONE.match(self.data, line) and text.lower() not in ("nan", "inf"):
                    raise self._unended(text)
                cause = f"{self.place(found.start())}: `{text}` in {self.keyword} is not a number"
                raise InputError(cause, "Write a number like 0.25 or 12*0.25, and end the data with `/`.")
        raise InputError(f"{self.start}: {self.keyword} holds something other than numbers", "Correct it.")
