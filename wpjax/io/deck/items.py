"""What stands between a keyword and its slash: a record of items, or a run of numbers."""

import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.numbers import number

_TENS = np.array([float(10**power) for power in range(23)])  # all exact
_COMMENT = re.compile(rb"--[^\n]*")
_SPACES = bytes.maketrans(b"\n\t\f\v,dDE", b"     eee")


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


def _scan(text: bytes, kind: Any) -> NDArray[Any]:
    """The numbers in a text; or fewer, if something is not one."""
    try:
        with warnings.catch_warnings(action="ignore"):  # older NumPy warns, and stops short of the closing 0
            return np.asarray(np.fromstring(text, kind, sep=" "))
    except ValueError:
        return np.zeros(0, kind)


def _decimals(text: bytes, ends: NDArray[np.intp]) -> NDArray[np.float64] | None:
    """Plain decimals as whole numbers over powers of ten, which is exact and several times faster; or None."""
    if b"e" in text or b"n" in text or b"+" in text:
        return None
    digits = text.translate(None, b".")
    if b"-" in text and (b".-" in text or b"- " in digits):
        return None
    whole, points = _scan(digits, np.int64), np.flatnonzero(np.frombuffer(text, np.uint8) == ord("."))
    owner = np.searchsorted(ends, points)
    places = ends[owner] - points
    if len(whole) != len(ends) or max(-int(whole.min()), whole.max()) > 2**53 or places.max(initial=0) >= len(_TENS):
        return None
    values = whole.astype(np.float64)
    values[owner] /= _TENS[places]
    return values if np.diff(owner).all() else None


def parse_values(piece: bytes) -> tuple[NDArray[np.float64], NDArray[np.float64] | None] | None:
    """(values, their repeat counts if any has one), or None if something is not a number."""
    text = b" " + (_COMMENT.sub(b"", piece) if b"--" in piece else piece).translate(_SPACES) + b" 0 "
    if text.translate(None, b"0123456789.+-e* "):
        return None
    stars = None
    if b"*" in text:
        text = text.replace(b"* ", b"*nan ")
        stars, text = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("*")), text.replace(b"*", b" ")
    solid = np.frombuffer(text, np.uint8) != ord(" ")
    ends = np.flatnonzero(solid[:-1] > solid[1:])
    if (values := _decimals(text, ends)) is None:
        values = _scan(text, np.float64)
    if len(values) != len(ends) or (np.abs(values) > 1e100).any():
        return None
    if stars is None:
        return values[:-1], None
    repeated = np.searchsorted(ends, stars)
    times = values[repeated - 1]
    if not (solid[stars - 1].all() and (np.diff(repeated) > 1).all() and ((times >= 1) & (times % 1 == 0)).all()):
        return None
    counts = np.ones(len(values))
    counts[repeated], counts[repeated - 1] = times, 0
    return values[:-1], counts[:-1]
