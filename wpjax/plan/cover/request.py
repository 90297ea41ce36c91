"""Check what `cover` is asked for, and put it in the form that the search takes."""

from collections.abc import Mapping, Sequence

import numpy as np

from wpjax.errors import InputError
from wpjax.physics.drainage import Drains
from wpjax.physics.grid import Grid
from wpjax.physics.objects import stacked
from wpjax.plan.coats import MOST_WELLS
from wpjax.plan.cover.reach import Family
from wpjax.plan.economics import Economics
from wpjax.plan.sites import free_columns
from wpjax.pytree import Numbers
from wpjax.search.coverage.methods import METHODS, MOST_BRANCHED
from wpjax.search.coverage.sets import Integers, Reals

MOST_DIRECTIONS, MOST_MOVES = 180, 10**10


def _columns(grid: Grid, given: Numbers, subject: str) -> Integers:
    cells = np.asarray(given, float)
    if cells.size and (
        cells.shape[-1:] != (2,) or not ((cells >= 0) & (cells < grid.shape[:2]) & (cells == np.floor(cells))).all()
    ):
        nx, ny, _ = grid.shape
        raise InputError(f"{subject} are not all columns of the {nx}×{ny} grid", "Give (i, j) from 0.", subject=subject)
    return cells.astype(int).reshape(-1, 2)


def open_span(grid: Grid, layers: Numbers) -> tuple[int, int]:
    """The first and the last open layer."""
    span = np.asarray((0, grid.shape[2] - 1) if layers is None else layers)
    if span.shape != (2,) or span.dtype.kind not in "iu" or not 0 <= span[0] <= span[1] < grid.shape[2]:
        cause = f"{layers} are not layers of a grid that has {grid.shape[2]}"
        raise InputError(cause, "Give (first, last), from 0.", subject="layers")
    return int(span[0]), int(span[1])


def one_by_one(grid: Grid, wells: Drains | None, subject: str) -> list[Family]:
    """Each well as a family of one."""
    if wells is None:
        return []
    cells, radii = _columns(grid, wells.cell, subject), np.ravel(wells.radius).astype(float)
    spans = [None] if wells.layers is None else list(np.atleast_2d(wells.layers))
    valid = (radii > 0 if subject == "existing" else radii >= 0) & (radii < 1e30)
    if {len(radii), len(spans)} - {1, len(cells)} or not valid.all():
        remedy = "Give a radius above zero, and layers, for all or for each."
        raise InputError(f"the radii or the layers of the {subject} wells are not valid", remedy, subject=subject)
    return [
        Family(cell[None], float(radii[k % len(radii)]), open_span(grid, spans[k % len(spans)]))
        for k, cell in enumerate(cells)
    ]


def listed_sites(grid: Grid, sites: Numbers, taken: Integers, layers: tuple[int, int]) -> Integers:
    """The sites that are active and have no well, each once."""
    among = None if sites is None else _columns(grid, sites, "sites")
    return free_columns(stacked(grid, active=grid.active)[0], taken, among=among, layers=layers).astype(int)


def check_cover(
    counts: Sequence[int],
    sites: int,
    radius: Numbers,
    method: str,
    economics: Economics | None = None,
    numbers: Mapping[str, float] | None = None,
    directions: int = 1,
    moves: int | None = None,
) -> Reals:
    """Refuse what no search could do, before any is started. `counts` ascend. Returns the radius of each new well."""
    if not counts:
        raise InputError("nothing says how many wells to place", "Give a count, or several.", subject="count")
    wholes = [("count", count, 0, MOST_WELLS) for count in counts] + [("directions", directions, 1, MOST_DIRECTIONS)]
    for name, value, least, most in [*wholes, ("moves", 1 if moves is None else moves, 1, MOST_MOVES)]:
        if not isinstance(value, int | np.integer) or not least <= value <= most:
            raise InputError(f"{name} is {value}", f"Give a whole number from {least} to {most:,}.", subject=name)
    for name, number in (numbers or {}).items():
        if not 0 <= number < (np.inf if name != "seed" else 2**63):
            raise InputError(f"{name} is {number}", "Give a finite number, zero or more.", subject=name)
    if counts[-1] > sites:
        cause = f"there are more wells than sites: the count is {counts[-1]}, and there is room for only {sites}"
        raise InputError(cause, "Lower the count, or allow more sites.", subject="count")
    if method not in METHODS:
        raise InputError(f"the method cannot be {method!r}", f"Give one of {', '.join(METHODS)}.", subject="method")
    if method == "exact" and counts[-1] > MOST_BRANCHED:
        raise InputError(f"method=exact takes at most {MOST_BRANCHED} wells", "Use another method.", subject="method")
    radii = np.ravel(radius).astype(float)
    if len(radii) not in (1, counts[-1]) or not len(radii):
        cause = f"there are {len(radii)} radii for {counts[-1]} new wells"
        raise InputError(cause, "Give one for all, or one for each.", subject="radius")
    if not ((radii > 0) & (radii < 1e30)).all():
        raise InputError("a radius is not a finite number above zero", "Give one that is.", subject="radius")
    money = () if economics is None else (economics.well, economics.price, economics.opex)
    if not all(part is not None and np.ndim(part) == 0 and 0 <= part < np.inf for part in money):
        remedy = "Give each as one number, zero or more."
        raise InputError("the economics lack a well's cost, a price or an opex", remedy, subject="economics")
    return np.broadcast_to(radii, max(counts[-1], 1))


def counted_rock(grid: Grid, objects: Numbers, volume: Numbers, injectors: list[Family]) -> tuple[Integers, Reals]:
    """The labels of the cells that count and the volumes of all, each as (realizations, nx, ny, nz)."""
    labels, volumes, active = stacked(grid, objects=objects, volume=volume, active=grid.active)
    if labels.dtype.kind not in "iu" or labels.min() < 0 or labels.max() > labels[0].size:
        raise InputError("`objects` are not labels", "Make them with `geo_objects`.", subject="objects")
    labels = np.where(active, labels, 0)
    if not ((volumes >= 0) & (volumes < 1e100))[labels > 0].all():
        raise InputError("a net cell's volume is negative or missing", "Give zero or more.", subject="volume")
    labels[~(volumes > 0)] = 0
    if not labels.any():
        raise InputError("there is no net cell", "Check the condition for net rock, and its units.", subject="net")
    for label in labels if injectors else ():
        cut = [label[*well.columns[0], well.layers[0] : well.layers[1] + 1] for well in injectors]
        label[~np.isin(label, np.concatenate(cut))] = 0
    if not labels.any():
        cause = "no net cell is connected to an injector, in any realization"
        raise InputError(cause, "Check the injector's position and layers.", subject="injectors")
    return labels, np.asarray(volumes, float)
