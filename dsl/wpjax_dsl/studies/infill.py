"""`study infill`."""

from dataclasses import dataclass

import numpy as np

from wpjax.errors import InputError
from wpjax.plan.infill import MOST_WELLS
from wpjax.plan.order import Plan
from wpjax_dsl import graph, measures
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Slot, Whole, Words, rows_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.sites import CELLS, candidates, listed_cells
from wpjax_dsl.statements.wells import make_wells
from wpjax_dsl.study import NAME, Study, field_of, in_place_key
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Value, describe, quantity


@dataclass(frozen=True)
class _Until:
    def take(self, value: Value, slot: Slot) -> dict[str, Node]:
        found = quantity(value, "`until`")
        measure = measures.measure_of(found.dimension) or ""
        argument = {"time": "until_time", "volume": "until_in_place", "pressure": "until_pressure"}.get(measure)
        if argument is None:
            remedy = "Give a time, an amount in place or a pressure, with its unit: `20 yr`, `50 Bcf`, `150 bar`."
            raise SpecError(found.span, f"`until` cannot be {describe(found)}", remedy)
        return {argument: Number(measure, positive=True, discrete=True).take(value, slot)}


KEYS = {
    "count": Key(Whole(1, MOST_WELLS), "the number of new wells"),
    "until": Key(_Until(), "the time, amount in place or pressure to hold the demand to"),
    "order": Key(CELLS, "your own order of columns, to evaluate"),
    "method": Key(Words(("greedy",)), "the search", default="greedy"),
    "shortlist": Key(Whole(), "the most sites to solve exactly for one well"),
    **NAME,
}


def _own_order(scope: Scope, clause: Clause, field: Node) -> Node:
    for key in ("count", "until", "method", "shortlist"):
        clause.one_of("order", key)
    cells = listed_cells(scope, clause, "order")
    if len(cells.value) > MOST_WELLS:
        raise SpecError(clause.span("order"), f"the order has more than {MOST_WELLS} wells", "List fewer.")
    taken = set(map(tuple, np.reshape(field.value.wells.cell, (-1, 2))))
    for cell, item in zip(map(tuple, cells.value), rows_of(clause.value("order")), strict=True):
        if cell in taken:
            raise SpecError(item.span, f"the cell {item.span.text} already has a well", "Choose another.")
        taken.add(cell)
    return make_wells(scope, "sites", cells, None, clause.span("order"))


@statement("study infill", KEYS)
def infill(scope: Scope, clause: Clause) -> Study:
    """A drilling order."""
    field, name, money = field_of(scope, clause), clause.get("name") or "infill", scope.find("economics")
    economics = money and money.built()
    if "order" in clause:
        sites = _own_order(scope, clause, field)
        result = smooth = graph.named(name, graph.call("wpjax.evaluate_order", field, sites, economics=economics))
    else:
        if "count" not in clause and "until" not in clause:
            raise SpecError(
                clause.statement.span,
                "`study infill` does not say when to stop",
                "Add `count=` or `until=`, or give an `order=`.",
            )
        sites = candidates(scope, field, clause)
        search = graph.call(
            "wpjax.infill",
            field,
            sites,
            count=clause.get("count"),
            **(clause.get("until") or {}),
            spacing=scope.or_default("sites", clause.statement.span).get("spacing"),
            economics=economics,
            shortlist=clause.get("shortlist"),
        )
        result = graph.named(
            name, graph.held(search, progress=lambda done: scope.progress(done), show=scope.display.show)
        )
        smooth = graph.call("wpjax.evaluate_order", field, sites, graph.attribute(result, "order"), economics=economics)

    def culprit(error: InputError) -> tuple[Span, str]:
        demand = scope.need("demand", clause.statement.span, "")
        return (demand.span("rate") if error.subject == "rate" else clause.span(error.subject)), ""

    def figures(plan: Plan, found: Plan) -> Figures:
        amount = in_place_key(scope)
        steps = {
            "cell": Figure(found.cell + 1),
            "semi_steady_time": Figure(plan.semi_steady_time, "time", "semi-steady time"),
            amount: Figure(plan.after.in_place, "volume"),
            "mean_pressure": Figure(plan.after.mean_pressure, "pressure"),
            "gap": Figure(plan.gap, "volume", ""),
        }
        return {
            "plan": Rows(steps, counter="order"),
            "count": Figure(len(found.order), label="new wells"),
            "optimal": Figure(False, label=""),
            "semi_steady_end": Figure(plan.semi_steady_end, "time", "semi-steady end of plateau"),
            "semi_steady_cost": Figure(plan.semi_steady_cost, "money", "semi-steady cost"),
            "stabilisation_time": Figure(
                plan.after.stabilisation_time[-1] if len(found.order) else plan.before.stabilisation_time, "time"
            ),
            "gain": Figure(None if plan.gain is None else plan.gain.T, "volume", ""),
        }

    printed = {
        "cells, from 0": graph.attribute(result, "cell"),
        "in_place": graph.attribute(graph.attribute(result, "after"), "in_place"),
        **{key: graph.attribute(result, key) for key in ("semi_steady_time", "semi_steady_cost")},
    }
    return Study(clause, field, result, smooth, figures, printed, culprit)
