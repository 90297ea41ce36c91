"""A report's figures as text, the same in the terminal and on the page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wpjax.measures import aligned, digits
from wpjax_dsl.decks import SINGLE_PHASE
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.measures import Display
from wpjax_dsl.source import printable

if TYPE_CHECKING:
    from wpjax_dsl.gradients import Gradient
    from wpjax_dsl.running import Outcome, Report

Table = tuple[list[str], list[list[str]]]
"""Headings, each a name with any unit on a second line; and the entries of each column."""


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
    if (measure := figures[0].measure) is None:
        return [_plain(figure.value) for figure in figures]
    if any(figure.measure != measure for figure in figures):  # each row has its own unit
        return ["-" if f.value is None else digits(float(display.reading(f.value, f.measure or ""))) for f in figures]
    if np.ndim(figures[0].value):  # positions
        axes = zip(*([Figure(part, measure) for part in figure.value] for figure in figures), strict=True)
        return [f"({', '.join(row)})" for row in zip(*(_column([*axis], display) for axis in axes), strict=True)]
    return aligned([None if f.value is None else float(display.reading(f.value, measure)) for f in figures])


def _table(rows: Rows, display: Display) -> Table:
    shown = {key: column for key, column in rows.columns.items() if _label(key, column) and column.value is not None}
    entries = [rows.row(index) for index in range(len(rows))]
    headings = [f"{_label(key, c)}\n{display.unit(c.measure) if c.measure else ''}" for key, c in shown.items()]
    columns = [_column([entry[key] for entry in entries], display) for key in shown]
    if rows.counter:
        return [f"{rows.counter}\n", *headings], [[str(n + 1) for n in range(len(rows))], *columns]
    return headings, columns


def tables(figures: Figures, display: Display) -> dict[str, Table]:
    """The tables that have something to show, by key."""
    return {
        key: _table(item, display)
        for key, item in figures.items()
        if isinstance(item, Rows) and len(item) and any(_label(*column) for column in item.columns.items())
    }


def singles(figures: Figures, display: Display) -> list[tuple[str, str]]:
    """The label and the value of each figure that stands alone."""
    return [
        (_label(key, item), display.show(item.value, item.measure) if item.measure else _plain(item.value))
        for key, item in figures.items()
        if isinstance(item, Figure) and _label(key, item) and item.value is not None
    ]


def gradient_table(gradients: "Sequence[Gradient]") -> Table:
    """One row for each path."""
    return ["with respect to", "derivative", "unit", "elasticity"], [
        [printable(each.path) for each in gradients],
        [digits(each.derivative) for each in gradients],
        [each.unit for each in gradients],
        ["-" if each.elasticity is None else f"{each.elasticity:.4g}" for each in gradients],
    ]


def title(outcome: "Outcome") -> str:
    """A study's kind, and any label."""
    kind, name = outcome.study.clause.name, outcome.study.name
    return printable(f"study {kind}" + (f" ({name})" if name != kind else ""))


def conventions(report: "Report") -> list[str]:
    """The sentences that say how a report's volumes and money are to be read."""
    model, display = {key: item for key, item in report.model.items() if isinstance(item, Figure)}, report.scope.display

    def shown(key: str) -> str:
        return display.show(model[key].value, model[key].measure or "number")

    said = [SINGLE_PHASE] if "physics" in model else []
    if any("percentiles" in done.figures for done in report.outcomes):
        said.append(
            "Figures are means over the realizations. P90 is the low case: it is exceeded with 90% probability."
        )
    if "standard_pressure" in model:
        said.append(f"Standard conditions: {shown('standard_pressure')} and {shown('standard_temperature')}.")
    elif display.oil:
        said.append("Oil volumes and rates are at the surface.")
    if "discount" in model and model["discount"].value is not None:
        manner = {"annual": "annually", "continuous": "continuously"}[model["compounding"].value]
        said.append(f"Money is discounted to time zero at {shown('discount')}, compounded {manner}.")
    return said
