"""Go through a deck's keywords in order, and gather what they say in the deck's own units."""

import math

from wpjax.errors import InputError, nearest
from wpjax.io.deck import keywords
from wpjax.io.deck.arrays import MOST_CELLS, Arrays, Values
from wpjax.io.deck.binary import take_grid
from wpjax.io.deck.contents import Contents
from wpjax.io.deck.includes import Files
from wpjax.io.deck.items import Record
from wpjax.io.deck.lexer import Lexer

_GRID_SECTIONS = ("", "GRID", "EDIT")


class Reader:
    """Fills `contents` from keyword text.

    Attributes:
        wells: keep the records about wells.
        only_arrays: nothing but arrays will be used, so what leaves them alone need not be supported.
        loose: in that case, those whose length is not the grid's.
    """

    def __init__(self, contents: Contents, data: bytes, *, wells: bool = False, only_arrays: bool = False) -> None:
        self.contents, self.wells, self.only_arrays = contents, wells, only_arrays
        self.files, self.section = Files(contents.path, data), ""
        self.loose: dict[str, Values] = {}
        contents.files = self.files.read

    def run(self) -> None:
        """Read to the end."""
        while self.files.open:
            lexer = self.files.open[-1]
            name = lexer.next_keyword()
            if name == "END":
                return
            if name is None or name == "ENDINC":
                self.files.open.pop()
            elif not self._frame(lexer, name):
                self._keyword(lexer, name)

    def _frame(self, lexer: Lexer, name: str) -> bool:
        """Follow a keyword that only arranges the others."""
        contents = self.contents
        if name in keywords.SECTIONS:
            self.section = name
            lexer.skip_line()
            if contents.grid:
                contents.grid.box = contents.grid.whole
                for old in keywords.MULTIPLIERS & (contents.grid.values.keys() - contents.earlier.keys()):
                    if name == "EDIT":
                        contents.earlier[old] = contents.grid.values.pop(old)
            if name == "SUMMARY":
                lexer.skip()
        elif name == "INCLUDE":
            self.files.include(lexer.record(path=True))
            if self.section == "SUMMARY":
                self.files.open[-1].skip()
        elif name == "PATHS":
            self.files.aliases |= {record.word(0).upper(): record.word(1) for record in lexer.records()}
        elif name in keywords.PASSED_BLOCKS:
            contents.left[name] = None
            if name.startswith("ACTION"):
                contents.notices.append(f"{contents.path}: what {name} would do during a run is left out.")
            _pass_block(lexer, keywords.PASSED_BLOCKS[name])
        elif self.section == "SUMMARY":
            lexer.skip()
        elif name == "TITLE" or name in keywords.SILENT:
            lexer.skip_line(following=name == "TITLE")
        else:
            return False
        return True

    def _refused(self, name: str) -> bool:
        """Whether a keyword, or an array that is edited, needs a waiver here or has one."""
        if name in self.contents.ignore:
            return True
        if name in keywords.UNSUPPORTED_EDITS:
            return self.section in (*_GRID_SECTIONS, "SCHEDULE") or name in keywords.BLOCKS or self.only_arrays
        late = self.section == "SCHEDULE" and name in keywords.ARRAYS | keywords.GEOMETRY | {"FAULTS", "MULTFLT"}
        of_wells = self.wells and name in keywords.UNSUPPORTED_FOR_WELLS
        return not self.only_arrays and (late or of_wells or name in keywords.UNSUPPORTED)

    def _keyword(self, lexer: Lexer, name: str) -> None:
        contents, gridded = self.contents, self.section in _GRID_SECTIONS
        if self._refused(name):
            self._waive(lexer, name)
        elif self._take(lexer, name):
            contents.taken[name] = None
        elif name in keywords.WORDY or (name.startswith("RPT") and name not in keywords.BARE_REPORTS):
            contents.left[name] = None
            lexer.record()
        elif gridded and name not in keywords.HARMLESS and not name.startswith("RPT") and not self.only_arrays:
            cause = f"{name} is not a keyword that is supported, nor an array with a value for each cell"
            self._waive(lexer, name, cause, nearest(name, keywords.KNOWN - {name}))
        else:
            contents.left[name] = None
            named = name in keywords.UNSUPPORTED_EDITS or self.section == "SCHEDULE"
            lexer.skip(keywords.UNMISTAKABLE if named else keywords.KNOWN)

    def _waive(self, lexer: Lexer, name: str, cause: str = "", hint: str = "") -> None:
        self.contents.waive(name, lexer.start, cause, hint)
        if name in keywords.BLOCKS:
            _pass_block(lexer, keywords.BLOCKS[name])
        elif name in keywords.EDITS or name in keywords.UNSUPPORTED_EDITS:
            lexer.skip()
        else:
            lexer.skip(keywords.KNOWN)

    def _arrays(self, lexer: Lexer) -> Arrays:
        if self.contents.grid is None:
            cause = f"{lexer.start}: {lexer.keyword} comes before the size of the grid is known"
            raise InputError(cause, "Put DIMENS or SPECGRID first. To use a file of arrays alone, `read` it.")
        return self.contents.grid

    def _take(self, lexer: Lexer, name: str) -> bool:
        """Read a keyword if it is one of ours."""
        contents = self.contents
        if name in ("DIMENS", "SPECGRID"):
            record = lexer.record()
            nx, ny, nz = (record.whole(axis, 10**15) for axis in range(3))
            contents.size((nx, ny, nz), record.place)
            if name == "SPECGRID" and (record.real(3, 1) > 1 or record.word(4, "F").upper().startswith("T")):
                raise record.fault(
                    "is of a radial grid or of several reservoirs",
                    "Only one Cartesian or corner-point grid is supported.",
                )
        elif name == "FILEUNIT":
            record = lexer.record()
            if (system := record.word(0).upper()) not in ("FIELD", "METRIC"):
                raise record.fault(f"is {system}", "Only FIELD and METRIC are supported.")
            contents.settings.setdefault(system, record)
        elif name in keywords.FLAGS and self.section in ("RUNSPEC", *_GRID_SECTIONS):  # later, FIELD is a group
            contents.settings[name] = Record(name, lexer.start, [])
            lexer.skip_line()
        elif name in keywords.SETTINGS or name == "PVDG":
            if name in contents.settings:
                contents.notices.append(f"{lexer.start}: {name} is given twice, and the later one holds.")
            contents.settings[name] = lexer.record()
            if name == "PVDG":
                if lexer.has_numbers():
                    contents.settings["more PVDG"] = lexer.record()
                lexer.skip(keywords.KNOWN)
        elif name == "GDFILE":
            take_grid(contents, *self.files.load(lexer.record(path=True)))
        elif name in keywords.GEOMETRY:
            self._geometry(lexer, name)
        elif name == "BOX":
            grid = self._arrays(lexer)
            grid.box = grid.box_of(lexer.record(), 0, grid.whole)
        elif name == "ENDBOX":
            self._arrays(lexer).box = self._arrays(lexer).whole
        elif name in keywords.EDITS:
            self._edit(lexer)
        elif name == "FAULTS":
            contents.faults += lexer.records()
        elif name == "MULTFLT":
            contents.fault_factors += [(self.section, record) for record in lexer.records()]
        elif name in keywords.WELLS and self.wells:
            contents.schedule += lexer.records()
        else:
            return self._array(lexer, name)
        return True

    def _geometry(self, lexer: Lexer, name: str) -> None:
        nx, ny, nz = shape = self._arrays(lexer).shape
        count = {"COORD": 6 * (nx + 1) * (ny + 1), "ZCORN": 8 * nx * ny * nz, "DXV": nx, "DYV": ny, "DZV": nz}[name]
        why = f"a grid of {shape} cells takes {count:,}"
        if name in self.contents.geometry:
            self.contents.notices.append(f"{lexer.start}: {name} is given twice, and the later one holds.")
        values = self.contents.geometry[name] = lexer.numbers(count, why)
        if len(values) != count or math.isnan(values.sum()):
            found = f"{len(values):,} values, but {why}" if len(values) != count else "defaults, but needs every value"
            raise InputError(f"{lexer.start}: {name} has {found}", "Check it against the size of the grid.")

    def _edit(self, lexer: Lexer) -> None:
        grid, gridded = self._arrays(lexer), self.section in _GRID_SECTIONS
        box = grid.box
        for record in lexer.records():
            # A record with no box has that of the one before it.
            box, target = grid.box_of(record, 2, box), record.word(record.keyword == "COPY").upper()
            if self._refused(target) or target in keywords.GEOMETRY:
                self.contents.waive(target, record.place)
                continue
            if gridded and target not in grid.values:
                self._doubt(target, record.place)
            grid.edit(record, target, box, strict=gridded)

    def _doubt(self, name: str, place: str) -> None:
        """Point out an array whose name may be a slip."""
        if name in keywords.ARRAYS or name.endswith("NUM") or self.only_arrays:
            return
        if hint := nearest(name, keywords.ARRAYS):
            self.contents.notices.append(f"{place}: the array {name} has no effect on the model. {hint.strip()}")

    def _array(self, lexer: Lexer, name: str) -> bool:
        """Read a keyword as an array. One that is not ours is an array if it has a number for each cell."""
        if name in keywords.ARRAYS and self.section != "SCHEDULE" and not self.only_arrays:
            grid = self._arrays(lexer)
            grid.put(lexer, lexer.numbers(*grid.room()))
            return True
        if self.section in ("RUNSPEC", "SCHEDULE") or name in keywords.HARMLESS or name.startswith("RPT"):
            return False
        if self.contents.grid is None or not lexer.has_numbers():
            return False
        grid, gridded, at = self.contents.grid, self.section in _GRID_SECTIONS, lexer.at
        free = self.only_arrays and not self.section and grid.box == grid.whole and not self.loose
        try:
            values = lexer.numbers(*((5 * MOST_CELLS, "no map has more") if free else grid.room()))
        except InputError as error:
            if gridded and (self.only_arrays or error.subject == "count"):
                raise
            return False
        if free and len(values) != grid.room()[0]:
            self.loose[name] = values
        elif len(values) == grid.room()[0] or name in keywords.ARRAYS:
            if gridded and name not in grid.values:
                self._doubt(name, lexer.start)
            grid.put(lexer, values)
            if lexer.has_numbers() and not gridded:  # a table that happens to be as long as the grid
                lexer.skip(keywords.KNOWN)
        else:
            lexer.at = at
        return lexer.at != at


def _pass_block(lexer: Lexer, end: str) -> None:
    name, start = lexer.keyword, lexer.start
    while True:
        lexer.skip(frozenset({end}))
        if (found := lexer.next_keyword()) is None:
            raise InputError(f"{start}: {name} has no {end} in its file", f"Add {end}.")
        if found == end:
            return
