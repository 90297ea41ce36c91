"""A study's figures as CSV files."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wpjax.io.export.sheets import csv_text
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.measures import Display

_PARTS = {
    "cell": ("i", "j", "layer"),
    "at": ("x", "y"),
    "layers": ("first_layer", "last_layer"),
    "ends": ("x1", "y1", "x2", "y2"),
}


def readings(figure: Figure, display: Display) -> tuple[Any, str]:
    """A figure's value as an array in the unit that it is shown in, and that unit."""
    if figure.measure in (None, "number"):
        return np.asarray(figure.value), ""
    return np.asarray(display.reading(np.asarray(figure.value), figure.measure)), display.unit(figure.measure)


def _columns(key: str, figure: Figure, display: Display) -> Iterator[list[Any]]:
    """A heading and its values; several of them for a column of cells, positions or lists."""
    values, unit = readings(figure, display)
    parts = values.reshape(len(values), -1).T.tolist()
    names = [key] if values.ndim == 1 else _PARTS.get(key) or [f"{key} {k + 1}" for k in range(len(parts))]
    for name, part in zip(names, parts, strict=False):
        given = [value if figure.given is None or figure.given[row] else None for row, value in enumerate(part)]
        yield [f"{name} [{unit}]" if unit else name, *given]


def rows_text(rows: Rows, display: Display) -> str:
    """A table with units in its headings."""
    given = {rows.counter: Figure(np.arange(len(rows)) + 1)} if rows.counter else {}
    given |= {key: column for key, column in rows.columns.items() if column.value is not None}
    return csv_text(zip(*(part for item in given.items() for part in _columns(*item, display)), strict=True))


def summary_text(figures: Figures, display: Display) -> str:
    """The single figures, one to a row."""
    lines = [("figure", "value", "unit")]
    for key, item in figures.items():
        if isinstance(item, Figure) and item.value is not None and not np.ndim(item.value):
            value, unit = readings(item, display)
            lines.append((key, value.item(), unit))
    return csv_text(lines)


def _tables(figures: Figures) -> dict[str, Rows]:
    tables = {key: item for key, item in figures.items() if isinstance(item, Rows) and len(item)}
    if (wells := tables.get("wells")) and "rates" in wells.columns:  # a series for each well reads best down the page
        columns = dict(wells.columns)
        rates = columns.pop("rates")
        each = {f"{name} rate": Figure(rates.value[k], rates.measure) for k, name in enumerate(wells.names())}
        tables |= {"wells": Rows(columns), "rates": Rows({"time": tables["series"].columns["time"], **each})}
    if isinstance(time := figures.get("time"), Figure) and np.size(time.value) and np.ndim(time.value) == 1:
        along = {
            key: Figure(np.transpose(item.value), item.measure)
            for key, item in figures.items()
            if isinstance(item, Figure) and np.shape(item.value)[-1:] == np.shape(time.value)
        }
        tables["series"] = Rows(along)
    return tables


def table_files(figures: Figures, display: Display) -> dict[str, str]:
    """The single figures, and each table that has rows, by file name."""
    tables = {f"{key}.csv": rows_text(rows, display) for key, rows in _tables(figures).items()}
    return {"summary.csv": summary_text(figures, display), **tables}
