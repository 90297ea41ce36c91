"""Maps as GRDECL properties, as GSLIB grids, and on the regular lattice that Surfer needs. NaN is no value."""

import re

import numpy as np
from numpy.typing import NDArray

from wpjax.io.export.keywords import array, comment

Map = NDArray[np.float64]
_MISSING = -999  # GSLIB's usual code
_MOST_NODES = 2000


def grdecl_text(name: str, unit: str, values: Map) -> str:
    """An (nx, ny, nz) map under a keyword made of its name."""
    size = " x ".join(map(str, values.shape))
    head = comment(f"{name}{unit and ' in ' + unit}, for {size} cells with i fastest. It is 0 where there is no value.")
    return head + array(re.sub(r"[^A-Z0-9]", "_", name.upper())[:8], np.nan_to_num(values, posinf=0, neginf=0))


def gslib_text(name: str, unit: str, values: Map) -> str:
    """An (nx, ny, nz) map with i fastest and the top layer first."""
    flat = np.where(np.isfinite(values), values, _MISSING).T.ravel().tolist()
    head = f"{name}, top layer first ({'x'.join(map(str, values.shape))})\n1\n{name}{unit and f' [{unit}]'}\n"
    return head + "".join(f"{value:.10g}\n" for value in flat)


def lattice(outline: Map) -> tuple[NDArray[np.intp], Map]:
    """A lattice over columns with (nx, ny, 4, 2) corners, about twice as fine as they are.

    Returns:
        For each node, the flat index of the column that it lies in, or −1; and the nodes' range along x and along y.
    """
    from scipy.spatial import KDTree

    corners = outline.reshape(-1, 4, 2)
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1)
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    counts = np.clip(np.round(2 * (high - low) / np.median(sides.min(axis=1)[sides.all(axis=1)])), 2, _MOST_NODES)
    spans = np.stack([low, high], axis=1) + np.outer((high - low) / counts, [0.5, -0.5])
    axes = (np.linspace(a, b, int(count)) for (a, b), count in zip(spans, counts, strict=True))
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    found = np.full(nodes.shape[:2], -1)
    _, nearest = KDTree(corners.mean(axis=1)).query(nodes, k=list(range(1, min(9, len(corners)) + 1)))
    for column in np.moveaxis(np.asarray(nearest), -1, 0):
        out = corners[column[found < 0]] - nodes[found < 0][:, None]
        turn = out[..., 0] * np.roll(out[..., 1], -1, axis=1) - out[..., 1] * np.roll(out[..., 0], -1, axis=1)
        inside = ((turn >= 0).all(axis=1) | (turn <= 0).all(axis=1)) & turn.any(axis=1)
        found[found < 0] = np.where(inside, column[found < 0], -1)
    return found, spans
