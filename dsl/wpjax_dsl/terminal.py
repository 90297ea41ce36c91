"""A report as tables for a terminal. Users' names are passed as plain text, never as markup."""

import contextlib
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wpjax_dsl.decks import SINGLE_PHASE
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.gradients import Gradient
from wpjax_dsl.measures import Display, digits
from wpjax_dsl.running import Report
from wpjax_dsl.source import printable


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[str, float], None]]:
    """A bar on standard error, if that is a terminal. It pulses until the study reports a fraction."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda *_: None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(printable(title), total=None)
        yield lambda doing, done: bar.update(
            task, description=f"{printable(title)}: {doing}", total=1, completed=0.99 * done
        )


def _label(key: str, figure: Figure) -> str:
    return key.replace("_", " ") if figure.label is None else figure.label


def _plain(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if np.asarray(value).dtype.kind == "f":
        return f"{value:.1e}"
    if np.ndim(value):
        return str(tuple(np.asarray(value).tolist()))
    return printable(value) if isinstance(value, str) else f"{value:,}"


def _column(figures: list[Figure], display: Display) -> list[str]:
    """The entries of one column, with their decimal points in line."""
    if (measure := figures[0].measure) is None:
        return [_plain(figure.value) for figure in figures]
    if np.ndim(figures[0].value):  # positions
        axes = zip(*([Figure(part, measure) for part in figure.value] for figure in figures), strict=True)
        return [f"({', '.join(row)})" for row in zip(*(_column([*axis], display) for axis in axes), strict=True)]
    readings = [None if figure.value is None else float(display.reading(figure.value, measure)) for figure in figures]
    largest = max((abs(reading) for reading in readings if reading and reading < math.inf), default=1.0)
    places = max(0, 4 - math.floor(math.log10(largest)))
    return [
        "-" if r is None or r == math.inf else f"{r:,.{places}f}" if 1e-3 <= largest < 1e15 else digits(r)
        for r in readings
    ]


def _table(headings: Sequence[str], columns: Sequence[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 1))
    for number, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if number else "left", no_wrap=True)
    for row in zip(*columns, strict=True):
        table.add_row(*map(Text, row))
    return table


def _rows(rows: Rows, display: Display) -> Table:
    shown = {key: column for key, column in rows.columns.items() if _label(key, column) and column.value is not None}
    entries = [rows.row(index) for index in range(len(rows))]
    headings = [f"{_label(key, c)}\n{display.unit(c.measure) if c.measure else ''}" for key, c in shown.items()]
    columns = [_column([entry[key] for entry in entries], display) for key in shown]
    if rows.counter:
        headings, columns = [f"{rows.counter}\n", *headings], [[str(n + 1) for n in range(len(rows))], *columns]
    return _table(headings, columns)


def _section(console: Console, title: str, figures: Figures, display: Display) -> None:
    console.print(Text(printable(title), style="bold"))
    singles = Table.grid(padding=(0, 2), pad_edge=False)
    for key, item in figures.items():
        if isinstance(item, Rows):
            if len(item) and any(_label(*column) for column in item.columns.items()):
                console.print(_rows(item, display), "")
        elif _label(key, item) and item.value is not None:
            singles.add_row(
                Text(f" {_label(key, item)}"),
                Text(display.show(item.value, item.measure) if item.measure else _plain(item.value)),
            )
    console.print(singles, "")


def _listing(console: Console, model: dict[str, Figure]) -> None:
    console.print(Text("from the deck", style="bold"))
    for key in ("taken", "wells", "left", "ignored"):
        if names := printable(", ".join(model[f"deck_{key}"].value)):
            console.print(Text(textwrap.fill(names, 100, initial_indent=f" {key:<9}", subsequent_indent=" " * 10)))
    console.print()


def print_report(report: Report, gradients: Sequence[Gradient] | None = None, of: str = "") -> None:
    """Print a report on standard output. Lines are never wrapped or cut, whatever the terminal's width."""
    console, display = Console(highlight=False, width=400), report.scope.display
    model = {key: item for key, item in report.model.items() if isinstance(item, Figure)}
    _section(console, report.scope.spec.source.name, model, display)
    if "deck_taken" in model and not report.outcomes:
        _listing(console, model)
    for outcome in report.outcomes:
        kind, name = outcome.study.clause.name, outcome.study.name
        _section(console, f"study {kind}" + (f" ({name})" if name != kind else ""), outcome.figures, display)
    if gradients is not None:
        console.print(Text(f"gradient of {printable(of)}", style="bold"))
        rows = [
            (printable(g.path), digits(g.derivative), g.unit, "-" if g.elasticity is None else f"{g.elasticity:.4g}")
            for g in gradients
        ]
        console.print(
            _table(("with respect to", "derivative", "unit", "elasticity"), list(zip(*rows, strict=True))), ""
        )

    def shown(key: str) -> str:
        return display.show(model[key].value, model[key].measure or "number")

    if "physics" in model:
        console.print(Text(SINGLE_PHASE))
    if "standard_pressure" in model:
        console.print(Text(f"Standard conditions: {shown('standard_pressure')} and {shown('standard_temperature')}."))
    elif display.oil:
        console.print(Text("Oil volumes and rates are at the surface."))
    if "discount" in model and model["discount"].value is not None:
        manner = {"annual": "annually", "continuous": "continuously"}[model["compounding"].value]
        console.print(Text(f"Money is discounted to time zero at {shown('discount')}, compounded {manner}."))
