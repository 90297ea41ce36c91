"""Measured properties of oil and its gas."""

from pathlib import Path

import numpy as np

from wpjax.errors import InputError
from wpjax.io.tables import read_table
from wpjax.physics.black_oil import OilTable


def read_oil_table(path: str | Path) -> OilTable:
    """Read a file with the columns `p [unit]`, `Bo`, `Rs [unit]` and `Bg [unit]`.

    Above the bubble point Bg may be left empty or zero. It is then continued in inverse proportion to the pressure.
    """
    table = read_table(Path(path))
    p = table.measured(table.require("p", "pressure", "pres", "press"), "psia")
    oil = table.require("Bo", "oil FVF", "oil formation volume factor")
    bo = table.measured(oil, "rb/stb") if table.units[oil].strip("-") else table.column(oil)
    rs = table.measured(table.require("Rs", "Rso", "solution GOR"), "scf/stb")
    gas = table.require("Bg", "gas FVF", "gas formation volume factor")
    if len(p) < 2:
        raise InputError(f"{path} has only one row", "An oil table needs two or more pressures.")
    undersaturated = p > p[rs == rs.max()].min()
    table.values[undersaturated & np.isnan(table.values[:, gas]), gas] = 0.0
    bg = table.measured(gas, "rb/Mscf")

    order = np.argsort(p, kind="stable")
    p, bo, rs, bg, missing = (column[order] for column in (p, bo, rs, bg, undersaturated & (bg == 0)))
    for row in np.flatnonzero(missing):
        bg[row] = bg[row - 1] * p[row - 1] / p[row]
    # Bg × p, in bar, is close to z × T / T_standard.
    table.refuse(
        order,
        (p <= 0, "the pressure is not above zero", "Give absolute pressures, or name a gauge unit such as psig."),
        (np.diff(p, prepend=0) == 0, "this pressure is in the table twice", "Remove one of the rows."),
        ((bo < 0.5) | (bo > 10), "Bo is not between 0.5 and 10", "Check the value."),
        ((rs < 0) | (rs > 5e3), "Rs is negative, or more than any oil holds", "Check it and its unit."),
        (np.diff(rs, prepend=0) < 0, "Rs falls as the pressure rises, which no oil does", "Check p and Rs."),
        ((bg * p < 2e4) | (bg * p > 5e5), "no gas has this Bg at this pressure", "Check it and its unit."),
        (np.diff(bg, prepend=np.inf) > 0, "Bg rises with the pressure, which no gas does", "Check p and Bg."),
    )
    return OilTable(p, bo, rs, bg)
