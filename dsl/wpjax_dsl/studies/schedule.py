"""`study schedule`."""

import functools
from typing import Any

import numpy as np

from wpjax.errors import InputError
from wpjax.plan.schedule import tangents
from wpjax.plan.schedule.rules import METHODS, check_economics, check_search, make_rules
from wpjax.plan.schedule.simulation import site_names
from wpjax.plan.schedule.valuing import MODELS, site_indices
from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import MOMENT, Flag, ListOf, Number, Series, Several, Whole, Words, rows_of
from wpjax_dsl.schedule_report import cautions_of, figures_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.curves import Source, converted
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.statements.feedzones import Simulated, attended, simulated
from wpjax_dsl.study import NAME, Study
from wpjax_dsl.table import Key, statement

_TANGENTS = f"{tangents.__name__}."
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


def _known_sites(clause: Clause, source: Source, model: Simulated | None) -> tuple[str, ...] | None:
    """The sites' names, unless they wait for a natural state. Refusing an enumeration early is worth that wait."""
    if model is None:
        return tuple(source.curves.value[0].names)
    if model.state in graph.upstream([model.cells]) and clause.get("method") != "enumerate":
        return None
    return site_names(model.cells.value)


def _own_plan(clause: Clause, sites: tuple[str, ...] | None, economics: Node) -> tuple[Node, Node]:
    for key in _SEARCH:
        clause.one_of("plan", key)
    names, starts = zip(*clause.get("plan"), strict=True)
    for k, (name, item) in enumerate(zip(names, rows_of(clause.value("plan")), strict=True)):
        if name in names[:k]:
            raise SpecError(item.span, f"the site {name} is in the plan twice", "A site has one well.")
    if sites:
        site_indices(sites, names)
    start = graph.array(starts)
    check_economics(economics.value, 1, start.value, "plan")
    return graph.literal(names), start


def _limits(scope: Scope, clause: Clause, source: Source, embedded: bool) -> dict[str, Any]:
    """The arguments of `wpjax.schedule` that the study's keys give."""
    given = {key: clause.get(key) for key in _SEARCH}
    given["starts"] = given["starts"] and graph.array(given["starts"])
    if embedded and (sites := scope.find("sites")) and "spacing" in sites:
        if "spacing" in clause:
            raise SpecError(clause.span("spacing"), "`sites` gives a spacing too", "Remove one.")
        given["spacing"] = sites.get("spacing")
    if given["spacing"] and not source.position:
        remedy = "Give `curves` a `feedzones` table with `x [m]` and `y [m]`."
        raise SpecError(clause.span("spacing"), "a spacing needs the position of every site", remedy)
    return given | {"position": source.position if given["spacing"] else None}


def _check_search(clause: Clause, sites: int, calibrations: int, economics: Any) -> None:
    starts = np.sort([node.value for node in clause.get("starts") or ()] or [0.0])
    budget, method = clause.get("budget") and clause.get("budget").value, clause.get("method")
    rules = make_rules(sites, economics, starts, clause.get("per_start"), clause.get("count"), budget, 0.0, None)
    check_search(rules, economics, np.ones(calibrations), clause.get("model"), method, None)


def _culprit(scope: Scope, clause: Clause, error: InputError) -> tuple[Span, str]:
    if error.subject == "site" and error.item is not None:
        return rows_of(clause.value("plan"))[error.item].span, ""
    wells, sites = scope.find("feedzones"), scope.find("sites")
    if error.subject == "cell" and sites:
        return sites.span("where"), ""
    return (wells if wells and error.subject in wells else clause).span(error.subject), ""


def _with_tangents(model: Simulated, thermal: Clause, site: Node) -> Node:
    """The simulator's curves, with the first derivatives of those that a plan uses."""
    given = model.reservoir, model.wells, model.source.curves
    trail = graph.call(_TANGENTS + "retrace", *given, model.state, site, settled=thermal.get("natural"))
    return graph.call(_TANGENTS + "linearise", *given, graph.held(trail))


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
    if not source.cost and "well" not in scope.need("economics", span, ""):
        scope.warn(span, "wells cost nothing, since `economics` gives no `well`.")
    if source.cost:
        terms = terms | {"well": graph.apply("+", terms["well"], source.cost)}
        economics = graph.named("economics_by_site", graph.call("wpjax.Economics", **terms))
    _warn_of_unused(scope, clause, bool(model))
    culprit = functools.partial(_culprit, scope, clause)
    options, found = {"model": clause.get("model"), "weights": source.weights}, None
    with scope.blaming(culprit):
        sites = _known_sites(clause, source, model)
        if "plan" in clause:
            plan = _own_plan(clause, sites, plain)
        else:
            calibrations = 1 if model else len(source.curves.value)
            _check_search(clause, len(sites) if sites else 1, calibrations, (economics if sites else plain).value)
            limits = _limits(scope, clause, source, bool(model))
            search = graph.call("wpjax.schedule", source.curves, economics, **limits, **options)
            found = attended(scope, name, "searching", search)
            plan = graph.attribute(found, "site"), graph.attribute(found, "start")
    smooth = graph.call("wpjax.value_schedule", source.curves, economics, *plan, **options)
    found, direct = found or graph.named(name, smooth), None
    printed = {key: graph.attribute(found, key) for key in ("site", "start", "npv", "bound", "optimal")}
    if model and thermal and clause.get("simulate"):
        options = {"state": model.state, "steps": thermal.get("steps")}
        run = graph.call("wpjax.simulate_schedule", model.reservoir, model.wells, economics, *plan, **options)
        direct = attended(scope, f"{name}_simulated", "simulating the plan", run)
        printed["simulated npv"] = graph.attribute(direct, "npv")
    if model and thermal:
        curves = _with_tangents(model, thermal, graph.held(graph.attribute(found, "site")))
        scope.tangents[clause] = graph.tuple_of(
            graph.call(smooth.word, curves, *smooth.parts[1:], **smooth.keywords), direct
        )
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
