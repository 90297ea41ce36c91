"""What a deck says, in its own units."""

from collections.abc import Collection
from pathlib import Path

from wpjax.errors import InputError
from wpjax.io.deck.arrays import Arrays, Values, check_cells
from wpjax.io.deck.items import Record


class Contents:
    """What a deck says.

    Attributes:
        geometry: COORD, ZCORN and the vectors of sizes, flat.
        settings: the last record of each of `keywords.SETTINGS`; and of PVDG, GDFILE and the flags.
        faults: the records of FAULTS.
        fault_factors: those of MULTFLT, each with its section.
        earlier: the MULT arrays of GRID, which those of EDIT multiply.
        schedule: the records about wells, if they are wanted.
        taken, left, waived: keywords, in the order in which they first stand.
    """

    def __init__(self, path: Path, ignore: Collection[str] = ()) -> None:
        self.path, self.ignore = path, {name.upper() for name in ignore}
        self.grid: Arrays | None = None
        self.geometry: dict[str, Values] = {}
        self.settings: dict[str, Record] = {}
        self.faults: list[Record] = []
        self.fault_factors: list[tuple[str, Record]] = []
        self.earlier: dict[str, Values] = {}
        self.schedule: list[Record] = []
        self.notices: list[str] = []
        self.taken: dict[str, None] = {}
        self.left: dict[str, None] = {}
        self.waived: dict[str, None] = {}
        self.files = [path]

    def waive(self, name: str, place: str, cause: str = "", hint: str = "") -> None:
        """Refuse something that would change the model, unless the user has named it."""
        if name not in self.ignore:
            cause = cause or f"{name} would change the grid, its pore volume or its flow, and is not supported"
            word = name if name.isidentifier() else f'"{name}"'
            raise InputError(f"{place}: {cause}", f"{hint}Remove it, or to go on without it, give `ignore={word}`.")
        if name not in self.waived:
            self.notices.append(f"{place}: {name} is ignored as asked, so results may differ from the simulator's.")
        self.waived[name] = None

    def size(self, shape: tuple[int, int, int], place: str) -> Arrays:
        """Set the grid's shape, which must agree with any that it has."""
        check_cells(shape, place)
        self.grid = self.grid or Arrays(shape, self.notices)
        if self.grid.shape != shape:
            cause = f"{place}: this is for a grid of {shape} cells, but the grid has {self.grid.shape}"
            raise InputError(cause, "Check that the files belong to one model.")
        return self.grid
