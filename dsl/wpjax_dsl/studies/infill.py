"""`study infill`."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from wpjax.errors import InputError
from wpjax.plan.coats import MOST_WELLS
from wpjax.plan.infill import METHODS
from wpjax.plan.infill_checks import check_request
from wpjax_dsl import graph, measures
from wpjax_dsl.ensembles import count_of, on_each, printed_spread
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Flag, Number, Slot, Whole, Words, fraction, rows_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.statements.sites import CELLS, SITES, candidates, listed_cells
from wpjax_dsl.statements.well_groups import make_wells
from wpjax_dsl.studies.infill_figures import ensemble_cautions, ensemble_figures, infill_figures
from wpjax_dsl.study import NAME, Study, chosen_realization, field_of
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


_WORST = dataclasses.replace(fraction("it"), positive=True, frozen=True)
KEYS = {
    "count": Key(Whole(1, MOST_WELLS), "the number of new wells"),
    "until": Key(_Until(), "the time, amount in place or pressure to hold the demand to"),
    "order": Key(CELLS, "your own order of columns, to evaluate"),
    "method": Key(Words(METHODS), "the search", default="greedy"),
    "seed": Key(Whole(0), "the seed of the annealing"),
    "replay": Key(Flag(), "whether to date the plan by a transient run", default="true"),
    "rig": Key(Number("time", most=1e10), "the least time between two wells"),
    "shortlist": Key(Whole(), "the most sites to solve exactly for one well"),
    **SITES,
    "worst": Key(_WORST, "with realizations, go by the mean of this fraction of them, the worst"),
    "compare": Key(Flag(), "with realizations, whether to plan on each alone too, for comparison", default="true"),
    "realization": Key(
        Whole(), "the realization that --out writes, and that is planned on for comparison", default="1"
    ),
    **NAME,
}


def _own_order(scope: Scope, clause: Clause, field: Node) -> Node:
    for key in ("count", "until", "method", "seed", "shortlist", "sites", "compare"):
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


def _objective(clause: Clause, field: Node) -> dict[str, Any]:
    """The arguments that only an ensemble takes."""
    number = chosen_realization(clause, count_of(field))
    if count_of(field) > 1:
        return {"worst": clause.get("worst"), "compare": graph.literal(number if clause.get("compare") else None)}
    for key in [key for key in ("worst", "compare") if key in clause]:
        cause = f"`{key}` is for realizations, but the rock has only one"
        raise SpecError(clause.arguments[key].span, cause, "Remove it, or `read` a map that has several.")
    return {}


def _search(scope: Scope, clause: Clause, field: Node, sites: Node, money: dict[str, Node | None]) -> Node:
    stops, covered = "count" in clause or "until" in clause, "sites" in clause
    if not stops and not covered:
        remedy = "Add `count=` or `until=`, or give an `order=`."
        raise SpecError(clause.statement.span, "`study infill` does not say when to stop", remedy)
    count, method, show = clause.get("count"), clause.get("method"), scope.display.show
    with scope.blaming(clause.span("method")):
        economics, compression = (None if node is None else node.value for node in money.values())
        check_request(field.value, 1 if covered else len(sites.value.cell), count, method, economics, compression, show)
    search = graph.call(
        "wpjax.infill",
        field,
        sites,
        count=count if stops else graph.call("jnp.size", graph.attribute(sites, "cell"), 0),
        **(clause.get("until") or {}),
        spacing=scope.or_default("sites", clause.statement.span).get("spacing"),
        **money,
        method=method,
        seed=clause.get("seed"),
        shortlist=clause.get("shortlist"),
        **_objective(clause, field),
    )
    return graph.held(graph.attended(search, progress=lambda done: scope.progress("searching", done), show=show))


def _money(scope: Scope, clause: Clause) -> dict[str, Any]:
    """The `economics` and `compression` arguments."""
    economics, compression = scope.find("economics"), scope.find("compression")
    priced = economics and "price" in economics and clause.get("replay")
    horizon = (clause.get("until") or {}).get("until_time")
    if priced and horizon:
        scope.structural(horizon)
    return {
        "economics": economics_for(
            scope, clause, ["well", "discount", "horizon"][: 3 if priced else 2], horizon=horizon
        ),
        "compression": compression.built() if compression and "order" not in clause else None,
    }


@statement("study infill", KEYS)
def infill(scope: Scope, clause: Clause) -> Study:
    """A drilling order, and its replay."""
    field, name, money = field_of(scope, clause), clause.get("name") or "infill", _money(scope, clause)
    several, robust = count_of(field) > 1, None
    if "order" in clause:
        _objective(clause, field)
        sites, order = _own_order(scope, clause, field), None
        plan = smooth = graph.named(name, on_each(scope, "evaluate_order", field, sites, **money))
    else:
        sites = candidates(scope, field, clause)
        plan = graph.named(name, _search(scope, clause, field, sites, money))
        order = graph.attribute(plan, "order")
        smooth = on_each(scope, "evaluate_order", field, sites, order=order, **money)
        plan, robust = (graph.attribute(plan, "each"), plan) if several else (plan, None)
    printed = {
        "cells, from 0": graph.attribute(robust or plan, "cell"),
        "in_place": graph.attribute(graph.attribute(plan, "after"), "in_place"),
        **{key: graph.attribute(plan, key) for key in ("semi_steady_time", "semi_steady_cost")},
    }
    printed |= printed_spread(field, plan, "semi_steady_end")
    printed |= {key: graph.attribute(robust, key) for key in ("ensemble_gain", "knowledge_gain") if robust}
    replay = None
    if clause.get("replay"):
        run = on_each(scope, "replay", field, sites, order=order, **money, rig=clause.get("rig"))
        replay = graph.named(
            f"{name}_replay", graph.attended(run, progress=lambda done: scope.progress("dating", done))
        )
        printed |= {key: graph.attribute(replay, key) for key in ("time", "plateau_end", "present_cost", "npv")}
    elif "rig" in clause:
        raise SpecError(
            clause.span("rig"), "`rig` moves the replay's dates, but there is no replay", "Remove `replay=false`."
        )

    def culprit(error: InputError) -> tuple[Span, str]:
        demand = scope.need("demand", clause.statement.span, "")
        return (demand.span("rate") if error.subject == "rate" else clause.span(error.subject)), ""

    results = graph.tuple_of(plan, replay, *[robust] * several)
    smooths = results if smooth is plan else graph.tuple_of(smooth, replay, *[robust] * several)
    figures = functools.partial(ensemble_figures if several else infill_figures, scope, clause)
    cautions = functools.partial(ensemble_cautions, scope, clause) if several else None
    return Study(
        clause,
        field,
        results,
        smooths,
        figures,
        printed,
        culprit,
        slice(None),
        cautions,
        sites=sites,
        compression=money["compression"],
    )
