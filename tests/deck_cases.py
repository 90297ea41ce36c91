"""Small decks."""

import numpy as np

import wpjax

HEAD = "RUNSPEC\nDIMENS\n3 2 2 /\nMETRIC\nGRID\n"
ROCK = "EQUALS\nPORO 0.2 /\nPERMX 100 /\nPERMY 50 /\nPERMZ 10 /\n/\n"
BOX = HEAD + "DX\n12*100 /\nDY\n6*80 /\nDZV\n10 20 /\nTOPS\n6*1000 /\n" + ROCK
WELLS = """\
PROPS
PVDG
20 0.06 0.013
100 0.011 1*
250 0.0045 0.02 /
SUMMARY
WBHP
PORO
/
SCHEDULE
RPTRST
PERMX
/
WELSPECS
V G 1 1 1* GAS /
'D 1' G 2 2 1* GAS /
I G 3 1 1* GAS /
/
COMPDAT
V 2* 1 2 OPEN 2* 0.2 1* 1.5 /
'D*' 2 2 1 1 OPEN 1* 12.5 0.3 /
'D 1' 2 2 2 2 OPEN 2* 0.3 3* X /
'D 1' 3 2 2 2 OPEN 2* 0.3 3* X /
'D 1' 3 2 1 1 OPEN 2* 0.3 /
I 2* 1 1 /
/
WCONINJE
I GAS OPEN /
/
WELOPEN
'D 1' SHUT 3 2 1 /
/
WPIMULT
V 2 /
/
"""


def corner_point(depth, *, place=lambda i, j, z: (100 * i, 80 * j), ends=(0, 2000)):
    """COORD and ZCORN of 3×2×2 cells. `depth(i, j, k, cell's i)` is that of a corner; `place` gives its x and y."""
    coord = [(*place(i, j, z), z) for j in range(3) for i in range(4) for z in ends]
    zcorn = [depth(i + a, j + b, k + c, i) for k, c, j, b, i, a in np.ndindex(2, 2, 2, 2, 3, 2)]
    return f"COORD\n{' '.join(map(str, np.ravel(coord)))} /\nZCORN\n{' '.join(map(str, zcorn))} /\n"


FULL = (
    HEAD
    + "MAPUNITS\nMETRES /\nMAPAXES\n4999 7000 5000 7000 5000 7001 /\nGRIDUNIT\nMETRES /\n"
    + "PINCH\n0.1 GAP 1* TOPBOT ALL /\n"
    + corner_point(lambda i, j, k, cell: 1000 + 10 * k + 5 * (cell == 2))
    + ROCK
    + "MINPV\n1 /\nFAULTS\nF 2 2 1 2 1 2 X /\n/\nMULTFLT\nF 0.5 /\n/\nBOX\n1 1 1 1 1 2 /\nMULTZ\n2*0.5 /\nENDBOX\n"
    + "REGIONS\nFIPNUM\n1 1 2 1 1 2 1 1 2 1 1 2 /\n"
    + WELLS
)


def read(folder, text, **options):
    (folder / "A.DATA").write_text(text, encoding="utf-8")
    return wpjax.read_deck(folder / "A.DATA", **options)
