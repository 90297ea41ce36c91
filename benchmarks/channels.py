"""Synthetic realizations of river channels, and GSLIB files of them. Run it to write the example's file again."""

from pathlib import Path

import numpy as np


def channels(shape, realizations, seed=0, per_layer=2):
    """(realizations, nx, ny, nz) facies: 0 shale, 1 levee, 2 channel. The channels wind along x, often in two belts."""
    (nx, ny, nz), rng = shape, np.random.default_rng(seed)
    facies, (x, y) = np.zeros((realizations, *shape), np.int8), np.ogrid[0 : 1 : nx * 1j, 0 : 1 : ny * 1j]
    for one in facies:
        for layer in np.repeat(np.arange(nz), per_layer):
            middle, slope = rng.normal(rng.choice([0.3, 0.72]), 0.12), rng.normal(0, 0.2)
            swing, waves, phase, width = rng.uniform((0.03, 1, 0, 0.015), (0.1, 3, 2 * np.pi, 0.04))
            off = np.abs(y - middle - slope * (x - 0.5) - swing * np.sin(2 * np.pi * waves * x + phase))
            one[..., layer] = np.maximum(one[..., layer], (off < 1.6 * width).astype(np.int8) + (off < width))
    return facies


def write_gslib(path, title, name, values):
    """One variable of whole numbers, with its sizes in the header."""
    count, nx, ny, nz = values.shape
    rows = "\n".join(map(str, values.transpose(0, 3, 2, 1).ravel().tolist()))
    Path(path).write_text(f"{title}\n1 {nx} {ny} {nz} {count}\n{name}\n{rows}\n")


if __name__ == "__main__":
    title = "Synthetic channels: 0 shale, 1 levee, 2 channel"
    write_gslib(Path(__file__).parents[1] / "examples/channels.gslib", title, "facies", channels((40, 30, 3), 10))
