"""Bytes and text from files as people save them. Every reader starts here."""

import codecs
import glob
import gzip
import re
import zlib
from pathlib import Path

from wpjax.errors import InputError, nearest
from wpjax.io.workbook import sheet_text, split_sheet

MOST_BYTES = 256 * 2**20
MOST_LINES, MOST_FIELDS = 6_000_000, 25_000_000
ARCHIVE = b"PK\x03\x04"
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
_FULL_WIDTH = {chr(ord(char) + 0xFEE0): char for char in "0123456789.+-=()"}
_PLAIN = str.maketrans(_FULL_WIDTH | {fancy: plain for group, plain in _TYPOGRAPHY.items() for fancy in group})


def _size(count: float) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.4g} MiB"


def matching_files(path: Path) -> list[Path]:
    """The files that a name with `*` or `?` stands for, in natural order; or else the one file."""
    if not re.search(r"[*?]", str(path)):
        return [path]
    found = glob.glob(str(path).replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    if not found:
        raise InputError(f"no file matches {path}", "Check the pattern.")
    found.sort(key=lambda name: [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))])
    return [Path(name) for name in found]


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """A file's contents, unpacked if it is gzipped. A workbook's name may be followed by `#` and a sheet."""
    path = split_sheet(path)[0]

    def refuse(holds: str) -> InputError:
        return InputError(f"{path} {holds}, more than the limit of {_size(most)}", "Use a smaller file.")

    try:
        if not path.exists():
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            raise InputError(
                f"the file {path} is not found: it does not exist", nearest(path.name, beside) + "Check the path."
            )
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file", "Name a file.")
        if (size := path.stat().st_size) > most:
            raise refuse(f"holds {_size(size)}")
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(most + 1)
            if len(data) > most:  # a gzip states its size only modulo 4 GiB, so the rest is judged by what was read
                raise refuse(f"unpacks to about {_size(len(data) * max(1, size / file.tell()))}")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file", "Pack or copy it again.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}", "Check the path and its permissions.") from error
    return data


def _mixed(data: bytes) -> str:
    """A Western code page; or UTF-8 into which a few of its characters have been pasted."""
    sound = data.decode(errors="ignore")
    if len(sound) - len(sound.encode("ascii", "ignore")) < len(data) - len(sound.encode()):
        return data.decode("cp1252", errors="replace")
    stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(stray)


def decode(data: bytes, path: Path) -> str:
    """Text in UTF-8, UTF-16 or a Western code page, or a workbook's sheet, with plain quotes, spaces and line ends."""
    if data.startswith(ARCHIVE):
        return plain(sheet_text(data, path))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old .xls workbook, or one with a password", "Save it as plain .xlsx or CSV.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _mixed(data)
    if "\0" in text:
        raise InputError(f"{path} is not a text file", "Save it as UTF-8 text.")
    return plain(re.sub(r"\r+\n?", "\n", text) if "\r" in text else text)


def check_extent(text: str, path: Path) -> None:
    """Refuse a table that fits the limit on bytes but, once split up, would not fit in memory."""
    count, what, most = text.count("\n"), "lines", MOST_LINES
    if count <= most and len(text) > MOST_FIELDS:
        import numpy as np

        count, what, most = 0, "values", MOST_FIELDS
        for start in range(0, len(text), 2**22):
            codes = np.frombuffer(text[start : start + 2**22 + 1].encode(errors="replace"), np.uint8)
            blank = codes <= ord(" ")
            marks = (codes == ord(",")) | (codes == ord(";")) | (codes == ord("|")) | (codes == ord("\t"))
            count += int(np.count_nonzero(marks[1:] | (blank[1:] & ~(blank | marks)[:-1])))
    if count > most:
        raise InputError(
            f"{path} has {count:,} {what}, and the limit for a table is {most:,}",
            "Leave out what is not needed, or save a map as .npy.",
        )


def plain(text: str) -> str:
    """Text with what word processors put in taken out again."""
    return text if text.isascii() and "\x1a" not in text else text.translate(_PLAIN)
