"""`study infill`."""

import functools
from dataclasses import dataclass

import numpy as np

from wpjax.errors import InputError
from wpjax.plan.coats import MOST_WELLS
from wpjax.plan.infill import METHODS, check_request
from wpjax_dsl import graph, measures
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Flag, Number, Slot, Whole, Words, rows_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.statements.sites import CELLS, candidates, listed_cells
from wpjax_dsl.statements.wells import make_wells
from wpjax_dsl.study import NAME, Results, Study, field_of, in_place_key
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
    "method": Key(Words(METHODS), "the search", default="greedy"),
    "seed": Key(Whole(0), "the seed of the annealing"),
    "replay": Key(Flag(), "whether to date the plan by a transient run", default="true"),
    "rig": Key(Number("time", most=1e10), "the least time between two wells"),
    "shortlist": Key(Whole(), "the most sites to solve exactly for one well"),
    **NAME,
}


def _own_order(scope: Scope, clause: Clause, field: Node) -> Node:
    for key in ("count", "until", "method", "seed", "shortlist"):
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


def _search(scope: Scope, clause: Clause, field: Node, sites: Node, money: dict[str, Node | None]) -> Node:
    if "count" not in clause and "until" not in clause:
        remedy = "Add `count=` or `until=`, or give an `order=`."
        raise SpecError(clause.statement.span, "`study infill` does not say when to stop", remedy)
    count, method, show = clause.get("count"), clause.get("method"), scope.display.show
    with scope.blaming(clause.span("method")):
        economics, compression = (None if node is None else node.value for node in money.values())
        check_request(field.value, len(sites.value.cell), count, method, economics, compression, show)
    search = graph.call(
        "wpjax.infill",
        field,
        sites,
        count=count,
        **(clause.get("until") or {}),
        spacing=scope.or_default("sites", clause.statement.span).get("spacing"),
        **money,
        method=method,
        seed=clause.get("seed"),
        shortlist=clause.get("shortlist"),
    )
    return graph.held(graph.attended(search, progress=lambda done: scope.progress("searching", done), show=show))


def _money(scope: Scope, clause: Clause) -> dict[str, Node | None]:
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
    if "order" in clause:
        sites, order = _own_order(scope, clause, field), None
        plan = smooth = graph.named(name, graph.call("wpjax.evaluate_order", field, sites, **money))
    else:
        sites = candidates(scope, field, clause)
        plan = graph.named(name, _search(scope, clause, field, sites, money))
        order = graph.attribute(plan, "order")
        smooth = graph.call("wpjax.evaluate_order", field, sites, order=order, **money)
    printed = {
        "cells, from 0": graph.attribute(plan, "cell"),
        "in_place": graph.attribute(graph.attribute(plan, "after"), "in_place"),
        **{key: graph.attribute(plan, key) for key in ("semi_steady_time", "semi_steady_cost")},
    }
    replay = None
    if clause.get("replay"):
        run = graph.call("wpjax.replay", field, sites, order=order, **money, rig=clause.get("rig"))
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

    results = graph.tuple_of(plan, replay)
    smooths = results if smooth is plan else graph.tuple_of(smooth, replay)
    figures = functools.partial(_figures, scope, clause, len(sites.value.cell))
    return Study(clause, field, results, smooths, figures, printed, culprit, returned=slice(None))


def _figures(scope: Scope, clause: Clause, sites: int, results: Results, concrete: Results) -> Figures:
    (plan, replay), found, compression = results, concrete[0], scope.find("compression")
    is_well, searched = found.order < sites, clause.get("method") != "greedy"
    pressures = (
        None if is_well.all() or not compression else compression.built().value.bhp[np.maximum(found.order - sites, 0)]
    )
    steps = {
        "cell": Figure(found.cell + 1, given=is_well),
        "compression": Figure(pressures, "pressure", "compress to", given=~is_well, smooth=False),
        "time": Figure(replay and replay.time, "time"),
        "needed": Figure(replay and replay.needed, "time", None if "rig" in clause else ""),
        "semi_steady_time": Figure(plan.semi_steady_time, "time", "semi-steady time"),
        in_place_key(scope): Figure(plan.after.in_place, "volume"),
        "mean_pressure": Figure(plan.after.mean_pressure, "pressure"),
        "gap": Figure(found.gap, "volume", "", smooth=False),
    }
    wells, priced = np.cumsum(np.append(0, is_well)), replay is not None and replay.npv is not None
    counts = {
        "count": Figure(wells if priced else [], label="new wells"),
        "compression_steps": Figure(np.arange(len(wells)) - wells, label="" if is_well.all() else None),
        "npv": Figure(replay and replay.npv, "money", "NPV"),
    }
    best = int(np.argmax(concrete[1].npv)) if priced else None
    last = plan.after.stabilisation_time[-1] if len(is_well) else plan.before.stabilisation_time
    return {
        "plan": Rows(steps, counter="order"),
        "counts": Rows(counts),
        "count": Figure(wells[-1], label="new wells"),
        "plateau_end": Figure(replay and replay.plateau_end, "time", "end of plateau"),
        "present_cost": Figure(replay and replay.present_cost, "money"),
        "best_count": Figure(wells[best] if priced else None, label="best number of wells"),
        "npv": Figure(replay.npv[best] if priced else None, "money", "NPV of that number"),
        "semi_steady_end": Figure(plan.semi_steady_end, "time", "semi-steady end of plateau"),
        "semi_steady_cost": Figure(plan.semi_steady_cost, "money", "semi-steady cost"),
        "saving": Figure(found.saving, "money", "saved on the greedy order", smooth=False),
        "optimal": Figure(found.optimal, label="proven cheapest" if searched else ""),
        "stabilisation_time": Figure(last, "time"),
        "balance_error": Figure(replay and replay.balance_error, label=""),
        "gain": Figure(None if found.gain is None else found.gain.T, "volume", ""),
    }
