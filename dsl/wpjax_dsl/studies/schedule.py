"""`study schedule`."""

import functools
from typing import Any

import numpy as np

from wpjax.errors import InputError
from wpjax.plan.schedule_rules import METHODS, check_economics, check_search, make_rules
from wpjax.plan.valuing import MODELS, site_indices
from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import MOMENT, Flag, ListOf, Number, Series, Several, Whole, Words, rows_of
from wpjax_dsl.schedule_report import cautions_of, figures_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.curves import Source, converted
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.statements.feedzones import attended, simulated
from wpjax_dsl.study import NAME, Study
from wpjax_dsl.table import Key, statement

_SEARCH = {
    "starts": Key(Series(MOMENT, 100), "the times at which wells may be drilled"),
    "per_start": Key(Whole(), "the most wells at one start"),
    "count": Key(Whole(), "the most wells in all"),
    "budget": Key(Number("money", discrete=True), "the most to spend on drilling, undiscounted"),
    "spacing": Key(Number("length", discrete=True), "the least distance between two wells"),
    "method": Key(Words(METHODS), "the search", default="auto"),
    "time_limit": Key(Number("time", positive=True, discrete=True), "the longest to spend on a proof"),
    "seed": Key(Whole(0), "the seed of the annealing"),
}
KEYS = {
    **_SEARCH,
    "plan": Key(ListOf(Several((Words(), MOMENT), '("site", start), such as ("F1", 0 yr)')), "your own plan, to value"),
    "model": Key(Words(MODELS), "how a plan is valued", default="superposition"),
    "simulate": Key(Flag(), "whether the embedded simulator checks the plan", default="true"),
    **NAME,
}


def _economics(scope: Scope, clause: Clause) -> Node:
    scope.need("economics", clause.statement.span, "`study schedule`")
    needs = ["price", "efficiency", "discount", "horizon"]
    return graph.literal(economics_for(scope, clause, needs, priced="energy price"))


def _warn_of_unused(scope: Scope, clause: Clause, embedded: bool) -> None:
    alone = all(study.name in ("schedule", "gener") for study in scope.all("study"))
    unused = ["well", "demand", "compression", "plant", "gas", "oil", *([] if embedded else ["sites", "rock"])]
    for other in scope.clauses:
        keyword = other.statement.keyword
        if alone and (
            keyword in unused or (keyword == "wells" and (not embedded or set(other.arguments) - {"layers"}))
        ):
            scope.warn(other.statement.span, f"`{keyword}` has no effect on `study schedule`.")
    for key, methods in (("seed", ["anneal"]), ("time_limit", ["auto", "mip"])):
        if key in clause and clause.get("method") not in methods:
            scope.warn(clause.span(key), f"`{key}` has no effect on method={clause.get('method')}.")
    if "simulate" in clause and not embedded:
        scope.warn(clause.span("simulate"), "`simulate` has no effect without `thermal`.")


def _own_plan(clause: Clause, source: Source, economics: Node, embedded: bool) -> tuple[Node, Node]:
    for key in _SEARCH:
        clause.one_of("plan", key)
    names, starts = zip(*clause.get("plan"), strict=True)
    for k, (name, item) in enumerate(zip(names, rows_of(clause.value("plan")), strict=True)):
        if name in names[:k]:
            raise SpecError(item.span, f"the site {name} is in the plan twice", "A site has one well.")
    if not embedded:
        site_indices(source.curves.value[0].names, names)
    start = graph.array(starts)
    check_economics(economics.value, 1, start.value, "plan")
    return graph.literal(names), start


def _search(scope: Scope, clause: Clause, source: Source, money: tuple[Node, Node], embedded: bool) -> Node:
    given = {key: clause.get(key) for key in _SEARCH}
    given["starts"] = given["starts"] and graph.array(given["starts"])
    if embedded and (sites := scope.find("sites")) and "spacing" in sites:
        if "spacing" in clause:
            raise SpecError(clause.span("spacing"), "`sites` gives a spacing too", "Remove one.")
        given["spacing"] = sites.get("spacing")
    if given["spacing"] and not source.position:
        remedy = "Give `curves` a `feedzones` table with `x [m]` and `y [m]`."
        raise SpecError(clause.span("spacing"), "a spacing needs the position of every site", remedy)
    given["position"] = source.position if given["spacing"] else None
    known: Any = {
        key: value.value if isinstance(value, Node) else value for key, value in given.items() if key != "position"
    }
    starts = np.sort(known["starts"] if given["starts"] else [0.0])
    check_economics(money[0].value, 1, starts, "starts")
    if not embedded:  # the simulator's sites are not known until it has run
        every, economics = source.curves.value, money[1].value
        limits = (known["per_start"], known["count"], known["budget"], 0.0, None)
        rules = make_rules(len(every[0].names), economics, starts, *limits)
        check_search(rules, economics, np.ones(len(every)), clause.get("model"), known["method"], None)
    search = graph.call(
        "wpjax.schedule", source.curves, money[1], **given, model=clause.get("model"), weights=source.weights
    )
    return attended(scope, clause.get("name") or "schedule", "searching", search)


def _culprit(scope: Scope, clause: Clause, error: InputError) -> tuple[Span, str]:
    if error.subject == "site" and error.item is not None:
        return rows_of(clause.value("plan"))[error.item].span, ""
    wells, sites = scope.find("feedzones"), scope.find("sites")
    if error.subject == "cell" and sites:
        return sites.span("where"), ""
    return (wells if wells and error.subject in wells else clause).span(error.subject), ""


@statement("study schedule", KEYS)
def schedule(scope: Scope, clause: Clause) -> Study:
    """A geothermal drilling plan and its value; with the embedded simulator, its direct simulation too."""
    span, files, thermal = clause.statement.span, scope.find("curves"), scope.find("thermal")
    if not (files or thermal):
        remedy = "Add `curves file=...`, or describe the reservoir with `grid`, `rock`, `thermal` and `feedzones`."
        raise SpecError(span, "`study schedule` needs a `curves` or a `thermal` statement", remedy)
    plain = economics = _economics(scope, clause)
    terms, name = plain.parts[0].keywords, clause.get("name") or "schedule"
    model = None if files else simulated(scope, clause, terms["horizon"])
    source = model.source if model else scope.need("curves", span, "").built()
    if source.cost:
        terms = terms | {"well": graph.apply("+", terms["well"], source.cost)}
        economics = graph.named("economics_by_site", graph.call("wpjax.Economics", **terms))
    _warn_of_unused(scope, clause, bool(model))
    culprit = functools.partial(_culprit, scope, clause)
    with scope.blaming(culprit):
        found = None if "plan" in clause else _search(scope, clause, source, (plain, economics), bool(model))
        plan = (
            (graph.attribute(found, "site"), graph.attribute(found, "start"))
            if found
            else _own_plan(clause, source, plain, bool(model))
        )
    options = {"model": clause.get("model"), "weights": source.weights}
    smooth = graph.call("wpjax.value_schedule", source.curves, economics, *plan, **options)
    found, direct = found or graph.named(name, smooth), None
    printed = {key: graph.attribute(found, key) for key in ("site", "start", "npv", "bound", "optimal")}
    if model and thermal and clause.get("simulate"):
        options = {"state": model.state, "steps": thermal.get("steps")}
        run = graph.call("wpjax.simulate_schedule", model.reservoir, model.wells, economics, *plan, **options)
        direct = attended(scope, f"{name}_simulated", "simulating the plan", run)
        printed["simulated npv"] = graph.attribute(direct, "npv")
    results = graph.tuple_of(found, direct)
    return Study(
        clause,
        None,
        results,
        results if "plan" in clause else graph.tuple_of(smooth, direct),
        functools.partial(figures_of, clause, source, model),
        printed,
        culprit,
        cautions=functools.partial(cautions_of, clause, model),
        files=lambda _: converted(files) if files else model.files(scope.display.in_currency("USD")) if model else {},
    )
