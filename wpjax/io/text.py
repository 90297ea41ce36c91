"""Bytes and text from files as people save them. Every reader starts here."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from wpjax.errors import InputError, nearest

MOST_BYTES = 256 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = {
    "\u00a0\u2007\u2009\u202f\u3000": " ",
    "“”„«»": '"',
    "‘’": "'",
    "\u2212": "-",
    "\ufeff\u200b\u200e\u200f\u2060\x1a": "",
}
_PLAIN = str.maketrans({fancy: plain for group, plain in _TYPOGRAPHY.items() for fancy in group})


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """A file's contents, unpacked if it is gzipped."""
    try:
        if not path.exists():
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(
                f"the file {path} is not found: it does not exist", nearest(path.name, beside) + "Check the path."
            )
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file", "Name a file.")
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            too_large = path.stat().st_size > most
            data = b"" if too_large else (gzip.GzipFile(fileobj=file) if packed else file).read(most + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file", "Pack or copy it again.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}", "Check the path and its permissions.") from error
    if too_large or len(data) > most:
        raise InputError(f"{path} holds more than the limit of {most / 2**20:g} MiB", "Use a smaller file.")
    return data


def decode(data: bytes, path: Path) -> str:
    """Text in UTF-8, UTF-16 or a Western code page, with plain quotes, spaces and line ends."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive, not text", "Save it as CSV.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file", "Save it as UTF-8 text.")
    return re.sub(r"\r+\n?", "\n", plain(text))


def plain(text: str) -> str:
    """Text with what word processors put in taken out again."""
    return text.translate(_PLAIN)
