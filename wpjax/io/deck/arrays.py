"""A deck's arrays, as they are given and edited in turn. They are held in file order, [layer, j, i]."""

import math

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError, nearest
from wpjax.io.deck import keywords
from wpjax.io.deck.items import Record
from wpjax.io.deck.lexer import Lexer

MOST_CELLS, MOST_VALUES = 5_000_000, 200_000_000
Box = tuple[slice, slice, slice]
Values = NDArray[np.float64]


def check_cells(shape: tuple[int, ...], place: str) -> None:
    """Refuse a grid that is too large to hold."""
    if math.prod(shape) > MOST_CELLS:
        sides = "×".join(map(str, shape))
        cause = f"{place}: the grid has {math.prod(shape):,} cells ({sides}), and the limit is {MOST_CELLS:,}"
        raise InputError(cause, "Use a sector of the model, or a coarser one.")


def cell_name(faulty: NDArray[np.bool_]) -> str:
    """(i, j, layer), from 1, of the first true entry of a map in file order."""
    return str(tuple(int(k) + 1 for k in np.unravel_index(faulty.argmax(), faulty.shape)[::-1]))


class Arrays:
    """The arrays so far. NaN is a value that has not been given.

    Attributes:
        places: where each was last given or edited.
        box: the cells that BOX has chosen.
    """

    def __init__(self, shape: tuple[int, int, int], notices: list[str]) -> None:
        self.shape, self.notices = shape, notices
        self.values: dict[str, Values] = {}
        self.places: dict[str, str] = {}
        nx, ny, nz = shape
        self.whole: Box = (slice(0, nz), slice(0, ny), slice(0, nx))
        self.box = self.whole

    def get(self, name: str, place: str) -> Values:
        """An array to change, made if it is new."""
        if name not in self.values:
            if (total := (len(self.values) + 1) * math.prod(self.shape)) > MOST_VALUES:
                cause = f"{place}: {name} brings the arrays to {total:,} values, and the limit is {MOST_VALUES:,}"
                raise InputError(cause, "Leave out arrays that are not needed.")
            self.values[name] = np.full(self.shape[::-1], 1.0 if name in keywords.ONES else np.nan)
        self.places[name] = place
        return self.values[name]

    def box_of(self, record: Record, first: int, otherwise: Box) -> Box:
        """The box in six items. If all are left out it is `otherwise`; if some are, those reach the grid's sides."""
        if not any(record.given(first + k) for k in range(6)):
            return otherwise
        sides = []
        for axis, size in enumerate(self.shape):
            items = zip((first + 2 * axis, first + 2 * axis + 1), (1, size), strict=True)
            low, high = (record.whole(item, size) if record.given(item) else end for item, end in items)
            if low > high:
                raise record.fault(f"has a box that runs from {low} back to {high}")
            sides.append(slice(low - 1, high))
        return sides[2], sides[1], sides[0]

    def room(self) -> tuple[int, str]:
        """How many values an array takes now, and words that say why."""
        sides = [side.stop - side.start for side in self.box[::-1]]
        owner = "grid" if self.box == self.whole else "BOX"
        return math.prod(sides), f"the {owner} has {math.prod(sides):,} cells ({'×'.join(map(str, sides))})"

    def put(self, lexer: Lexer, values: Values) -> None:
        """Fill the box with the values of the keyword just read."""
        name, (cells, why), (layers, j, i) = lexer.keyword, self.room(), self.box
        plan = (j.stop - j.start, i.stop - i.start)
        short = name in keywords.SIZES and len(values) and len(values) % math.prod(plan) == 0
        if len(values) != cells and not short:
            cause = f"{lexer.start}: {name} has {len(values):,} values, but {why}"
            raise InputError(cause, "Give one for each cell, and look for a `/` that comes too early.")
        if name in self.values and self.box == self.whole:
            self.notices.append(
                f"{lexer.start}: {name} is given twice, and replaces what it was at {self.places[name]}."
            )
        block = values.reshape(-1, *plan)
        np.copyto(self.get(name, lexer.start)[layers, j, i][: len(block)], block, where=~np.isnan(block))

    def edit(self, record: Record, target: str, box: Box, *, strict: bool) -> None:
        """Apply a record of EQUALS, COPY, ADD or MULTIPLY.

        Unless `strict`, arrays that are unknown are passed over: a simulator has defaults for many that are not ours.
        """
        source = record.word(0).upper()
        if any(record.items[8:]):
            raise record.fault(f"has a record of {len(record.items)} items, not 8 or fewer")
        if record.keyword == "EQUALS":
            self.get(target, record.place)[box] = record.real(1)
        elif source not in self.values and source not in keywords.ONES:
            if strict:
                remedy = nearest(source, self.values) + "Give the array first: edits apply in order."
                raise record.fault(f"uses {source}, which has no values yet", remedy)
        elif record.keyword == "COPY":
            self.get(target, record.place)[box] = self.values[source][box] if source in self.values else 1.0
        else:
            part, change = self.get(target, record.place)[box], np.add if record.keyword == "ADD" else np.multiply
            with np.errstate(all="ignore"):
                change(part, record.real(1), out=part)
