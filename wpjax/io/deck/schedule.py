"""A deck's producers, as they stand at the end of its schedule."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from wpjax import units as u
from wpjax.errors import nearest
from wpjax.io.deck.contents import Contents
from wpjax.io.deck.items import Record
from wpjax.io.deck.joins import matching
from wpjax.io.unit_systems import UnitSystem
from wpjax.physics.completions import Perforations

MOST_CONNECTIONS = 1_000_000
Cell = tuple[int, int, int]


@dataclass
class _Link:
    record: Record
    is_open: bool
    scale: float = 1.0


@dataclass
class _Well:
    head: Record
    injects: bool
    is_open: bool = True
    links: dict[Cell, _Link] = field(default_factory=dict)


def _is_open(record: Record, index: int) -> bool:
    word = record.word(index, "OPEN").upper()
    if word not in ("OPEN", "SHUT", "STOP", "AUTO"):
        raise record.fault(f"has the status `{word}` as its item {index + 1}", "Give OPEN or SHUT.")
    return word == "OPEN"


def _chosen(contents: Contents, record: Record, well: _Well) -> list[_Link]:
    """The connections that items 3 to 5 pick."""
    if record.real(5, 0) > 0 or record.real(6, 0) > 0:
        cause = f"{record.keyword} by completion number is not supported"
        contents.waive(record.keyword, record.place, cause, "By i, j and layer it is. ")
    wanted = [record.real(k, 0) for k in (2, 3, 4)]
    return [
        link
        for cell, link in well.links.items()
        if all(want <= 0 or want == index + 1 for want, index in zip(wanted, cell, strict=True))
    ]


def _follow(contents: Contents, record: Record, well: _Well, shape: Cell) -> None:
    if record.keyword == "COMPDAT":
        i, j = (record.whole(k + 1, shape[k], well.head.whole(k + 2, shape[k])) for k in (0, 1))
        first, last = record.whole(3, shape[2]), record.whole(4, shape[2])
        if first > last:
            raise record.fault(f"has layers that run from {first} back to {last}")
        well.links |= {(i - 1, j - 1, k): _Link(record, _is_open(record, 5)) for k in range(first - 1, last)}
    elif record.keyword == "WELOPEN" and any(record.items[2:]):
        for link in _chosen(contents, record, well):
            link.is_open = _is_open(record, 1)
    elif record.keyword == "WELOPEN":
        well.is_open = _is_open(record, 1)
    elif record.keyword == "WPIMULT":
        if not record.real(1, 1.0) > 0:
            raise record.fault(f"has the multiplier {record.word(1)}", "Give one above zero.")
        for link in _chosen(contents, record, well):
            link.scale *= record.real(1, 1.0)
    else:
        well.injects = record.keyword.startswith("WCONINJ")
        well.is_open = well.injects or _is_open(record, 1)


def _row(contents: Contents, link: _Link, system: UnitSystem) -> tuple[float, ...]:
    """(axis, factor, rw, kh, skin, radius, scale) of a connection, with zero for what is to be computed."""
    record = link.record
    axis = record.word(12, "Z").upper()
    if axis not in ("X", "Y", "Z"):
        raise record.fault(f"has the direction `{axis}`", "Give X, Y or Z.")
    if record.real(11, 0) != 0:
        contents.waive(
            "DFACTOR", record.place, "the D-factor in COMPDAT is not supported", "A well takes `turbulence`. "
        )
    factor, diameter, kh, radius = (max(record.real(k, 0), 0.0) for k in (7, 8, 9, 13))
    notice = f"{record.place}: COMPDAT gives no diameter and no connection factor, so 1 ft is assumed."
    if not diameter and not factor and notice not in contents.notices[-1:]:
        contents.notices.append(notice)
    rw, kh = (diameter * system.length or u.ft) / 2, kh * u.md * system.length
    factor, radius = factor * system.transmissibility, radius * system.length
    return "XYZ".index(axis), factor, rw, kh, record.real(10, 0), radius, link.scale


def producers(
    contents: Contents, system: UnitSystem, active: NDArray[np.bool_]
) -> tuple[tuple[str, ...], Perforations]:
    """The names and the open connections of the wells that produce. `active` is (nx, ny, nz)."""
    wells: dict[str, _Well] = {}
    nx, ny, nz = active.shape
    for record in contents.schedule:
        name = record.word(0)
        if record.keyword == "WELSPECS":
            wells.setdefault(name, _Well(record, record.word(5, "").upper().startswith("WAT"))).head = record
            continue
        if not (meant := matching(name, wells)) and not name.endswith("*"):
            remedy = nearest(name, wells) + "Put it in WELSPECS first. Well lists are not supported."
            raise record.fault(f"names the well `{name}`, which is not defined", remedy)
        for name in meant:
            _follow(contents, record, wells[name], (nx, ny, nz))
            if len(wells) * len(wells[name].links) > MOST_CONNECTIONS:
                cause = f"gives one of {len(wells):,} wells {len(wells[name].links):,} connections"
                raise record.fault(cause, f"The limit for the product of the two is {MOST_CONNECTIONS:,}.")
    kept: dict[str, dict[Cell, _Link]] = {}
    left: dict[str, list[str]] = {}
    for name, well in wells.items():
        links = {cell: link for cell, link in well.links.items() if link.is_open}
        found = {cell: link for cell, link in links.items() if active[cell]}
        why = "are injectors" if well.injects else "" if well.is_open else "are shut at the end of the schedule"
        if why := why or ("" if found else "have no open connection to an active cell"):
            left.setdefault(f"are left out, as they {why}", []).append(name)
            continue
        kept[name] = found
        if len(found) < len(links):
            left.setdefault("have connections to inactive cells, which are left out", []).append(name)
    contents.notices += [f"{contents.path}: these wells {why}: {', '.join(names)}." for why, names in left.items()]
    width = max(map(len, kept.values()), default=1)
    cell, table = np.zeros((len(kept), width, 3), np.int32), np.zeros((len(kept), width, 7))
    for number, links in enumerate(kept.values()):
        rows = [_row(contents, link, system) for link in links.values()]
        cell[number], table[number] = next(iter(links)), (*rows[0][:-1], 0.0)
        cell[number, : len(links)], table[number, : len(links)] = list(links), rows
    return tuple(kept), Perforations(cell, table[..., 0].astype(np.int32), *np.moveaxis(table[..., 1:], -1, 0))
