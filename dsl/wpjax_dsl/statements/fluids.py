"""`gas` and `oil`."""

from typing import Any

import numpy as np

import wpjax
from wpjax.physics.correlations import hydrocarbon_gravity
from wpjax.physics.stress import MOST_LOSS
from wpjax_dsl import decks, graph
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import File, Flag, Number, Several, fraction
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.table import Key, statement

PRESSURE = Number("pressure", least=1e3, most=1e9)
_TEMPERATURE = Number("temperature", least=200.0, most=1000.0)
_INITIAL = Key(PRESSURE, "the pressure at time zero", required=True)
_IMPURITIES = ("co2", "h2s", "n2")

GAS = {
    "table": Key(File(), "a file of p, z and viscosity"),
    "deck": Key(Flag(), "whether to take the PVDG of the grid's deck"),
    "gravity": Key(Number(least=0.5, most=2.0), "the gas gravity, with air as 1"),
    **{name: Key(fraction("it"), f"the mole fraction of {name.upper()}") for name in _IMPURITIES},
    "T": Key(_TEMPERATURE, "the reservoir's temperature", required=True),
    "p": _INITIAL,
    "standard": Key(
        Several((PRESSURE, _TEMPERATURE), "(pressure, temperature)"),
        "standard conditions",
        default="(14.696 psia, 60 degF)",
    ),
}
OIL = {
    "mu": Key(Number("viscosity", least=1e-6, most=1e4), "the viscosity", required=True),
    "B": Key(Number(least=0.5, most=10.0), "the formation volume factor", required=True),
    "c": Key(Number("compressibility", least=1e-13, most=1e-5), "the total compressibility", required=True),
    "p": _INITIAL,
}


def _stress(scope: Scope, clause: Clause) -> Node | None:
    """The rock's α, which goes into the fluid's potential."""
    rock = scope.find("rock")
    if rock is None or "stress" not in rock:
        return None
    stress: Node = rock.get("stress")
    if stress.value > (most := MOST_LOSS / clause.get("p").value):
        cause = f"with this `stress` the permeability would fall more than {np.exp(MOST_LOSS):,.0f}-fold"
        remedy = f"At this initial pressure, give at most {scope.display.show(most, 'compressibility')}."
        raise SpecError(rock.span("stress"), cause, remedy)
    return stress


def _standard(_: Scope, clause: Clause) -> Figures:
    pairs = zip(("pressure", "temperature"), clause.get("standard"), strict=True)
    return {f"standard_{measure}": Figure(node.value, measure, "") for measure, node in pairs}


@statement("gas", GAS, facts=_standard)
def gas(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Gas`."""
    state = {
        "initial_pressure": clause.get("p"),
        "temperature": clause.get("T"),
        "standard": graph.tuple_of(*clause.get("standard")),
        "stress": _stress(scope, clause),
    }
    if clause.get("deck"):
        for name in ("table", "gravity", *_IMPURITIES):
            clause.one_of("deck", name)
        if (deck := decks.deck_of(scope)) is None:
            raise SpecError(
                clause.span("deck"), "the grid is not from a deck", "Give `grid` a `deck`, or the gas a `table`."
            )
        pressure, product, viscosity = (decks.part(deck, f"gas.{name}") for name in deck.value.gas._fields)
        z = graph.apply("/", product, clause.get("T"))
        return graph.named("gas", graph.call("wpjax.gas_from_table", pressure, z, viscosity, **state))
    if clause.one_of("table", "gravity", required=True) == "table":
        for name in _IMPURITIES:
            clause.one_of("table", name)
        table = graph.named("gas_table", graph.call("wpjax.read_gas_table", clause.get("table")))
        scope.compute(table, clause.span("table"))
        columns = (graph.attribute(table, name) for name in ("pressure", "z", "viscosity"))
        return graph.named("gas", graph.call("wpjax.gas_from_table", *columns, **state))
    gravity, impurities = clause.get("gravity"), {name: clause.get(name) for name in _IMPURITIES}
    shares = [0.0 if node is None else node.value for node in impurities.values()]
    if sum(shares) >= 1 or not 0.5 <= hydrocarbon_gravity(gravity.value, *shares) <= 2.0:
        raise SpecError(
            clause.span("gravity"),
            "no gas has this gravity with these fractions of CO2, H2S and N2",
            "Give the gravity of the whole gas, impurities included, and fractions that add up to less than 1.",
        )
    return graph.named("gas", graph.call("wpjax.gas_from_gravity", gravity, **impurities, **state))


@statement("oil", OIL)
def oil(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Oil`."""
    if scope.find("gas"):
        raise SpecError(
            clause.statement.span, "the spec has both `gas` and `oil`", "The model has one phase: remove one."
        )
    names = {"viscosity": "mu", "volume_factor": "B", "compressibility": "c", "initial_pressure": "p"}
    given = {name: clause.get(key) for name, key in names.items()}
    return graph.named("oil", graph.call("wpjax.Oil", **given, stress=_stress(scope, clause)))


def fluid(scope: Scope, span: Span, user: str) -> Clause:
    """The `gas` or `oil` statement."""
    if (clause := scope.find("oil") or scope.find("gas")) is None:
        raise SpecError(
            span,
            f"{user} needs a `gas` or an `oil` statement",
            "Add a line such as `gas gravity=0.65 T=140 degF p=2500 psia`.",
        )
    return clause


def initial_figure(scope: Scope, reservoir: Any) -> Figures:
    """What a reservoir holds at time zero, if the spec has a fluid."""
    if (clause := scope.find("oil") or scope.find("gas")) is None:
        return {}
    amount = np.asarray(wpjax.initial_in_place(reservoir, clause.built().value))
    return {f"initial_{clause.statement.keyword}": Figure(amount, "volume")}
