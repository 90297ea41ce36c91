"""The files of a deck: INCLUDE and PATHS."""

import os
import re
from pathlib import Path

from wpjax.errors import InputError
from wpjax.io.deck.items import Record
from wpjax.io.deck.lexer import Lexer
from wpjax.io.text import read_bytes

MOST_BYTES, MOST_BYTES_IN_ALL, MOST_DEPTH, MOST_FILES = 512 * 2**20, 2 * 2**30, 32, 10_000


def any_case(path: Path) -> Path:
    """The path as it is on disk, where that differs only in letter case, as in decks written on Windows."""
    if os.path.exists(path) or len(path.parts) > 200 or path.parent == path:  # noqa: PTH110 (this never raises)
        return path
    folder = any_case(path.parent)
    try:
        alike = sorted(other for other in folder.iterdir() if other.name.lower() == path.name.lower())
    except (OSError, ValueError):
        alike = []
    if len(alike) > 1 and folder / path.name not in alike:
        raise InputError(
            f"{path} could be {alike[0].name} or {alike[1].name}", "Write it in the case of the one meant."
        )
    return alike[0] if len(alike) == 1 else folder / path.name


class Files:
    """The files that are open, the top deck first.

    Attributes:
        read: every file that was read.
    """

    def __init__(self, top: Path, data: bytes) -> None:
        self.top, self.open, self.read = top, [Lexer(data, top)], [top]
        self.aliases: dict[str, str] = {}
        self._bytes = len(data)

    def find(self, record: Record) -> Path:
        """The file that a record names, from the top deck's folder."""

        def alias(found: re.Match[str]) -> str:
            if found[1].upper() not in self.aliases:
                raise record.fault(f"uses the alias ${found[1]}, which is not defined", "Add it to PATHS.")
            return self.aliases[found[1].upper()]

        name = re.sub(r"\$([\w-]+)", alias, record.word(0)).replace("\\", "/")
        return any_case(self.top.parent / name)

    def load(self, record: Record) -> tuple[Path, bytes]:
        """That file, and its contents."""
        path = self.find(record)
        try:
            data = read_bytes(path, MOST_BYTES)
        except InputError as error:
            remedy = error.remedy + " It is taken from the top deck's folder." * (len(self.open) > 1)
            raise record.fault(f"fails: {error.cause}", remedy) from None
        self.read.append(path)
        self._bytes += len(data)
        if len(self.read) > MOST_FILES or self._bytes > MOST_BYTES_IN_ALL:
            raise record.fault(
                f"brings the deck to {len(self.read):,} files and {self._bytes / 2**20:,.0f} MiB, "
                f"and the limits are {MOST_FILES:,} and {MOST_BYTES_IN_ALL // 2**20:,} MiB",
                "Leave out what is not grid, rock or wells.",
            )
        return path, data

    def include(self, record: Record) -> None:
        """Go on in the file that a record names."""
        if len(record.items) > 1:
            raise record.fault("names more than one file", "Put a name with spaces in quotes, and end it with `/`.")
        path, data = self.load(record)
        if any(path.samefile(lexer.path) for lexer in self.open):
            chain = " > ".join(file.name for file in (*(lexer.path for lexer in self.open), path))
            raise record.fault(f"makes a cycle: {path.name} includes itself ({chain})", "Remove one INCLUDE.")
        if len(self.open) > MOST_DEPTH:
            raise record.fault(f"is nested {len(self.open)} deep, and the limit is {MOST_DEPTH}", "Nest fewer files.")
        self.open.append(Lexer(data, path))
