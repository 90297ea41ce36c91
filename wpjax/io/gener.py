"""The GENER blocks of the main-and-observer runs, for a TOUGH2 model of the user's own."""

import re
from collections.abc import Sequence

import numpy as np

from wpjax.errors import InputError
from wpjax.pytree import Numbers

_CODE = re.compile(r"[ -~]{3}[ 0-9][0-9]")  # TOUGH2 reads a name as (A3, I2)


def source_name(name: str, index: int) -> str:
    """What a GENER block calls a well: its own name if TOUGH2 can read that, or else WP001, WP002 and so on."""
    own = len(name) > 3 and _CODE.fullmatch(name.rjust(5)) and not name.startswith("WP")
    return name.rjust(5) if own else f"WP{index + 1:03d}"


def gener_blocks(
    names: Sequence[str], blocks: Sequence[str], productivity: Numbers, bhp: Numbers, scale: float = 1e6
) -> list[str]:
    """One GENER block for each well as the main well, all on deliverability (DELV), with the others as observers.

    Args:
        names: of the wells. Pass the same list to `read_curves` as `wells`.
        blocks: the grid block that each well feeds from, of up to five characters.
        productivity: the index of a main well, one for all or one for each (m³).
        bhp: the flowing pressure at the block, likewise (Pa).
        scale: what an observer's index is divided by.
    """
    if len(blocks) != len(names) or {np.shape(productivity), np.shape(bhp)} - {(), (len(names),)}:
        raise InputError("the wells' lists differ in length", "Give each well one block, index and pressure.")
    if not 100 <= scale <= 1e12:
        raise InputError(
            f"the scale is {scale:g}", "Give 100 to 1e12, so that observers take nothing.", subject="scale"
        )
    indices, pressures = (np.broadcast_to(np.asarray(part, float), len(names)) for part in (productivity, bhp))
    for name, block, index, pressure in zip(names, blocks, indices, pressures, strict=True):
        if not re.fullmatch(r"[ -~]{1,5}", block) or not block.strip() or block.startswith("+++"):
            raise InputError(f"well {name}: `{block}` is not the name of a block", "Give up to five ASCII characters.")
        if not (1e-30 < index < 1e-6 and 1 <= pressure < 1e9):
            remedy = "Give an index such as 5e-13 m^3, and an absolute pressure."
            raise InputError(f"well {name}: its productivity index or flowing pressure is out of range", remedy)

    def record(well: int, main: int) -> str:
        index = indices[well] / (1 if well == main else scale)
        return f"{blocks[well]:>5}{source_name(names[well], well)}{'':25}DELV {index:10.4E}{pressures[well]:10.4E}\n"

    wells = range(len(names))
    return ["GENER\n" + "".join(record(well, main) for well in wells) + "\n" for main in wells]
