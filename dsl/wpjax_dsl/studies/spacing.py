"""`study spacing`."""

import numpy as np

from wpjax.errors import InputError
from wpjax.physics.rectangle.checks import MOST_WELLS
from wpjax.plan.rectangle.spacing import MOST_FACTORS, PATTERNS, SWEPT, Sweep, check_spacing
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.kinds import Number, Series, Whole, Words
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.statements.rectangle import make_layout, rectangle_field, stretched
from wpjax_dsl.studies.place import LIMITS, limits_of
from wpjax_dsl.study import NAME, Results, Study
from wpjax_dsl.table import Key, statement

KEYS = {
    "counts": Key(Series(Whole(0, MOST_WELLS), MOST_WELLS), "the numbers of new wells to evaluate"),
    "pattern": Key(Words(PATTERNS), "how the wells are laid out", default="square"),
    **LIMITS,
    "sweep": Key(
        Series(Number(least=1e-3, most=1e3, discrete=True), MOST_FACTORS),
        "factors to put on the price, the permeability and the thickness in turn",
    ),
    **NAME,
}


def _sweep(sweep: Sweep | None) -> Rows:
    if sweep is None:
        return Rows({"input": Figure([])})
    best, limit = np.ravel(sweep.best_count), np.ravel(sweep.limit_count)
    return Rows(
        {
            "input": Figure([name for name in SWEPT for _ in sweep.factor[0]]),
            "factor": Figure(np.ravel(sweep.factor), "number", smooth=False),
            "best_count": Figure(best, given=best >= 0),
            "limit_count": Figure(limit, given=limit >= 0),
            "npv": Figure(np.ravel(sweep.npv), "money", "greatest NPV", smooth=False),
        }
    )


def _figures(results: Results, concrete: Results) -> Figures:
    found, best = concrete[0], results[1]
    pays = found.best_count is not None
    counts = {
        "count": Figure(found.count, label="new wells"),
        "density": Figure(found.density, "density of wells", smooth=False),
        "productivity": Figure(found.worth.productivity, "number", "J_D", smooth=False),
        "recovery": Figure(found.worth.recovery, "number", smooth=False),
        "npv": Figure(found.worth.npv, "money", "NPV", smooth=False),
    }

    def density(count: int | None, label: str) -> Figure:
        value = None if count is None else found.density[np.searchsorted(found.count, count)]
        return Figure(value, "density of wells", label, smooth=False)

    return {
        "counts": Rows(counts),
        "sweep": _sweep(found.sweep),
        "wells": Rows({"at": Figure(found.new.at if pays else [], "length", "", smooth=False)}),
        "best_count": Figure(found.best_count, label="best number of new wells"),
        "best_density": density(found.best_count, "its density"),
        "npv": Figure(best.npv if pays else None, "money", "its NPV"),
        "recovery": Figure(best.recovery if pays else None, "number", "its recovery"),
        "productivity": Figure(best.productivity if pays else None, "number", "its J_D"),
        "limit_count": Figure(found.limit_count, label="most new wells that pay"),
        "limit_density": density(found.limit_count, "their density"),
    }


@statement("study spacing", KEYS)
def spacing(scope: Scope, clause: Clause) -> Study:
    """The number of wells that pays best."""
    span, user, sweep = clause.statement.span, "`study spacing`", clause.get("sweep")
    field, new, money = (
        rectangle_field(scope, span, user),
        make_layout(scope, None, span),
        scope.need("economics", span, user),
    )
    economics = graph.literal(economics_for(scope, clause, ["price", "well", "discount", "horizon"]))
    request = {"counts": clause.get("counts"), "pattern": clause.get("pattern")}

    def culprit(error: InputError) -> tuple[Span, str]:
        return money.statement.span if error.subject == "economics" else clause.span(error.subject), ""

    with scope.blaming(culprit):
        check_spacing(len(scope.all("well")), economics.value, **request)
    search = graph.call(
        "wpjax.spacing",
        field,
        new,
        economics,
        **request,
        **limits_of(scope, clause),
        sweep=sweep and graph.array(sweep),
    )
    graph.attended(search, progress=lambda done: scope.progress("counting", done), show=scope.display.show)
    found = graph.named(clause.get("name") or "spacing", graph.held(search))
    at = stretched(scope, graph.attribute(graph.attribute(found, "new"), "at"), span)
    moved = graph.call("wpjax.Layout", at, **new.parts[0].keywords)
    printed = {key: graph.attribute(found, key) for key in ("best_count", "limit_count", "count")}
    return Study(
        clause,
        field,
        graph.tuple_of(found, graph.attribute(found, "best")),
        graph.tuple_of(found, graph.call("wpjax.evaluate_layout", field, moved, economics)),
        _figures,
        printed | {"npv": graph.attribute(graph.attribute(found, "worth"), "npv")},
        culprit,
        returned=slice(None),
    )
