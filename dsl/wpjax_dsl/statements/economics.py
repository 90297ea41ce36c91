"""`economics` and `compression`."""

import numpy as np

from wpjax import units
from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import DURATION, Number, Series, Words
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.fluids import fluid
from wpjax_dsl.table import Key, statement

_MOST_STEPS = 8
KEYS = {
    "well": Key(Number("money"), "the cost of one well"),
    "discount": Key(Number("yearly rate", most=1 / units.yr), "the discount rate, such as 10 %/yr"),
    "compounding": Key(Words(("annual", "continuous")), "how the discount rate compounds", default="annual"),
    "price": Key(Number("price"), "what a volume sells for"),
    "opex": Key(Number("price"), "what a volume costs to produce"),
    "upkeep": Key(Number("running cost"), "what an open well costs over time"),
    "horizon": Key(DURATION, "when cash flows stop counting"),
}
COMPRESSION = {
    "bhp": Key(Series(Number("pressure"), _MOST_STEPS), "the flowing pressure after each step", required=True),
    "cost": Key(Series(Number("money"), _MOST_STEPS), "the cost of each step", required=True),
}


@statement("economics", KEYS)
def economics(scope: Scope, clause: Clause) -> dict[str, Node | str | None]:
    """The arguments of `wpjax.Economics`. Which are needed depends on the study."""
    for key in ("opex", "upkeep"):
        if key in clause and "price" not in clause:
            scope.warn(clause.span(key), f"`{key}` has no effect without a `price`.")
    return {key: clause.get(key) for key in KEYS}


def economics_for(scope: Scope, study: Clause, needs: list[str], **defaults: Node | None) -> Node | None:
    """A `wpjax.Economics`, if the spec has any; it must then give the keys in `needs`, unless they have defaults."""
    if (clause := scope.find("economics")) is None:
        return None
    given = {key: value or defaults.get(key) for key, value in clause.built().items()}
    for key in needs:
        if given[key] is None:
            cause = f"`{study.form.title}` needs `economics` to give `{key}`"
            raise SpecError(clause.statement.span, cause, f"Add `{key}=`: {KEYS[key].about}.")
    given["well"] = given["well"] or 0.0
    return graph.named("economics", graph.call("wpjax.Economics", **given))


@statement("compression", COMPRESSION)
def compression(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Compression`."""
    span, pressures, costs = clause.statement.span, clause.get("bhp"), clause.get("cost")
    scope.need("economics", span, "`compression`")
    if len(costs) not in (1, len(pressures)):
        cause = f"there are {len(pressures)} pressures but {len(costs)} costs"
        raise SpecError(clause.span("cost"), cause, "Give one cost for each step, or one for all.")
    flowing = [well.get("bhp").value for well in (*scope.all("wells"), *scope.all("well")) if "bhp" in well]
    highest = min(max(flowing, default=np.inf), fluid(scope, span, "`compression`").get("p").value)
    if (np.diff([highest, *(node.value for node in pressures)]) >= 0).any():
        cause = f"these pressures do not descend from the wells' {scope.display.show(highest, 'pressure')}"
        raise SpecError(clause.span("bhp"), cause, "List lower pressures, from the highest to the lowest.")
    return graph.named(
        "compression", graph.call("wpjax.Compression", bhp=graph.array(pressures), cost=graph.array(costs))
    )
