"""The error of the z-factor correlation against a digitised Standing-Katz chart, with the columns Tpr, Ppr and z."""

import sys
from pathlib import Path

import jax
import numpy as np

import wpjax
from wpjax.io.tables import read_table

if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    table = read_table(Path(sys.argv[1]))
    t, p, z = (table.column(table.require(name)) for name in ("Tpr", "Ppr", "z"))
    error = np.abs(np.asarray(wpjax.z_factor(p, t)) / z - 1)
    print("| Reduced temperature | Points | Mean error | Largest error |\n|---|--:|--:|--:|")
    for name, rows in (("All", t > 0), ("Below 1.2", t < 1.2), ("1.2 and above", t >= 1.2)):
        print(f"| {name} | {rows.sum()} | {error[rows].mean():.2%} | {error[rows].max():.1%} |")
