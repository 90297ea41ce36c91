"""Geo-objects: the connected bodies of net rock. Labelling is discrete work, on the host."""

import itertools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.faults import Fault, separates
from wpjax.physics.grid import Grid, Mesh, Rock
from wpjax.pytree import Numbers

CONNECTIONS = ("faces", "edges", "corners")
VOLUMES = ("bulk", "pore", "hydrocarbon")


def stacked(grid: Grid, **maps: Numbers) -> list[NDArray[Any]]:
    """Numbers, maps and stacks of realizations, each as a read-only view of the shape (realizations, nx, ny, nz)."""
    arrays = {name: np.asarray(m)[:, :, None] if np.ndim(m) == 2 else np.asarray(m) for name, m in maps.items()}
    shape = (max((len(array) for array in arrays.values() if array.ndim == 4), default=1), *grid.shape)
    for name, array in arrays.items():
        fits = all(size in (1, want) for size, want in zip(array.shape[::-1], shape[::-1], strict=False))
        if array.ndim not in (0, 3, 4) or not fits:
            raise InputError(
                f"{name} has the shape {array.shape}",
                f"Give one number, a map {grid.shape}, or realizations {shape}.",
                subject=name,
            )
    return [np.broadcast_to(array, shape) for array in arrays.values()]


def cell_volumes(grid: Grid, rock: Rock, kind: Literal["bulk", "pore", "hydrocarbon"] = "bulk") -> NDArray[np.float64]:
    """(realizations, nx, ny, nz) volumes (m³), zero in the cells that `discretise` makes inactive.

    Any map may have a first axis of realizations. Net to gross scales pore volume, and not bulk volume.
    """
    if kind not in VOLUMES:
        raise InputError(f"a volume cannot be {kind!r}", f"Give one of {', '.join(VOLUMES)}.", subject="volume")
    given = {name: rock.k if value is None else value for name, value in vars(rock).items()}
    maps = stacked(
        grid, active=grid.active, **{name: given[name] for name in ("k", "ky", "kz", "h", "phi", "ntg", "sw")}
    )
    volumes, area = np.empty(maps[0].shape), np.asarray(float(grid.dx) * float(grid.dy))
    if isinstance(grid, Mesh):
        cells = grid.geometry
        area = cells.volume / np.maximum(cells.size[2], 1e-30) * (1.0 if kind == "bulk" else cells.pore_factor)
    for volume, wanted, *values in zip(volumes, *maps, strict=True):
        kx, ky, kz, h, phi, ntg, sw = values = [np.where(wanted, value, 0.0) for value in values]
        if not all((value >= 0).all() for value in values) or max(phi.max(), ntg.max(), sw.max()) > 1:
            raise InputError(
                "the rock has a negative or missing value, or a fraction above 1",
                "Correct it, or leave its cell out of the grid's `active`.",
                subject="rock",
            )
        active = (h * ntg * phi > 0) & (sw < 1) & (kx + ky + (grid.shape[2] > 1) * kz > 0)
        share = 1.0 if kind == "bulk" else ntg * phi * (1 - sw if kind == "hydrocarbon" else 1.0)
        volume[...] = np.where(active, area * h * share, 0.0)
    return volumes


def centres(grid: Grid, columns: Numbers) -> NDArray[np.float64]:
    """The positions (m) of columns (i, j)."""
    if isinstance(grid, Mesh) and not grid.regular:
        return np.asarray(grid.geometry.outline.mean(axis=2)[tuple(np.moveaxis(columns, -1, 0))])
    return np.asarray((np.asarray(columns) + 0.5) * (float(grid.dx), float(grid.dy)))


def _neighbours(grid: Grid, connect: str, faults: Sequence[Fault]) -> list[tuple[Any, Any, NDArray[np.bool_]]]:
    """For each way of being neighbours: the slices that pair cells up, and which of those pairs no fault parts."""
    if isinstance(grid, Mesh):
        return _shared_faces(grid, faults)
    centre = centres(grid, np.indices(grid.shape[:2]).transpose(1, 2, 0))[:, :, None]
    layer, found = np.arange(grid.shape[2]), []
    for step in itertools.product((-1, 0, 1), repeat=3):
        if step > (0, 0, 0) and np.abs(step).sum() <= CONNECTIONS.index(connect) + 1:
            here, there = (
                tuple(slice(max(0, way * s), n + min(0, way * s)) for s, n in zip(step, grid.shape, strict=True))
                for way in (-1, 1)
            )
            joined = np.array(True)
            for fault in faults:
                pair, layers = (centre[here[:2]], centre[there[:2]]), (layer[here[2]], layer[there[2]])
                joined = joined & ~separates(fault, np.asarray(fault.trace, float), pair, layers)
            found.append((here, there, joined))
    return found


def _shared_faces(grid: Mesh, faults: Sequence[Fault]) -> list[tuple[Any, Any, NDArray[np.bool_]]]:
    """`_neighbours` for a deck: across throws and pinch-outs, and not through a multiplier of zero."""
    here, there = (np.unravel_index(cells, grid.shape) for cells in np.asarray(grid.geometry.pairs).T)
    joined, centre = np.asarray(grid.geometry.factor) > 0, grid.geometry.outline.mean(axis=2)
    for fault in faults:
        joined &= ~separates(
            fault, np.asarray(fault.trace, float), (centre[here[:2]], centre[there[:2]]), (here[2], there[2])
        )
    return [(here, there, joined)]


def is_cut(grid: Grid, fault: Fault) -> bool:
    """Whether a fault passes between any two cells."""
    both = zip(_neighbours(grid, "faces", []), _neighbours(grid, "faces", [fault]), strict=True)
    return any((before[2] != after[2]).any() for before, after in both)


def geo_objects(
    grid: Grid,
    net: Numbers,
    volume: Numbers = 1.0,
    *,
    connect: Literal["faces", "edges", "corners"] = "faces",
    faults: Sequence[Fault] = (),
) -> NDArray[np.int32]:
    """(realizations, nx, ny, nz) labels: 1 in each realization's largest object, 2 in the next, and 0 outside any.

    Args:
        grid: its inactive cells are never net.
        net: a map that is true in reservoir rock, or a stack of such maps.
        volume: of each cell, by which objects are ranked. A cell with none is not net.
        connect: what two cells must share at least to be connected.
        faults: they part cells that would be.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if connect not in CONNECTIONS:
        raise InputError(f"cells cannot connect by {connect!r}", f"Give {', '.join(CONNECTIONS)}.", subject="connect")
    if isinstance(grid, Mesh) and connect != "faces":
        raise InputError("a deck's cells connect only by their faces", "Use connect=faces.", subject="connect")
    for trace in (np.asarray(fault.trace, float) for fault in faults):
        if trace.ndim != 2 or trace.shape[1] != 2 or len(trace) < 2 or not np.isfinite(trace).all():
            raise InputError("a fault's trace is not a line", "Give two or more points (x, y).", subject="faults")
    if np.isnan(net).any():
        raise InputError("`net` has missing values", "Give a condition, such as `facies == 1`.", subject="net")
    maps, neighbours = stacked(grid, net=net, volume=volume, active=grid.active), _neighbours(grid, connect, faults)
    labels = np.zeros(maps[0].shape, np.int32)
    for label, wanted, size, active in zip(labels, *maps, strict=True):
        inside = (wanted != 0) & (size > 0) & (active != 0)
        number = np.cumsum(inside, dtype=np.int32).reshape(inside.shape) - 1
        links = [(here, there, inside[here] & inside[there] & joined) for here, there, joined in neighbours]
        a, b = (np.concatenate([number[link[side]][link[2]] for link in links]) for side in (0, 1))
        graph = coo_array((np.ones(len(a), bool), (a, b)), shape=(int(inside.sum()),) * 2)
        count, body = connected_components(graph, directed=False)
        rank = np.empty(count, np.int32)
        rank[np.argsort(-np.bincount(body, size[inside]), kind="stable")] = np.arange(1, count + 1)
        label[inside] = rank[body]
    return labels
