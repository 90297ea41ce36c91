"""`study place` in a report."""

import contextlib
from typing import Any

from matplotlib.figure import Figure

from wpjax.physics.rectangle.field import together
from wpjax.report import place_figures
from wpjax_dsl import graph
from wpjax_dsl.briefs.brief import Brief, labelling
from wpjax_dsl.briefs.wording import ONE_PHASE, RECTANGLE, Words, counted, listed, rounded
from wpjax_dsl.running import Outcome, Report
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.rectangle import make_layout, rectangle_field


def _draw(done: Outcome) -> dict[str, Figure]:
    clause, layout = done.study.clause, done.result[0]
    scope, span, count = clause.scope, clause.statement.span, clause.get("count")
    reservoir: Any = scope.need("rectangle", span, "").built().value
    with contextlib.suppress(SpecError):  # the study needs no fluid and no bhp, and without them the map is relative
        field, new = rectangle_field(scope, span, "").value, make_layout(scope, None, span).parts[0]
        placed = graph.call("wpjax.Layout", layout.at[-count:], **new.keywords).value
        reservoir, layout = field, together(field.wells, placed)
    return place_figures(reservoir, layout, count, **labelling(scope))


def brief(_: Report, done: Outcome) -> Brief:
    """Where some wells should stand."""
    say = Words(done)
    places = [say.display.reading(well["at"], "length") for well in say.rows("wells") if well["new"]]
    at = listed(
        [
            f"({rounded(x).replace(',', '')}, {rounded(y).replace(',', '')}) {say.display.unit('length')}"
            for x, y in places
        ]
    )
    decision = [
        f"Drill {counted(len(places), 'new well')} at {at}.",
        f"The dimensionless productivity, J_D, is then {say('productivity')}. This study has no dates or costs.",
    ]
    sureness = ["The layout is the best of several local searches, and is not proven the best.", say.spread()]
    assumptions = [ONE_PHASE, RECTANGLE, "Layouts are compared with the same drawdown in every well."]
    return Brief(decision, sureness, assumptions, lambda: _draw(done), leads=True)
