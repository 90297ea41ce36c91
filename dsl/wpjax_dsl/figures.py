"""What a study reports. One description serves the terminal, the JSON and `grad --of`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wpjax_dsl.measures import Display


@dataclass(frozen=True)
class Figure:
    """A number, a column of a table, or a map.

    Attributes:
        value: in SI; None where there is no such figure, and infinite for a time that is not reached.
        measure: None for what has no unit and no gradient: counts, cells, names.
        label: its name in the terminal, if that is not its key. An empty label keeps it to the JSON.
        given: for a column, false in the rows that have no value.
        smooth: false for a figure that only a search gives, which has no gradient.
    """

    value: Any
    measure: str | None = None
    label: str | None = None
    given: Any = None
    smooth: bool = True


@dataclass(frozen=True)
class Rows:
    """A table: a list of objects in the JSON.

    Attributes:
        counter: heads a column that numbers the rows in the terminal.
        details: gives further figures of a row, tables too, which only the JSON has.
    """

    columns: Mapping[str, Figure]
    counter: str | None = None
    details: Callable[[int], "Figures"] | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).value)

    def hidden(self, hide: bool = True) -> "Rows":
        """The same table, kept out of the terminal if `hide`."""
        return replace(self, columns={key: replace(c, label="") for key, c in self.columns.items()}) if hide else self

    def names(self) -> list[str]:
        """The rows' names, if they have any."""
        return list(self.columns["name"].value) if "name" in self.columns else []

    def row(self, index: int) -> dict[str, Figure]:
        """The figures of one row."""
        return {
            key: Figure(
                column.value[index]
                if column.value is not None and (column.given is None or column.given[index])
                else None,
                column.measure,
                column.label,
                smooth=column.smooth,
            )
            for key, column in self.columns.items()
        }


Figures = Mapping[str, Figure | Rows]


def as_json(figures: Figures, display: Display) -> dict[str, Any]:
    """Plain data, with every quantity as {"value": ..., "unit": ...}."""

    def plain(item: Figure | Rows) -> Any:
        if isinstance(item, Rows):
            rows = [as_json(item.row(index), display) for index in range(len(item))]
            more = [as_json(item.details(index), display) if item.details else {} for index in range(len(item))]
            return [row | details | row for row, details in zip(rows, more, strict=True)]
        if item.measure and item.value is not None and np.isinf(item.value).any():
            return None
        if item.value is None or item.measure is None or item.measure == "number":
            return np.asarray(item.value).tolist()
        return {
            "value": display.reading(np.asarray(item.value), item.measure).tolist(),
            "unit": display.unit(item.measure),
        }

    return {key: plain(item) for key, item in figures.items()}


def by_path(figures: Figures) -> Iterator[tuple[str, Figure]]:
    """Every figure under its path: `gas_in_place`, `wells.0.rate` and, where rows have names, `wells.W1.rate`."""
    for key, item in figures.items():
        if isinstance(item, Figure):
            yield key, item
            continue
        names = item.names()
        for index in range(len(item)):
            row = item.row(index)
            for label in (*([] if str(index) in names else [index]), *names[index : index + 1]):
                yield from ((f"{key}.{label}.{column}", figure) for column, figure in row.items())


def find(figures: Figures, path: str) -> Figure:
    """The figure at one of the paths of `by_path`, without touching the others."""
    key, _, rest = path.partition(".")
    if isinstance(item := figures[key], Figure):
        return item
    label, _, column = rest.rpartition(".")
    names = item.names()
    return item.row(names.index(label) if label in names else int(label))[column]


def followed(figures: Figures) -> dict[str, Figure]:
    """The single numbers that follow the spec's numbers smoothly, by path."""
    smooth = ((path, f) for path, f in by_path(figures) if f.measure and f.smooth and f.value is not None)
    return {path: figure for path, figure in smooth if not np.ndim(figure.value)}


def choices(paths: Iterable[str]) -> str:
    """Paths to offer in a message. A table's first row stands for the rest."""
    return ", ".join(path for path in paths if "." not in path or ".0." in path)
