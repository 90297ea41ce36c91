"""`economics` and `compression`."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from wpjax import units
from wpjax.plan.stages.development import MOST_STAGES
from wpjax_dsl import graph, measures
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import DURATION, Number, Series, Slot, Words, fraction
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.fluids import fluid
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Group, Quantity, Value

_MOST_STEPS = 8


@dataclass(frozen=True)
class _Prices:
    """For a volume, or for energy."""

    def take(self, value: Value, slot: Slot) -> tuple[Node, ...]:
        first = value.items[0] if isinstance(value, Group) else value
        energy = isinstance(first, Quantity) and first.dimension == measures.dimension("energy price")
        return Series(Number("energy price" if energy else "price"), MOST_STAGES).take(value, slot)


KEYS = {
    "well": Key(Series(Number("money"), MOST_STAGES), "the cost of one well"),
    "discount": Key(Number("yearly rate", most=1 / units.yr), "the discount rate, such as 10 %/yr"),
    "compounding": Key(Words(("annual", "continuous")), "how the discount rate compounds", default="annual"),
    "price": Key(_Prices(), "what a volume, or energy, sells for"),
    "opex": Key(_Prices(), "what it costs to produce"),
    "upkeep": Key(Series(Number("running cost"), MOST_STAGES), "what an open well costs over time"),
    "horizon": Key(DURATION, "when cash flows stop counting"),
    "efficiency": Key(fraction("it"), "the fraction of the heat that is sold as power"),
}
_LISTS = ("well", "price", "opex", "upkeep")
COMPRESSION = {
    "bhp": Key(Series(Number("pressure"), _MOST_STEPS), "the flowing pressure after each step", required=True),
    "cost": Key(Series(Number("money"), _MOST_STEPS), "the cost of each step", required=True),
}


def _facts(_: Scope, clause: Clause) -> Figures:
    return {
        "discount": Figure(clause.get("discount").value if "discount" in clause else None, "yearly rate", ""),
        "compounding": Figure(clause.get("compounding"), label=""),
    }


@statement("economics", KEYS, facts=_facts)
def economics(scope: Scope, clause: Clause) -> None:
    """Nothing by itself: which keys are needed depends on the study."""
    for key in ("opex", "upkeep"):
        if key in clause and "price" not in clause:
            scope.warn(clause.span(key), f"`{key}` has no effect without a `price`.")


def _argument(clause: Clause, key: str, study: Clause, stages: int | None, priced: str) -> Node | str | None:
    given, user = clause.get(key), f"`{study.form.title}`"
    if given is None or key not in _LISTS:
        return cast(Node | str | None, given)
    if key in ("price", "opex") and clause.scope.parameters[given[0].word].measure != priced:
        cause = f"{user} needs `{key}` for {'a volume' if priced == 'price' else 'energy'}"
        raise SpecError(clause.span(key), cause, f"Give it in a unit such as {measures.examples(priced)}.")
    if len(given) == 1:
        return cast(Node, given[0])
    if stages is None:
        raise SpecError(clause.span(key), f"{user} takes one `{key}`, not a list", "Only `study stages` takes a list.")
    if len(given) != stages:
        cause = f"`{key}` has {len(given)} values, but there are {stages} stages"
        raise SpecError(clause.span(key), cause, "Give one value, or one for each stage.")
    return graph.array(given)


def economics_for(
    scope: Scope,
    study: Clause,
    needs: list[str],
    *,
    stages: int | None = None,
    priced: str = "price",
    **defaults: Node | None,
) -> Node | None:
    """A `wpjax.Economics`, if the spec has any; it must then give the keys in `needs`, unless they have defaults.

    Args:
        stages: how many values a list must have; by default there may be no lists.
        priced: the measure of `price` and `opex`.
    """
    if (clause := scope.find("economics")) is None:
        return None
    if "efficiency" in clause and priced == "price":
        scope.warn(clause.span("efficiency"), f"`efficiency` has no effect on `{study.form.title}`.")
    given: dict[str, Any] = {key: _argument(clause, key, study, stages, priced) or defaults.get(key) for key in KEYS}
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
