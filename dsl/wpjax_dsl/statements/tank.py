"""`tank` and `plant`."""

from dataclasses import dataclass

import numpy as np

from wpjax import units
from wpjax.plan.stages.development import MOST_STAGES
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import File, Kind, Number, Slot
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.fluids import PRESSURE
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Group, Value, quantity


@dataclass(frozen=True)
class PerStage:
    """One value or a list, as a graph node. The study holds the list's length against its count of stages."""

    kind: Kind

    def take(self, value: Value, slot: Slot) -> Node:
        if not isinstance(value, Group):
            return graph.literal(self.kind.take(value, slot))
        if len(value.items) > MOST_STAGES:
            cause = f"`{slot.key}` has {len(value.items)} values, but there can be only {MOST_STAGES} stages"
            raise SpecError(value.span, cause, "Give one value, or one for each stage.")
        slots = (Slot(slot.scope, slot.key, f"{slot.path}.{k}") for k in range(1, len(value.items) + 1))
        return graph.array(map(self.kind.take, value.items, slots))


@dataclass(frozen=True)
class _GasOilRatio:
    """It has no dimension, but a bare number could be in scf/stb or in sm3/sm3."""

    def take(self, value: Value, slot: Slot) -> Node:
        found = quantity(value, f"`{slot.key}`")
        if not found.unit and not _has_unit(found.node):
            raise SpecError(found.span, f"`{slot.key}` needs a unit", "Write `scf/stb` or `sm3/sm3` after it.")
        return Number(most=1e5).take(value, slot)


def _has_unit(node: Node) -> bool:
    return any(part.word.startswith("u.") for part in graph.upstream([node]))


def only_for_stages(scope: Scope, span: Span, what: str) -> None:
    """Warn of something that no study of the spec reads."""
    if scope.all("study") and not any(study.name == "stages" for study in scope.all("study")):
        scope.warn(span, f"{what} has no effect without `study stages`.")


_RATE, _VOLUME = Number("rate", most=1e7), Number("volume", most=1e16)
TANK = {
    "oil": Key(Number("volume", least=1.0, most=1e14), "the oil in place at discovery", required=True),
    "c": Key(Number("compressibility", least=1e-13, most=1e-4), "the compressibility"),
    "table": Key(File(), "a file of p, Bo, Rs and Bg"),
    "discovery": Key(PRESSURE, "the original pressure"),
    "p": Key(PRESSURE, "the pressure at time zero"),
    "influx": Key(
        PerStage(Number("productivity index", most=1e3)), "the aquifer's rate for each unit of pressure lost"
    ),
    "water": Key(PerStage(_RATE), "the rate at which water is produced"),
    "injection": Key(PerStage(_RATE), "the rate at which water is injected"),
    "gas_cap": Key(Number(most=1e3), "the gas cap's volume over the oil's"),
    "gor": Key(PerStage(_GasOilRatio()), "the producing gas-oil ratio"),
    "produced": Key(_VOLUME, "the oil produced before time zero"),
    "produced_gas": Key(_VOLUME, "the gas produced before time zero"),
}
_WITH_TABLE = ("gas_cap", "gor", "produced", "produced_gas")
PLANT = {
    "capacity": Key(_RATE, "the capacity in place", default="0 bbl/d"),
    "cost": Key(PerStage(Number("money")), "the cost of an addition of `size`", required=True),
    "size": Key(Number("rate", least=1e-3 * units.bpd, most=1e7), "the addition that `cost` is for", required=True),
    "exponent": Key(Number(least=0.01, most=2.0), "how the cost grows with the size", default="0.6"),
    "smallest": Key(_RATE, "the smallest addition"),
}


def _facts(scope: Scope, clause: Clause) -> Figures:
    return {"oil_at_discovery": Figure(clause.get("oil").value, "volume")}


@statement("tank", TANK, facts=_facts)
def tank(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Tank`."""
    only_for_stages(scope, clause.statement.span, "`tank`")
    given = {key: clause.get(key) for key in ("oil", "influx", "water", "injection", *_WITH_TABLE)}
    if "p" not in clause:
        clause.one_of("p", "discovery", required=True)
    now, first = clause.get("p") or clause.get("discovery"), clause.get("discovery") or clause.get("p")
    if now.value > first.value * (1 + 1e-9):
        scope.warn(clause.span("p"), "`p` is above `discovery`, which only injection can bring about.")
    table = None
    if clause.one_of("c", "table", required=True) == "table":
        table = graph.named("oil_table", graph.call("wpjax.read_oil_table", clause.get("table")))
        scope.compute(table, clause.span("table"))
        wet = any(key in clause and np.any(clause.get(key).value) for key in ("influx", "water", "injection"))
        if "produced" not in clause and ("produced_gas" in clause or (wet and now.value != first.value)):
            cause = "the pressures alone do not tell how much oil this tank has produced"
            raise SpecError(clause.statement.span, cause, f"Add `produced=`: {TANK['produced'].about}.")
    for key in _WITH_TABLE:
        if key in clause and table is None:
            cause = f"`{key}` is for a tank with a `table`"
            raise SpecError(clause.span(key), cause, "Remove it, or give a table of p, Bo, Rs and Bg in place of `c`.")
    return graph.named(
        "tank",
        graph.call("wpjax.Tank", **given, discovery=first, pressure=now, compressibility=clause.get("c"), table=table),
    )


@statement("plant", PLANT)
def plant(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Plant`."""
    only_for_stages(scope, clause.statement.span, "`plant`")
    given = {key: clause.get(key) for key in ("size", "cost", "exponent", "smallest", "capacity")}
    return graph.named("plant", graph.call("wpjax.Plant", **given))
