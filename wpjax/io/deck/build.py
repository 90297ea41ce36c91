"""A deck as a grid, its rock, and on request its wells and its gas."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpjax import units as u
from wpjax.errors import InputError
from wpjax.io.deck import binary, keywords
from wpjax.io.deck.arrays import Arrays, Values, cell_name
from wpjax.io.deck.contents import Contents
from wpjax.io.deck.gas import DryGas, dry_gas
from wpjax.io.deck.includes import MOST_BYTES
from wpjax.io.deck.joins import Mask, joins, multiplier
from wpjax.io.deck.reader import Reader
from wpjax.io.deck.schedule import producers
from wpjax.io.deck.shapes import cells_of
from wpjax.io.deck.units import map_axes, system_of
from wpjax.io.text import read_bytes
from wpjax.io.unit_systems import UnitSystem
from wpjax.physics.completions import Perforations
from wpjax.physics.corners import assemble
from wpjax.physics.grid import Mesh, Rock

_ROCK = {"PERMX": (u.md, 1e9), "PERMY": (u.md, 1e9), "PERMZ": (u.md, 1e9), "PORO": (1.0, 1.0), "NTG": (1.0, 1.0)}


@dataclass(frozen=True)
class Deck:
    """What `read_deck` found.

    Attributes:
        grid: to pass to `discretise`, like any other.
        rock: in SI. What the deck lacks is None, so without PERMX or PORO it must be completed first.
        arrays: every array of the cells by name, (nx, ny, nz), after all edits and in the deck's own units.
        well_names, perforations: of its producers, if they were asked for; see `complete`.
        gas: its PVDG, if that was asked for.
        taken, left, ignored: the keywords that were used, that are of no concern, and that were waived.
        notices: sentences on what was assumed, replaced or left out.
        files: all that were read.
    """

    grid: Mesh
    rock: Rock
    arrays: Mapping[str, NDArray[np.float64]]
    well_names: tuple[str, ...]
    perforations: Perforations | None
    gas: DryGas | None
    taken: tuple[str, ...]
    left: tuple[str, ...]
    ignored: tuple[str, ...]
    notices: tuple[str, ...]
    files: tuple[Path, ...]

    def array(self, name: str) -> NDArray[np.float64]:
        """One of `arrays`, in any letter case."""
        return self.arrays[name.upper()]


def read_deck(
    path: str | Path, *, ignore: Collection[str] = (), units: str | None = None, wells: bool = False, gas: bool = False
) -> Deck:
    """Read a .DATA deck, a GRDECL file, or an EGRID file with its INIT.

    Args:
        path: of the top file, gzipped or not.
        ignore: keywords to go on without. Any other that would change the model and is not supported is an error.
        units: "field" or "metric", for a file that does not say.
        wells: take the producers from WELSPECS and COMPDAT.
        gas: take PVDG.

    Raises:
        InputError: with the file and the line at fault.
    """
    contents = Contents(Path(path), [ignore] if isinstance(ignore, str) else ignore)
    data, stored = read_bytes(contents.path, MOST_BYTES), None
    if binary.is_binary(data):
        stored = binary.take_run(contents, data)
    else:
        reader = Reader(contents, data, wells=wells)
        del data
        reader.run()
    if (grid := contents.grid) is None:
        raise InputError(f"{path} has no DIMENS or SPECGRID", "Give a deck, a GRDECL file or an EGRID file.")
    system = system_of(contents, units)
    with np.errstate(all="ignore"):
        mesh, rock = _model(contents, grid, system, stored if "TRANX" in grid.values else None, stored is not None)
    names, perforations = producers(contents, system, np.asarray(mesh.active)) if wells else ((), None)
    table = dry_gas(contents, system) if gas else None
    for name in [name for name in contents.taken if name in ("PVDG", "STCOND") and not gas]:
        contents.left[name] = contents.taken.pop(name)
    if "ROCK" in contents.left:
        contents.notices.append(f"{path}: ROCK is not applied, so pore volume is that at its reference pressure.")
    if unused := sorted(contents.ignore - contents.waived.keys()):
        contents.notices.append(f"{path} has no {', '.join(unused)} to ignore.")
    return Deck(
        mesh,
        rock,
        {name: values.T for name, values in (contents.earlier | grid.values).items()},
        names,
        perforations,
        table,
        tuple(contents.taken),
        tuple(name for name in contents.left if name not in contents.taken),
        tuple(contents.waived),
        tuple(dict.fromkeys(contents.notices)),
        tuple(dict.fromkeys(contents.files)),
    )


def _checked(grid: Arrays, name: str, used: Mask) -> Values:
    """A rock array in SI, with zero in the cells that are not used."""
    values, (unit, most) = grid.values[name], _ROCK[name]
    if (faulty := used & ~((values >= 0) & (values <= most * (1 + 1e-6)))).any():
        bad, place = values[faulty][0], f"in the active cell {cell_name(faulty)}"
        if np.isnan(bad):
            raise InputError(f"{grid.places[name]}: {name} has no value {place}", "Give every active cell one.")
        remedy = "Give a fraction from 0 to 1." if most == 1 else "Give from 0 to 1e9 md."
        raise InputError(f"{grid.places[name]}: {name} is {bad:g} {place}", remedy)
    return np.where(used, np.minimum(values, most) * unit, 0.0)


def _least_pores(contents: Contents, system: UnitSystem) -> float:
    record = contents.settings.get("MINPV") or contents.settings.get("MINPORV")
    if record and contents.grid and "PORO" not in contents.grid.values:
        contents.waive(record.keyword, record.place, f"{record.keyword} cannot be applied without PORO")
    return (record.real(0, 1e-6) if record else 1e-6) * system.liquid


def _model(
    contents: Contents, grid: Arrays, system: UnitSystem, stored: binary.Entries | None, from_run: bool
) -> tuple[Mesh, Rock]:
    """`stored` is given if the transmissibilities are an INIT file's."""
    flags = grid.values.get("ACTNUM", np.ones(grid.shape[::-1]))
    if (faulty := ~np.isin(flags, (0, 1, 2, 3))).any():
        cause = f"{grid.places['ACTNUM']}: ACTNUM is {flags[faulty][0]:g} in cell {cell_name(faulty)}"
        raise InputError(cause, "Give 1 for an active cell and 0 for an inactive one.")
    cells, pillars = cells_of(contents, grid, flags > 0, system.grid)
    volume = np.abs(cells.volume)
    if (faulty := (flags > 0) & ~(volume < 1e18)).any():
        raise InputError(f"{contents.path}: cell {cell_name(faulty)} has no sensible size", "Check COORD and ZCORN.")
    solid = (flags > 0) & (volume > 1e-9) & (cells.size > 0).all(axis=0)
    maps: dict[str, Values] = {name: _checked(grid, name, solid) for name in ("PORO", "NTG") if name in grid.values}
    plain, scale = volume * maps.get("PORO", 1.0) * maps.get("NTG", 1.0), multiplier(contents, grid, "MULTPV", solid)
    if from_run and "PORV" in grid.values:
        scale = np.where(plain > 0, grid.values["PORV"] * system.liquid / plain, 0.0)
    pores: Any = 1.0 if scale is None else np.where(solid, scale, 0.0)
    small = (flags > 0) & ~(solid & (plain * pores >= max(_least_pores(contents, system), 1e-30)))
    active = solid & ~small
    if not active.any():
        raise InputError(f"{contents.path} has no active cell", "Check ACTNUM, PORO, MINPV and the cells' sizes.")
    maps |= {name: _checked(grid, name, active) for name in _ROCK if name.startswith("PERM") and name in grid.values}
    for name in ("PERMY", "PERMZ")[: 1 + (grid.shape[2] > 1)]:
        if "PERMX" in maps and name not in maps:
            contents.notices.append(f"{contents.path} has no {name}, so it is assumed equal to PERMX.")
    contents.taken |= dict.fromkeys(sorted(keywords.ARRAYS & grid.values.keys()))

    if stored is None or "PERMX" not in maps:
        links, factors = joins(contents, grid, system, (cells, pillars), active, small)
        geometry = assemble(cells, active, links, factors, pores)
    else:
        geometry = assemble(cells, active, *binary.stored_links(contents, grid, stored, cells, active), pores)
        net = maps.get("NTG", 1.0)
        along = [maps.get(f"PERM{axis}", maps["PERMX"]) * (1.0 if axis == "Z" else net) for axis in "XYZ"]
        geometry = binary.matched(contents, geometry, np.stack([part.T for part in along]), system.transmissibility)

    dx, dy = (float(side[active].mean()) for side in cells.size[:2])
    lattice = (np.indices(grid.shape[:2]).transpose(1, 2, 0) + 0.5) * (dx, dy)
    regular = np.abs(geometry.outline.mean(axis=2) - lattice).max() < 1e-3 * min(dx, dy)
    mesh = Mesh(
        grid.shape,
        dx,
        dy,
        active.T,
        geometry=geometry,
        map_axes=map_axes(contents, system),
        unit_system=system.name,
        regular=bool(regular),
    )
    kx, ky, kz, phi, ntg = (maps[name].T if name in maps else None for name in _ROCK)
    return mesh, Rock(kx, phi, np.where(active.T, geometry.size[2], 0.0), ky, kz, 1.0 if ntg is None else ntg)
