"""Measured gas properties."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.tables import read_table

_Z = ("z", "z-factor", "compressibility factor", "deviation factor")
_MU = ("mu", "viscosity", "visc", "mug", "gas viscosity")
_RARER_P = ("pabs", "pg", "gas pressure", "absolute pressure", "reservoir pressure")
_RARER_Z = ("zg", "z-fac", *(f"gas {name}" for name in _Z))
_RARER_MU = ("ug", "vis", "visg", "gas visc", "dynamic viscosity")


class GasTable(NamedTuple):
    """The first three arguments of `gas_from_table`: in SI, and in order of pressure."""

    pressure: NDArray[np.float64]
    z: NDArray[np.float64]
    viscosity: NDArray[np.float64]


def read_gas_table(path: str | Path) -> GasTable:
    """Read a file with the columns `p [unit]`, `z`, and `mu [unit]` or `zmu [unit]`."""
    table = read_table(Path(path))
    p = table.measured(table.require("p", "pressure", "pres", "press", otherwise=_RARER_P), "psia")
    z = table.column(table.require(*_Z, otherwise=_RARER_Z))
    if table.find(*_MU) is None and (product := table.find("zmu", "muz")) is not None:
        viscosity = table.measured(product, "cP") / np.where(z > 0, z, 1.0)
    else:
        viscosity = table.measured(table.require(*_MU, otherwise=_RARER_MU), "cP")
    if len(p) < 2:
        raise InputError(f"{path} has only one row", "A gas table needs two or more pressures.")

    order = np.argsort(p, kind="stable")
    p, z, viscosity = p[order], z[order], viscosity[order]
    table.refuse(
        order,
        (p < 0, "the pressure is negative", "Give absolute pressures, or name a gauge unit such as psig."),
        ((z < 0.05) | (z > 5), "z is not between 0.05 and 5", "Check the value."),
        (
            (viscosity < 1e-6) | (viscosity > 1e-3),
            "the viscosity is not between 0.001 and 1 cP",
            "Check it and its unit.",
        ),
        (np.diff(p, prepend=-1) == 0, "this pressure is in the table twice", "Remove one of the rows."),
    )
    # Only now is z known not to be zero.
    falls = np.diff(p / z, prepend=-1) <= 0
    table.refuse(order, (falls, "p/z falls as the pressure rises, which no gas does", "Check p and z."))
    return GasTable(p, z, viscosity)
