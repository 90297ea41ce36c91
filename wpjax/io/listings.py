"""Main-and-observer runs from TOUGH2 and AUTOUGH2 listings, through PyTOUGH."""

import contextlib
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wpjax.errors import InputError
from wpjax.io.gener import source_name
from wpjax.io.runs import NO_MAIN, Run, Samples
from wpjax.io.text import decode, read_bytes

_HEADING = re.compile(rb"ELEM(ENT|\.)\s+SOURCE\s+INDEX")
_PRINTOUT = re.compile(rb"OUTPUT (DATA )?AFTER|TOUGH")
_TABLE = re.compile(rb"(?im)^(?=.*\bmain\b)(?=.*\benthalpy\b)")
_RULE = re.compile(rb".?(@{20}|G{20}|.?GSHORT)")
_ROW = re.compile(r"(.*?)\s*[0-9]+\s*(?:[-+]?[0-9]?\.[0-9]|\*)")


def is_listing(path: Path) -> bool:
    """Whether a file is a simulator's printout, by its name or by how it begins."""
    if not path.is_file():
        return False
    with contextlib.suppress(OSError), path.open("rb") as file:
        start = file.read(2**20).replace(b"\0", b"")
        return not _TABLE.search(start[:4096]) and (
            ".listing" in path.name.lower()[-11:] or bool(_PRINTOUT.search(start))
        )
    return False


@contextlib.contextmanager
def _plain(path: Path) -> Iterator[Path]:
    """The file, or a plain copy if it is gzipped, in UTF-16 as PowerShell redirects output, or has no line feeds."""
    with path.open("rb") as file:
        start = file.read(4096)
    if b"\n" in start and b"\0" not in start:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / "listing").write_bytes(decode(read_bytes(path), path).encode("latin-1", "replace"))
        yield copy


def _scan(plain: Path, path: Path) -> None:
    """Refuse what PyTOUGH would misread or never finish: asterisks, and a printout without all its rates."""
    inside, waiting, tables, rules = False, 0, 0, 0
    with plain.open("rb") as file:
        for number, line in enumerate(file, 1):
            rules += line[1:6] == b"EEEEE"  # three of these frame AUTOUGH2's first table
            if b"OUTPUT DATA AFTER" in line or (line[1:6] == b"EEEEE" and rules % 3 == 1):
                if waiting:
                    break
                waiting = number
            elif inside and _RULE.match(line):
                inside, waiting, tables = False, 0, tables + 1
            elif inside and b"**" in line:
                row = _ROW.match(line.decode("latin-1"))
                raise InputError(
                    f"{path}:{number}: well {row[1][-5:].strip() if row else '?'} has overflow asterisks for a number",
                    "Find out why the simulator's value overflowed, and run it again.",
                )
            elif b"SOURCE" in line and _HEADING.search(line):
                inside = True
    if not tables:
        raise InputError(
            f"{path} has no table of generation rates", "Check that the run has wells and got to a printout."
        )
    if inside or waiting:
        cause = f"{path}:{waiting or number}: this printout has no whole table of generation rates"
        raise InputError(cause, "Let the run finish, and print that table every time.")


def _key(name: str) -> str:
    """TOUGH2 prints `WP001` as `WP0 1`, and `AB 01` as `AB  1`."""
    name = name.rjust(5)
    return name[:3] + name[3:].replace(" ", "0")


def read_sources(path: Path) -> dict[str, Samples]:
    """The history of each source in a listing. One name in several blocks is one well."""
    try:
        from t2listing import t2listing
    except ImportError:
        raise InputError(
            f"{path} is a listing, and reading one needs PyTOUGH", "Install it: pip install 'wpjax[tough]'."
        ) from None
    try:
        with contextlib.ExitStack() as stack:
            _scan(plain := stack.enter_context(_plain(path)), path)
            listing = stack.enter_context(contextlib.closing(t2listing(str(plain), skip_tables=["connection"])))
            rows, headings = listing.generation.row_name, listing.generation.column_name
            wanted = [next(h for h in headings if h.lower().startswith(word)) for word in ("generation", "enthalpy")]
            histories = listing.history([("g", row, heading) for row in range(len(rows)) for heading in wanted])
    except InputError:
        raise
    except Exception as error:  # PyTOUGH raises anything, down to a bare Exception
        cause = f"{path} cannot be read as a TOUGH2 or AUTOUGH2 listing ({str(error)[:80]})"
        raise InputError(cause, "Check the file, or give the curves as a table.") from error
    sources: dict[str, Samples] = {}
    for (_, name), (time, flow), (_, enthalpy) in zip(rows, histories[::2], histories[1::2], strict=True):
        name = name.strip()
        if len(time) != len(flow) or not np.isfinite([time, flow, enthalpy]).all():
            raise InputError(f"{path}: well {name} has a value that is not a number", "Run it again.")
        # Times are printed to five digits, so the last of those that look alike is kept.
        own = np.stack([time, flow, enthalpy])[:, np.append(np.diff(time) != 0, True)]
        if (np.diff(own[0]) < 0).any():
            raise InputError(f"{path}: the times of well {name} go backwards", "Give each run a listing of its own.")
        if (other := sources.get(name)) is not None:
            flow, heat = own[1] + np.interp(own[0], *other[:2]), np.interp(own[0], other[0], other[1] * other[2])
            own = np.stack([own[0], flow, (heat + own[1] * own[2]) / np.where(flow == 0, np.inf, flow)])
        sources[name] = own
    # At time zero a well may not have been evaluated yet.
    return {name: own[:, 1:] if own.shape[1] > 1 and not own[:2, 0].any() else own for name, own in sources.items()}


def _candidates(listings: Sequence[dict[str, Samples]], scale: float) -> list[str]:
    """The sources that produce, but for those that make a full and similar rate in every run."""
    names = dict.fromkeys(name for sources in listings for name, own in sources.items() if own[1, 0] < 0)
    peaks = {name: [-sources[name][1].min() if name in sources else 0.0 for sources in listings] for name in names}
    small = max((max(each) for each in peaks.values()), default=0.0) / np.sqrt(scale)
    return [n for n, each in peaks.items() if len(each) == 1 or min(each) < max(small, max(each) / np.sqrt(scale))]


def read_listings(paths: Sequence[Path], scale: float, wells: Sequence[str] | None) -> list[Run]:
    """One run from each listing. Its main well is the one that makes far more there than it does as an observer."""
    if len(paths) > 1 and scale < 10:
        cause = f"with a scale of {scale:g}, the main well in {paths[0]} cannot be told from its observers"
        raise InputError(cause, "Give the ratio of their productivity indices as `scale`.", subject="scale")
    listings = [read_sources(path) for path in paths]
    names = _candidates(listings, scale) if wells is None else wells
    if not names:
        raise InputError(
            f"{paths[0]}: no source is a main well in one run and an observer in another", "Check `scale`."
        )
    found = []
    for sources in listings:
        keyed = {_key(name): own for name, own in sources.items()}
        codes = {
            n: _key(n) if _key(n) in keyed or wells is None else _key(source_name(n, k)) for k, n in enumerate(names)
        }
        found.append({name: keyed[code] for name, code in codes.items() if code in keyed})
    peaks = np.array([[np.abs(own[name][1]).max() if name in own else np.nan for name in names] for own in found])
    if np.isnan(peaks).any():
        run, well = np.argwhere(np.isnan(peaks))[0]
        raise InputError(f"{paths[run]}: well {names[well]} is missing", "Every run must hold every well.")
    mains = peaks > np.sqrt(scale) * peaks.min(axis=0) if len(paths) > 1 else peaks == peaks.max()
    for path, row in zip(paths, mains, strict=True):
        if row.sum() > 1:
            both = " and ".join(np.array(names)[row][:2])
            raise InputError(f"{path}: wells {both} both produce as main wells", "Give each run one main well.")
    return [
        Run(path, names[row.argmax()] if row.any() else NO_MAIN, own)
        for path, row, own in zip(paths, mains, found, strict=True)
    ]
