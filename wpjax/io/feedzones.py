"""A table of the candidate feedzones in a model of the user's own."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.io.curves import names_in
from wpjax.io.tables import read_table


@dataclass(frozen=True)
class FeedzoneTable:
    """Its columns, in SI. Any but `names` is None if the table lacks it. `position` is (wells, 2)."""

    names: tuple[str, ...]
    block: tuple[str, ...] | None
    bhp: NDArray[np.float64] | None
    productivity: NDArray[np.float64] | None
    position: NDArray[np.float64] | None
    cost: NDArray[np.float64] | None
    currency: str | None


def read_feedzones(path: str | Path) -> FeedzoneTable:
    """Read the column `well`, and any of `block` and, with units, `bhp`, `productivity`, `x`, `y` and `cost`."""
    table = read_table(Path(path))
    names = names_in(table, "well", "name", "site", "feedzone")
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise table.fault(names.index(twice[0]), f"well {twice[0]} is listed twice", "Remove one row.")

    def amounts(example: str, *headings: str) -> NDArray[np.float64] | None:
        if (column := table.find(*headings)) is None:
            return None
        if ((values := table.measured(column, example)) < 0).any():
            raise table.fault(int(values.argmin()), f"`{headings[0]}` is negative", "Give zero or more.")
        return values

    block, cost, placed = table.find("block", "element"), table.find("cost"), table.find("x") is not None
    found = FeedzoneTable(
        tuple(names),
        None if block is None else tuple(table.text(block)),
        amounts("bar", "bhp"),
        amounts("m^3", "productivity", "pi"),
        np.stack([table.measured(table.require(axis), "m") for axis in "xy"], axis=1) if placed else None,
        amounts("USD", "cost"),
        None if cost is None else table.units[cost][-3:].upper(),
    )
    if all(part is None for part in (found.bhp, found.productivity, found.position, found.cost)):
        remedy = "Add `bhp [bar]`, `productivity [m^3]`, `cost [USD]`, or `x [m]` and `y [m]`."
        raise InputError(f"{path} has no column of numbers that is known", remedy)
    return found
