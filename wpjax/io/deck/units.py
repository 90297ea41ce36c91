"""A deck's units, and its place on the map."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wpjax import units as u
from wpjax.errors import InputError
from wpjax.io.deck.contents import Contents
from wpjax.io.deck.items import Record
from wpjax.io.unit_systems import UnitSystem, unit_system

_LENGTHS = {"METRE": u.m, "METER": u.m, "FEET": u.ft, "FT": u.ft, "CM": u.cm}


def _length(record: Record) -> float:
    word = record.word(0, "METRES").upper().removesuffix("S")
    if word not in _LENGTHS and word != "M":
        raise record.fault(f"has the unit `{record.word(0)}`", "Give METRES, FEET or CM.")
    return _LENGTHS.get(word, u.m)


def system_of(contents: Contents, asked: str | None) -> UnitSystem:
    """The units that the deck states, or else those asked for, or else those of its GRIDUNIT."""
    settings = contents.settings
    stated = [name for name in ("FIELD", "METRIC") if name in settings]
    asked = None if asked is None else unit_system(asked).name
    if len({*stated, *([asked] if asked else [])}) > 1:
        cause = f"{settings[stated[0]].place}: the deck is {stated[0]}, but is also said to be in the other units"
        raise InputError(cause, "Keep one of FIELD and METRIC.", subject="units")
    grid = _length(settings["GRIDUNIT"]) if "GRIDUNIT" in settings else None
    name = stated[0] if stated else asked
    if name is None:
        # A whole deck is METRIC unless it says otherwise, whatever unit its geometry has.
        name = "FIELD" if grid == u.ft and "DIMENS" not in contents.taken else "METRIC"
        if grid is None:
            contents.notices.append(
                f"{contents.path} states no units, so METRIC is assumed. If it is in feet, give `units=field`."
            )
    return replace(unit_system(name), grid=grid) if grid else unit_system(name)


def map_axes(contents: Contents, system: UnitSystem) -> NDArray[np.float64]:
    """(3, 2): the directions of the grid's x and y on the map, and its origin there (m)."""
    settings = contents.settings
    on_map = "GRIDUNIT" in settings and settings["GRIDUNIT"].word(1, "").upper() == "MAP"
    if "MAPAXES" not in settings or on_map:
        return np.eye(3, 2)
    record = settings["MAPAXES"]
    on_y, origin, on_x = np.reshape([record.real(k) for k in range(6)], (3, 2))
    axes = np.stack([on_x - origin, on_y - origin])
    lengths = np.hypot(*axes.T)
    if not abs(axes[0, 0] * axes[1, 1] - axes[0, 1] * axes[1, 0]) > 1e-6 * lengths.prod():
        contents.notices.append(f"{record.place}: MAPAXES gives no two directions, so it is not applied.")
        return np.eye(3, 2)
    if "MAPUNITS" not in settings and system.grid != u.m:
        contents.notices.append(
            f"{record.place}: there is no MAPUNITS, so MAPAXES is assumed to be in the grid's unit."
        )
    scale = _length(settings["MAPUNITS"]) if "MAPUNITS" in settings else system.grid
    return np.vstack([axes / lengths[:, None], origin * scale])
