"""Hold the deck reader's pore volumes, transmissibilities and connection factors against OPM.

Needs `flow` on the PATH and `pip install opm`. Name any GRID sections of your own to check them too.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import jax
import numpy as np
import resfo
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser
from opm.io.schedule import Schedule

import corner_points
import wpjax
from wpjax import units as u

SHAPE = (12, 10, 8)
EDITS = """\
FAULTS
A 6 6 1 10 1 8 X /
B 1 12 6 6 2 7 J- /
/
MULTFLT
A 0.5 /
B 0.01 /
A 0.1 /
/
BOX
2 9 2 9 1 4 /
EQUALS
MULTX 0.3 /
MULTZ 0.2 3 5 3 5 2 2 /
MULTY- 2 /
MULTPV 3 1 2 /
/
ENDBOX
ADD
PORO 0.02 1 6 1 10 3 3 /
/
COPY
PERMX PERMY 4 8 4 8 1 8 /
/
MULTIPLY
PERMZ 0.1 /
/
"""
WELLS = """\
WELSPECS
V G 3 3 1* GAS /
D G 8 2 1* GAS /
/
COMPDAT
V 2* 1 8 OPEN 2* 0.2 1* 1.5 /
D 8 2 1 2 OPEN 1* 12.5 0.3 /
D 8 3 2 2 OPEN 2* 0.3 3* Y /
D 9 3 2 2 OPEN 2* 0.3 3* X /
D 10 3 3 3 OPEN 2* 0.3 900 -1 1* X /
D 10 4 3 3 OPEN 2* 0.3 3* Z 7 /
/
TSTEP
1 /"""


def cases():
    plain, pinched = corner_points.model(SHAPE), corner_points.model(SHAPE, 1, pinched=True)
    yield "Scissor faults, leaning pillars", "METRIC", plain
    yield "The other handedness, FIELD", "FIELD", corner_points.model(SHAPE, flip=True)
    yield "GRIDUNIT in feet", "METRIC", plain + "GRIDUNIT\nFEET /\n"
    yield "Edits, MULT arrays, MULTFLT", "METRIC", plain + EDITS
    yield "Pinched out, no PINCH", "METRIC", pinched
    yield "Pinched out, PINCH", "METRIC", pinched + "PINCH\n0.01 /\n"
    yield "MINPV and PINCH", "METRIC", plain + "MINPV\n300 /\nPINCH\n0.01 /\n"
    steps = corner_points.array("TOPS", 2000 + np.random.default_rng(0).uniform(0, 9, 120))
    sizes = "NEWTRAN\nDXV\n6*50 6*80 /\nDYV\n10*40 /\nDZ\n480*3 480*5 /\n"
    yield "Cartesian with throws", "METRIC", sizes + steps + plain[plain.index("ACTNUM") :]


def flow_model(path, shape, unit):
    """Flow's pore volumes in file order, and {(cell, cell): transmissibility}, in the deck's units."""
    subprocess.run(["flow", path.name, "--enable-dry-run=true"], cwd=path.parent, check=True, capture_output=True)
    found = {key.strip(): data for end in (".EGRID", ".INIT") for key, data in resfo.read(path.with_suffix(end))}
    cells, links = np.flatnonzero(found["ACTNUM"]), {}
    lists = [
        (cells, cells + step, found[f"TRAN{axis}"])
        for axis, step in zip("XYZ", np.cumprod((1, *shape[:2])), strict=True)
    ]
    for _ in range(shape[2]):  # TRANZ is to the next active cell down
        lists[2][1][~np.isin(lists[2][1], cells)] += shape[0] * shape[1]
    if "NNC1" in found:
        lists.append((found["NNC1"] - 1, found["NNC2"] - 1, found["TRANNNC"]))
    for a, b, value in (row for columns in lists for row in zip(*columns, strict=True) if row[2] > 0):
        links[min(a, b), max(a, b)] = links.get((min(a, b), max(a, b)), 0) + value * unit
    return found["PORV"], links


def compare(name, path):
    deck = wpjax.read_deck(path, wells=True)
    reservoir, shape = jax.device_get(wpjax.discretise(deck.grid, deck.rock)), deck.grid.shape
    volume, pressure = (u.rb, u.psi) if deck.grid.unit_system == "FIELD" else (1.0, u.bar)
    pores, theirs = flow_model(path, shape, u.cP * volume / u.day / pressure)
    order = np.arange(pores.size).reshape(shape[::-1]).T.ravel()
    ours = dict(zip(map(tuple, np.sort(order[reservoir.pairs]).tolist()), reservoir.transmissibility, strict=True))
    a, b = np.array([(ours.get(pair, 0), theirs.get(pair, 0)) for pair in ours.keys() | theirs.keys()]).T
    mine = reservoir.pore_volume.T.ravel() / volume
    again = wpjax.read_deck(path.with_suffix(".EGRID"))
    stored = wpjax.discretise(again.grid, again.rock)
    assert abs(stored.transmissibility.sum() / b.sum() - 1) < 1e-5, "Flow's own files do not read back"
    assert np.allclose(stored.pore_volume.T.ravel() / volume, pores, rtol=1e-5)
    factors = "-"
    if deck.well_names:
        parsed = Parser().parse(str(path))
        schedule, made = Schedule(parsed, EclipseState(parsed)), wpjax.complete(deck.grid, deck.rock, deck.perforations)
        errors = []
        for well, cells, index in zip(deck.well_names, np.asarray(made.cell), np.asarray(made.index), strict=True):
            known = {link.pos: link.cf for link in schedule.get_well(well, 0).connections()}
            errors += [abs(value / known[tuple(cell)] - 1) for cell, value in zip(cells, index, strict=True) if value]
        factors = f"{max(errors):.1e}"
    off = np.count_nonzero(np.abs(a - b) > 0.01 * b + 1e-4 * np.median(b))
    print(
        f"| {name} | {np.count_nonzero(b):,} | {(np.abs(mine - pores) / np.maximum(pores, 1e-9)).max():.1e} "
        f"| {np.abs(a - b).sum() / b.sum():.1e} | {off} | {factors} |",
        flush=True,
    )


def main():
    jax.config.update("jax_enable_x64", True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="*", type=Path, help="files that hold a GRID section, in METRIC units")
    print(
        "| Model | Connections | Worst pore volume | Transmissibility, summed | Off by 1% | Worst connection factor |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "MODEL.DATA"
        for name, units, grid in cases():
            path.write_text(corner_points.deck(SHAPE, grid, units=units, schedule=WELLS))
            compare(name, path)
        for file in parser.parse_args().grids:
            shape = wpjax.read_deck(file).grid.shape
            path.write_text(corner_points.deck(shape, f"INCLUDE\n'{file.resolve()}' /"))
            compare(file.name, path)


if __name__ == "__main__":
    main()
