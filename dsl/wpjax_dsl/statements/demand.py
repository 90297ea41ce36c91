"""`demand`."""

from dataclasses import dataclass

import numpy as np

from wpjax import units
from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import MOMENT, File, ListOf, Number, Several, Slot, fraction, rows_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.tank import PerStage, only_for_stages
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Text, Value, quantity

_ROWS = ListOf(Several((MOMENT, Number("rate", most=1e7)), "(time, rate)"))


@dataclass(frozen=True)
class _Table:
    def take(self, value: Value, slot: Slot) -> Node:
        if isinstance(value, Text):
            node = graph.call("wpjax.read_demand", File().take(value, slot))
            slot.scope.compute(node, value.span)
            return node
        times, rates = zip(*_ROWS.take(value, slot), strict=True)
        if times[0].value != 0 or rates[0].value == 0:
            raise SpecError(
                rows_of(value)[0].span, "the table must start at time zero, with a rate above zero", "Add such a row."
            )
        if (late := np.diff([time.value for time in times]) <= 0).any():
            raise SpecError(
                rows_of(value)[late.argmax() + 1].span, "this time is not after the one before", "Put them in order."
            )
        return graph.call("wpjax.Demand", rate=graph.array(rates), times=graph.array(times))


@dataclass(frozen=True)
class _Penalty:
    """Money over time for the square of a rate."""

    def take(self, value: Value, slot: Slot) -> Node:
        found, example = quantity(value, f"`{slot.key}`"), slot.scope.display.in_currency("USD*d/bbl^2")
        if found.dimension != units.MONEY / units.TIME / units.RATE**2 or np.ndim(found.node.value):
            remedy = f"Give the cost per day of the excess rate squared, in a unit such as `{example}`."
            raise SpecError(found.span, f"`{slot.key}` has the wrong unit", remedy)
        if not 1e-20 < found.node.value < 1e30:
            remedy = "Give a finite value above zero, or leave it out to keep the rate within demand."
            raise SpecError(found.span, f"`{slot.key}` is out of range", remedy)
        return slot.scope.parameter(slot.path, found, None)


KEYS = {
    "rate": Key(Number("rate", positive=True, most=1e7), "the field's rate"),
    "growth": Key(Number("yearly rate", most=1 / units.yr), "how fast it grows"),
    "floor": Key(PerStage(fraction("it")), "the least fraction of the demand that a stage may make"),
    "penalty": Key(PerStage(_Penalty()), "what it costs a stage to exceed the demand"),
    "table": Key(_Table(), "a file, or a list of (time, rate)"),
}


@statement("demand", KEYS)
def demand(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Demand`."""
    for key in ("floor", "penalty"):
        if key in clause:
            only_for_stages(scope, clause.span(key), f"`{key}`")
    if clause.one_of("rate", "table", required=True) == "table":
        clause.one_of("table", "growth")
        return graph.named("demand", clause.get("table"))
    growth, economics = clause.get("growth"), scope.find("economics")
    compounding = growth and economics and economics.get("compounding")
    return graph.named(
        "demand", graph.call("wpjax.Demand", rate=clause.get("rate"), growth=growth, compounding=compounding)
    )
