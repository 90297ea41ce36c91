"""Figures in sentences, rounded for a reader who decides. The tables have them in full."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wpjax import units
from wpjax.report.scales import pretty
from wpjax_dsl.figures import Rows, find
from wpjax_dsl.running import Outcome

_MOST_LISTED = 5
UNPROVEN = "The plan is the best that the search found, and is not proven the best."
ONE_PHASE = "One phase flows in a closed reservoir, from a uniform pressure, with no gravity and no aquifer."
SEMI_STEADY = "In semi-steady state all drained rock depletes at one pace, with every well at its lowest pressure."
RECTANGLE = "The reservoir is a uniform rectangle, and its wells are in semi-steady state from the day that they open."


def rounded(value: float) -> str:
    """To three figures, or four below a million; and in millions or billions if it is that large."""
    for size, word in ((1e15, ""), (1e12, " trillion"), (1e9, " billion"), (1e6, " million")):
        if abs(value) >= 0.9995 * size:
            return f"{value / size:.3g}{word}" if word else f"{value:.3g}"
    return f"{float(f'{value:.4g}' if abs(value) >= 1e3 else f'{value:.3g}'):z,.10g}"


def counted(number: int, noun: str) -> str:
    """Such as "no new wells", "1 new well" or "2 new wells"."""
    return f"{number:,} {noun}{'s' * int(number != 1)}" if number else f"no {noun}s"


def listed(items: Sequence[str], between: str = ", ", rest: str = "more in the table") -> str:
    """Such as "a, b and c". Of a long list, the first few."""
    items = (
        items
        if len(items) <= _MOST_LISTED
        else [*items[: _MOST_LISTED - 1], f"{len(items) - _MOST_LISTED + 1:,} {rest}"]
    )
    last = " and " if between == ", " else f"{between}and "
    return last.join(filter(None, (between.join(items[:-1]), *items[-1:])))


class Words:
    """An outcome's figures, by their paths in the JSON."""

    def __init__(self, done: Outcome) -> None:
        self.scope, self.figures = done.study.clause.scope, done.figures
        self.display = self.scope.display
        self.fluid = "oil" if self.display.oil else "gas"
        self.on_average = " on average" * ("percentiles" in self.figures)
        self.in_some = " in some realizations" * ("percentiles" in self.figures)

    @property
    def well_cost(self) -> float:
        """That of a spec whose economics give one."""
        return float(self.scope.all("economics")[0].get("well")[0].value)

    def __getitem__(self, path: str) -> Any:
        """A value in SI, or None."""
        return find(self.figures, path).value if path.partition(".")[0] in self.figures else None

    def __call__(self, path: str) -> str:
        """A figure, with its unit."""
        figure = find(self.figures, path)
        return self.amount(figure.value, figure.measure or "number")

    def rows(self, key: str) -> list[dict[str, Any]]:
        """The values of a table, row by row."""
        table = self.figures[key]
        assert isinstance(table, Rows)
        return [{name: figure.value for name, figure in table.row(k).items()} for k in range(len(table))]

    def amount(self, value: float, measure: str) -> str:
        """An SI number, with its unit. A long time is in years too."""
        if measure == "time" and (value is None or value == math.inf):
            return "a time beyond the end of the run"
        unit = self.display.unit(measure)
        text = f"{rounded(float(self.display.reading(value, measure)))} {pretty(unit)}".strip()
        in_years = measure == "time" and value >= units.yr and units.parse(unit).size < units.yr
        return f"{text} ({value / units.yr:,.1f} years)" if in_years else text

    def when(self, time: float) -> str:
        """Such as "at once" or "after 300 d"."""
        if abs(time) < 1.0:
            return "at once"
        return f"after {self.amount(time, 'time')}" if time > 0 else f"{self.amount(-time, 'time')} before time zero"

    def cases(self, key: str) -> str:
        """Such as "from 3 yr (P90) to 5 yr (P10)"."""
        return f"from {self(f'percentiles.P90.{key}')} at P90, the low case, to {self(f'percentiles.P10.{key}')} at P10"

    def spread(self, what: str = "", key: str = "") -> str:
        """A sentence on how a figure varies with the rock, or that this is not known."""
        if not self.in_some:
            return "It rests on one description of the reservoir: no uncertainty in that was evaluated."
        return f"These are means of {self.scope.realizations} realizations. The {what} runs {self.cases(key)}."


def cell(indices: Any) -> str:
    """Such as "(3, 12)"."""
    return str(tuple(np.asarray(indices).tolist()))
