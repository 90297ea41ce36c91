"""What a set of wells drains, realization by realization."""

import numpy as np

from wpjax.physics.drainage import Pieces
from wpjax.physics.grid import Grid
from wpjax.plan.cover.reach import Family, drained, ends_of
from wpjax.plan.spread import percentiles
from wpjax.pytree import Numbers, pytree, static
from wpjax.search.coverage.sets import Integers


@pytree
class Drainage:
    """Wells, the existing ones first, and the volumes (m³) that they drain. Volumes are means unless said otherwise.

    Attributes:
        cell: (wells, 2) columns, from 0. That of a horizontal well is its middle.
        radius: of each (m).
        layers: (wells, 2) the first and the last open layer, from 0.
        ends: (wells, 2, 2) in plan (m); the same point twice for a vertical well.
        share: of each well. A cell that several drain is split equally, so the shares add up to the volume.
        alone: what each well drains that no other does.
        volumes: (realizations,) what the wells drain in each.
        net: (realizations,) all the rock that counts in each.
        ranking: the realizations, from 0, from the largest volume to the smallest.
        p90, p50, p10: the volumes that are exceeded with 90%, 50% and 10% probability, so that P90 is the low case.
        drained: map of the fraction of the realizations in which a cell is drained.
    """

    cell: Numbers
    radius: Numbers
    layers: Numbers
    ends: Numbers
    share: Numbers
    alone: Numbers
    volumes: Numbers
    net: Numbers
    ranking: Numbers
    p90: Numbers
    p50: Numbers
    p10: Numbers
    drained: Numbers


@pytree
class Curve:
    """The best found for each number of new wells.

    Attributes:
        count: ascending.
        volume, bound: as for a `Cover` (m³). Neither ever decreases.
        optimal: whether each is proven.
        profit: what the volume that the new wells add sells for, less their cost; None without economics.
    """

    count: Numbers
    volume: Numbers
    bound: Numbers
    optimal: Numbers
    profit: Numbers


@pytree
class History:
    """A search's progress: the best `volume` and the `bound` (m³) after each `stage` that changed either."""

    stage: tuple[str, ...] = static()
    volume: Numbers
    bound: Numbers


@pytree
class Cover:
    """The result of `cover`.

    Attributes:
        wells: the wells, and each realization's own figures.
        count: how many of them are new. It is below the count asked for only if the spacing makes more wells no better.
        volume: the mean connected volume (m³), that of existing wells included.
        bound: no allowed choice of as many wells, or fewer, has more.
        gap: (bound − volume) / bound.
        optimal: the bound is reached, to nine digits.
        single: (nx, ny) the most that one new well of the first radius adds at each site (m³); NaN where none can go.
        best_count: the count with the most profit, or 0 if none has any; None without economics.
    """

    wells: Drainage
    count: int = static()
    volume: Numbers
    bound: Numbers
    gap: Numbers
    optimal: bool = static()
    single: Numbers
    history: History
    curve: Curve
    best_count: int | None = static()


def drainage(grid: Grid, pieces: Pieces, wells: list[Family]) -> Drainage:
    """That of wells which are each a family of one."""
    sets, (nx, ny, nz, realizations) = drained(grid, pieces, wells), pieces.objects.shape
    sharing = np.rint(sets.spread(np.ones(len(sets))))
    volumes, net = (np.bincount(pieces.realization, pieces.volume * part, realizations) for part in (sharing > 0, 1))
    keys, often = np.append(pieces.key[sharing > 0], np.iinfo(np.int64).max), np.zeros((nx, ny, nz))
    column: Integers = np.arange(nx * ny).reshape(nx, ny, 1)
    for number in range(realizations):
        inside = pieces.objects[..., number] > 0
        key = (pieces.objects[..., number].astype(np.int64) * (nx * ny) + column)[inside]
        often[inside] += keys[np.searchsorted(keys, key)] == key
    p90, p50, p10 = percentiles(volumes)
    return Drainage(
        cell=np.array([well.columns[0] for well in wells], int).reshape(-1, 2),
        radius=np.array([well.radius for well in wells]),
        layers=np.array([well.layers for well in wells], int).reshape(-1, 2),
        ends=np.array([ends_of(grid, well)[0, [0, -1]] for well in wells]).reshape(-1, 2, 2),
        share=sets.sums(pieces.volume / np.maximum(sharing, 1)) / realizations,
        alone=sets.sums(pieces.volume * (sharing == 1)) / realizations,
        volumes=volumes,
        net=net,
        ranking=np.argsort(-volumes, kind="stable"),
        p90=p90,
        p50=p50,
        p10=p10,
        drained=often / realizations,
    )
