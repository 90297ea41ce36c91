"""A gas field as an OPM Flow deck in pseudo-pressure, and the end of its plateau from Flow's summary.

With an ordinary PVDG table Flow takes a well's mobility from its block, which is not the integral that the
pseudo-pressure is. So the deck's "pressure" is K × potential, and its viscosity keeps Bg × μ equal to K.
"""

import subprocess
from dataclasses import dataclass

import numpy as np
import resfo

from wpjax import units as u

_K = 1e-7  # Pa s; any constant will do, and this one gives pressures of ordinary size

_DECK = """\
RUNSPEC
DIMENS
{nx} {ny} {nz} /
GAS
WATER
METRIC
START
1 JAN 2030 /
TABDIMS
1 1 20 400 /
WELLDIMS
{wells} {nz} 1 {wells} /
UNIFOUT
GRID
{arrays}
TOPS
{columns}*2000 /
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
WELSPECS
{heads}
/
COMPDAT
'W*' 2* 1 {nz} OPEN 2* {diameter} /
/
WCONPROD
'W*' OPEN GRUP 5* {bhp} /
/
GCONPROD
FIELD GRAT 2* {rate} /
/
TUNING
{step} {step} /
/
/
TSTEP
{steps}*{step} /
END
"""


@dataclass(frozen=True)
class FlowRun:
    """In SI. `well_rate` is at the last time."""

    plateau_end: float
    cumulative: float
    well_rate: np.ndarray


def write_deck(path, grid, rock, field, until, steps):
    gas, (nx, ny, nz) = field.fluid, grid.shape

    def array(keyword, values):
        flat = np.broadcast_to(np.atleast_3d(values), grid.shape).T.ravel()
        return "\n".join([keyword, *(f"{value:.9g}" for value in flat), "/"])

    def pseudo(pressure):
        return _K * np.asarray(gas.potential(pressure)) / u.bar

    pressures = np.linspace(0.6 * field.wells.bhp, 1.02 * gas.initial_pressure, 300)
    content = np.asarray(gas.content(gas.potential(pressures)))
    kz = rock.k if rock.kz is None else rock.kz
    maps = {"DX": grid.dx, "DY": grid.dy, "DZ": rock.h, "PORO": rock.phi}
    maps |= {"PERMX": rock.k / u.md, "PERMY": rock.k / u.md, "PERMZ": kz / u.md}
    rows = zip(pseudo(pressures), 1 / content, _K * content / u.cP, strict=True)
    text = _DECK.format(
        nx=nx, ny=ny, nz=nz, columns=nx * ny, cells=nx * ny * nz, wells=len(field.wells.cell),
        arrays="\n".join(array(*item) for item in maps.items()),
        pvdg="\n".join(" ".join(f"{value:.10g}" for value in row) for row in rows),
        initial=pseudo(gas.initial_pressure), bhp=pseudo(field.wells.bhp), diameter=2 * field.wells.rw,
        heads="\n".join(f"W{n} G {i + 1} {j + 1} 1* GAS /" for n, (i, j) in enumerate(field.wells.cell)),
        rate=field.demand.rate * u.day, steps=steps, step=until / steps / u.day,
    )  # fmt: skip
    path.write_text(text)


def run_flow(path, *options):
    command = ["flow", path.name, "--enable-tuning=true", "--enable-terminal-output=false", *options]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)


def read_run(path, demand):
    """The plateau ends where the wells' potential, continued from the last steps before it, meets the demand."""
    names = [
        name.decode().strip()
        for key, data in resfo.read(path.with_suffix(".SMSPEC"))
        if key == "KEYWORDS"
        for name in data
    ]
    table = np.array([data for key, data in resfo.read(path.with_suffix(".UNSMRY")) if key.strip() == "PARAMS"], float)
    time, rate, potential = (table[:, names.index(name)] for name in ("TIME", "FGPR", "FGPP"))
    last = np.flatnonzero((rate > 0.9999 * demand * u.day) & (potential > 1.0001 * demand * u.day))[-3:]
    end = np.polynomial.Polynomial.fit(potential[last], time[last], 2)(demand * u.day)
    return FlowRun(end * u.day, table[-1, names.index("FGPT")], table[-1, np.array(names) == "WGPR"] / u.day)
