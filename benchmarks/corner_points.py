"""Faulted corner-point models as keyword text, and a deck around one that OPM Flow accepts."""

import numpy as np

DECK = """\
RUNSPEC
DIMENS
{nx} {ny} {nz} /
GAS
WATER
{units}
START
1 JAN 2030 /
TABDIMS
1 1 20 400 /
WELLDIMS
20 100 1 20 /
GRIDOPTS
YES /
UNIFOUT
GRID
INIT
{grid}
PROPS
PVDG
{pvdg} /
PVTW
100 1 0 0.5 0 /
DENSITY
800 1000 0.001 /
ROCK
100 0 /
SWFN
0 0 0
1 1 0 /
SGFN
0 0 0
1 1 0 /
SOLUTION
PRESSURE
{cells}*{initial} /
SWAT
{cells}*0 /
SUMMARY
FGPR
FGPT
FGPP
WGPR
/
SCHEDULE
{schedule}
END
"""


def deck(shape, grid, *, units="METRIC", pvdg="10 0.1 0.01\n300 0.004 0.02", initial=200, schedule="TSTEP\n1 /"):
    nx, ny, nz = shape
    return DECK.format(
        nx=nx, ny=ny, nz=nz, cells=nx * ny * nz, units=units, grid=grid, pvdg=pvdg, initial=initial, schedule=schedule
    )


def array(keyword, values, form="%.3f"):
    """Six to a line, with equal neighbours as repeats, as geomodellers write them."""
    values = np.ravel(values)
    first = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    counts = np.diff(first, append=len(values)).tolist()
    words = [form % v if n == 1 else f"{n}*{form % v}" for n, v in zip(counts, values[first].tolist(), strict=True)]
    return "\n".join([keyword, *(" ".join(words[k : k + 6]) for k in range(0, len(words), 6)), "/\n"])


def model(shape, seed=0, *, flip=False, pinched=False):
    """Folded layers on leaning pillars, cut by two scissor faults. `flip` makes y fall as j rises."""
    (nx, ny, nz), random = shape, np.random.default_rng(seed)
    j, i = np.indices((ny + 1, nx + 1))
    top = np.stack([50.0 * i, 40.0 * j, 1900.0 + 0 * i], axis=-1) + random.uniform(-5, 5, (*i.shape, 3)) * (1, 1, 0)
    bottom = top + np.stack([30 + 8 * np.sin(j), 10 * np.cos(i), 600 + 0 * i], axis=-1)
    coord = np.stack([top, bottom], axis=2) * (1, -1 if flip else 1, 1)
    thickness = random.uniform(1, 4, (nz, *i.shape))
    if pinched:
        thickness[nz // 2] *= i > nx // 3
    surfaces = 2000 + 15 * np.sin(i / 7) + 10 * np.cos(j / 9) + np.concatenate([0 * thickness[:1], thickness]).cumsum(0)
    k, c, cj, b, ci, a = np.ogrid[:nz, :2, :ny, :2, :nx, :2]
    throw = (ci >= nx // 2) * 14 * ((cj + b) / ny - 0.4) + (cj >= ny // 2) * 9 * ((ci + a) / nx - 0.3)
    perm = np.exp(random.normal(4, 1, (3, nz, ny, nx)))
    return "".join(
        [
            f"SPECGRID\n{nx} {ny} {nz} 1 F /\n",
            array("COORD", coord),
            array("ZCORN", surfaces[k + c, cj + b, ci + a] + throw),
            array("ACTNUM", 1.0 * (random.random((nz, ny, nx)) > 0.05), "%d"),
            array("PORO", random.uniform(0.05, 0.3, (nz, ny, nx)), "%.5f"),
            array("NTG", random.uniform(0.5, 1, (nz, ny, nx)), "%.4f"),
            *(array(f"PERM{axis}", values, "%.6g") for axis, values in zip("XYZ", perm, strict=True)),
        ]
    )
