"""A sheet of an .xlsx workbook as tab-separated text, so that the one table reader serves it too."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from wpjax.errors import InputError, nearest
from wpjax.io.numbers import is_number

MOST_BYTES = 128 * 2**20
MOST_CELLS = 20_000_000
_MOST_ROWS, _MOST_PARTS = 2**20, 10_000  # the first is the format's own
_SHEET = re.compile(r"(?i)(.*\.xls[xm])#(.+)")
_UNCALCULATED = re.compile(rb'<c r="(\w{1,10})"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet in a name like `gas.xlsx#Sample 7`."""
    found = _SHEET.fullmatch(path.name)
    return (path.with_name(found[1]), found[2]) if found else (path, None)


def _unpacked(data: bytes, path: Path) -> io.BytesIO:
    """The archive's XML, stored. An archive can understate its sizes, so no part is read past what it states."""
    whole = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(whole, "w") as stored:
        parts = [part for part in packed.infolist() if part.filename.lower().endswith((".xml", ".rels"))]
        if (size := sum(part.file_size for part in parts)) > MOST_BYTES:
            cause = f"{path} unpacks to {size / 2**20:,.0f} MiB, and the limit is {MOST_BYTES // 2**20} MiB"
            raise InputError(cause, "Save the sheet as CSV.")
        if len(parts) > _MOST_PARTS or not any(part.filename.endswith("workbook.xml") for part in parts):
            raise InputError(f"{path} is an archive, but no .xlsx workbook", "Unpack it, or save it as .xlsx or CSV.")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with packed.open(part) as stream:
                xml = stream.read(part.file_size)
            if b"<!ENTITY" in xml.replace(b"\0", b""):  # no workbook has any, and they can swell without bound
                raise zipfile.BadZipFile
            if b"</f>" in xml and (formula := _UNCALCULATED.search(xml)):
                cause = f"{path} has a formula with no value, in cell {formula[1].decode()}"
                raise InputError(cause, "Open it in a spreadsheet and save it, which calculates its formulas.")
            stored.writestr(part.filename, xml)
    return whole


def _field(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value)
        return text + "0" * (text[-4:-3] == "." and "e" not in text)  # 1.234 could be taken for thousands
    if isinstance(value, datetime.date):
        return value.isoformat()
    text = " ".join(str(value).replace('"', "'").split())
    return f'"{text}"' if re.search(r"[ ,;|]", text) else text


def _rows(sheet: Any, path: Path) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows, cells = list[list[str]](), 0
    for values in sheet.iter_rows(values_only=True):
        if (cells := cells + len(values)) > MOST_CELLS or len(rows) == _MOST_ROWS:
            cause = f"the sheet `{sheet.title}` of {path} spans more than the limit of {MOST_CELLS:,} cells"
            raise InputError(f"{cause} or {_MOST_ROWS:,} rows", "Clear what is unused, or save the table as CSV.")
        rows.append("\t".join(map(_field, values)).rstrip("\t").split("\t"))
    return rows


def _chosen(sheets: list[Any], wanted: str | None, path: Path) -> list[list[str]]:
    if wanted is not None:
        titles = [sheet.title for sheet in sheets]
        if named := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]:
            return _rows(named[0], path)
        raise InputError(
            f"{path} has no sheet `{wanted}`", nearest(wanted, titles) + f"Its sheets are: {', '.join(titles[:12])}."
        )
    filled: dict[str, list[list[str]]] = {}
    for sheet in sheets:
        rows = _rows(sheet, path) if sheet.sheet_state == "visible" else []
        if any(is_number(field.strip('"')) for row in rows for field in row):
            filled[sheet.title] = rows
        if len(filled) > 1:
            first, second = filled
            raise InputError(
                f"{path} has numbers on more than one sheet, such as `{first}` and `{second}`",
                f'Name one after the file, like "{path.name}#{first}".',
            )
    return next(iter(filled.values()), [])


def sheet_text(data: bytes, path: Path) -> str:
    """The sheet that `path` names, or else the only visible one with numbers. Each row keeps its number as a line."""
    file, wanted = split_sheet(path)
    try:
        whole = _unpacked(data, file)
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            book = openpyxl.load_workbook(whole, read_only=True, data_only=True, keep_links=False)
            rows = _chosen(list(book.worksheets), wanted, file)
    except (InputError, ImportError):
        raise
    except Exception as error:  # zipfile and openpyxl pass on whatever their parsers raise
        raise InputError(f"{file} is a damaged workbook", "Save it again, as .xlsx or CSV.") from error
    width = max(map(len, rows), default=0)
    if width * sum(map(any, rows)) > MOST_CELLS:
        raise InputError(f"{file} spans more than the limit of {MOST_CELLS:,} cells", "Clear what is unused.")
    return "\n".join("\t".join(row + [""] * (width - len(row))) if any(row) else "" for row in rows)
