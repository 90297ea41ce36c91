"""A report as tables for a terminal. Users' names are passed as plain text, never as markup."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from wpjax_dsl import tabulating
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.measures import Display
from wpjax_dsl.running import Report
from wpjax_dsl.source import printable

if TYPE_CHECKING:
    from wpjax_dsl.gradients import Gradient


def _table(headings: Sequence[str], columns: Sequence[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 1))
    for number, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if number else "left", no_wrap=True)
    for row in zip(*columns, strict=True):
        table.add_row(*map(Text, row))
    return table


def _section(console: Console, title: str, figures: Figures, display: Display) -> None:
    console.print(Text(printable(title), style="bold"))
    for table in tabulating.tables(figures, display).values():
        console.print(_table(*table), "")
    singles = Table.grid(padding=(0, 2), pad_edge=False)
    for label, text in tabulating.singles(figures, display):
        singles.add_row(Text(f" {label}"), Text(text))
    console.print(singles, "")


def _listing(console: Console, model: dict[str, Figure]) -> None:
    console.print(Text("from the deck", style="bold"))
    for key in ("taken", "wells", "left", "ignored"):
        if names := printable(", ".join(model[f"deck_{key}"].value)):
            console.print(Text(textwrap.fill(names, 100, initial_indent=f" {key:<9}", subsequent_indent=" " * 10)))
    console.print()


def print_report(
    report: Report,
    gradients: "Sequence[Gradient] | None" = None,
    of: str = "",
    more: Mapping[str, Sequence[tabulating.Table]] | None = None,
) -> None:
    """Print a report, and `more` tables by title. Lines are never wrapped or cut, whatever the terminal's width."""
    console, display = Console(highlight=False, emoji=False, width=400), report.scope.display
    model = {key: item for key, item in report.model.items() if isinstance(item, Figure)}
    _section(console, report.scope.spec.source.name, model, display)
    if "deck_taken" in model and not report.outcomes:
        _listing(console, model)
    for outcome in report.outcomes:
        _section(console, tabulating.title(outcome), outcome.figures, display)
    if gradients is not None:
        console.print(Text(f"gradient of {printable(of)}", style="bold"))
        console.print(_table(*tabulating.gradient_table(gradients)), "")
    for title, tables in (more or {}).items():
        console.print(Text(printable(title), style="bold"))
        for table in tables:
            console.print(_table(*table), "")
    for sentence in tabulating.conventions(report):
        console.print(Text(sentence))
