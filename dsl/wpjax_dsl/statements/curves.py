"""`curves`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wpjax.errors import InputError
from wpjax.io.curves import curves_table
from wpjax.io.listings import is_listing
from wpjax.io.text import matching_files
from wpjax.plan.schedule.valuing import calibrations_of
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import File, Number, Series, Several
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.table import Key, statement

_MOST_CALIBRATIONS = 100
KEYS = {
    "file": Key(
        Several((File(),) * _MOST_CALIBRATIONS, "a file or a pattern, or a list of them", fewest=1),
        "a table of the runs, or a pattern for their listings",
        required=True,
    ),
    "scale": Key(Number(positive=True, frozen=True), "the main well's productivity over an observer's", default="1"),
    "weights": Key(Series(Number(frozen=True), _MOST_CALIBRATIONS), "how likely each calibration is"),
    "feedzones": Key(File(), "a table of the wells to use, with any positions and costs"),
}


@dataclass(frozen=True)
class Source:
    """The K runs, from files or from the simulator, and what is known of their sites. Any but `curves` may be None."""

    curves: Node
    weights: Node | None = None
    position: Node | None = None
    cost: Node | None = None


def _facts(_: Scope, clause: Clause) -> Figures:
    return {"sites": Figure(len(clause.built().curves.value[0].names))}


def _table(scope: Scope, clause: Clause) -> Node:
    table = graph.named("feedzones", graph.call("wpjax.read_feedzones", clause.get("feedzones")))
    currency = scope.compute(table, clause.span("feedzones")).currency
    if economics := scope.find("economics"):
        economics.get("price")
    if currency and currency != (scope.display.currency or currency):
        cause = f"the costs in this table are in {currency}, but the spec uses {scope.display.currency}"
        raise SpecError(clause.span("feedzones"), cause, "Use one currency.")
    return table


@statement("curves", KEYS, facts=_facts)
def curves(scope: Scope, clause: Clause) -> Source:
    """The curves of each calibration."""
    if thermal := scope.find("thermal"):
        raise SpecError(thermal.statement.span, "`thermal` and `curves` both give the runs", "Remove one.")
    table, economics = _table(scope, clause) if "feedzones" in clause else None, scope.find("economics")
    horizon, wells = economics and economics.get("horizon"), table and graph.attribute(table, "names")
    parts = [
        graph.call("wpjax.read_curves", file, scale=clause.get("scale"), horizon=horizon, wells=wells)
        for file in clause.get("file")
    ]
    for part in parts[1:]:
        parts[0] = graph.apply("+", parts[0], part)
    every, weights = graph.held(graph.named("curves", parts[0])), clause.get("weights")
    weights = weights and graph.array(weights)

    def culprit(error: InputError) -> tuple[Span, str]:
        return clause.span(error.subject if error.subject in clause else "file"), ""

    with scope.blaming(culprit):
        if weights and not np.any(weights.value):
            raise InputError("every weight is zero", "Give one above zero.", subject="weights")
        calibrations_of(every.value, weights and weights.value)
    for each in every.value:
        for caution in each.cautions:
            scope.warn(clause.span("file"), caution)
    if not scope.find("grid"):
        scope.realizations = len(every.value)
    columns = {
        name: graph.attribute(table, name)
        for name in ("position", "cost")
        if table and getattr(table.value, name) is not None
    }
    return Source(every, weights, **columns)


def converted(clause: Clause) -> dict[str, str]:
    """For `--out`: curves that came from listings, as tables, which are far quicker to read."""
    if not any(is_listing(matching_files(Path(file))[0]) for file in clause.get("file")):
        return {}
    every = clause.built().curves.value
    return {f"curves{k if len(every) > 1 else ''}.csv": curves_table(each) for k, each in enumerate(every, 1)}
