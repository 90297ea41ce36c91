"""`study place`."""

import numpy as np

from wpjax.errors import InputError
from wpjax.plan.rectangle.cautions import about_layout
from wpjax.plan.rectangle.place import MOST_PLACED, MOST_RESTARTS
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.kinds import Number, Whole
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span
from wpjax_dsl.statements.rectangle import make_layout, stretched
from wpjax_dsl.study import NAME, Results, Study
from wpjax_dsl.table import Key, statement

LIMITS = {
    "spacing": Key(Number("length", discrete=True), "the least distance from a new well to any other"),
    "margin": Key(Number("length", discrete=True), "the least distance from a new well to the boundary"),
    "seed": Key(Whole(0), "the seed of the random starts"),
}
KEYS = {
    "count": Key(Whole(1, MOST_PLACED), "the number of new wells", required=True),
    **LIMITS,
    "restarts": Key(Whole(1, MOST_RESTARTS), "how many descents to try"),
    **NAME,
}


def limits_of(scope: Scope, clause: Clause) -> dict[str, object]:
    """The arguments that `LIMITS` give. The spacing is that of `sites`, unless the study has its own."""
    given = {key: clause.get(key) for key in LIMITS}
    return given | {"spacing": given["spacing"] or scope.or_default("sites", clause.statement.span).get("spacing")}


@statement("study place", KEYS)
def place(scope: Scope, clause: Clause) -> Study:
    """The most productive positions for some new wells."""
    span, name, count, wells = (
        clause.statement.span,
        clause.get("name") or "place",
        clause.get("count"),
        scope.all("well"),
    )
    box = scope.need("rectangle", span, "`study place`").built()
    old, new = (make_layout(scope, group, span, flowing=False) for group in (wells, None))
    search = graph.call(
        "wpjax.place", box, new, count, existing=old, **limits_of(scope, clause), restarts=clause.get("restarts")
    )
    found = graph.named(name, graph.held(graph.attended(search, show=scope.display.show)))
    added = graph.call("jnp.arange", len(wells), len(wells) + count)
    at = graph.call("jnp.take", graph.call("jnp.array", graph.attribute(found, "at")), added, axis=0)
    moved = graph.call("wpjax.Layout", stretched(scope, at, span), **new.parts[0].keywords)
    results, smooth = (
        graph.tuple_of(layout, graph.call("wpjax.productivity", box, layout))
        for layout in (found, graph.call("wpjax.add_wells", old, moved))
    )

    def figures(results: Results, concrete: Results) -> Figures:
        rows = {
            "name": Figure([well.name for well in wells] + [f"new {k + 1}" for k in range(count)], label="well"),
            "new": Figure(np.arange(len(wells) + count) >= len(wells), label=""),
            "at": Figure(concrete[0].at, "length", smooth=False),
            "productivity": Figure(results[1], "number", "J_D"),
        }
        return {"wells": Rows(rows), "productivity": Figure(results[1].sum(), "number", "productivity J_D")}

    def culprit(error: InputError) -> tuple[Span, str]:
        return clause.span(error.subject), ""

    return Study(
        clause,
        None,
        results,
        smooth,
        figures,
        {"positions": graph.attribute(found, "at"), "productivity": graph.call("jnp.sum", results.parts[1])},
        culprit,
        returned=slice(None),
        cautions=lambda done: list(about_layout(box.value, done[0])),
    )
