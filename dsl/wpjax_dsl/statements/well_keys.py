"""The keys of `wells` and `well`, and where each well gets its value of one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wpjax import units
from wpjax_dsl import decks, graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import CELL, MOMENT, Number, Several, Slot, Whole, Words, positive
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements import measured
from wpjax_dsl.table import Key
from wpjax_dsl.values import Quantity, Value, quantity


@dataclass(frozen=True)
class _Coefficient:
    """Its unit depends on n, so that is checked once both are known."""

    def take(self, value: Value, slot: Slot) -> Node:
        found = quantity(value, "`C`")
        if np.ndim(found.node.value) or not 0 < found.node.value < np.inf:
            raise SpecError(found.span, "`C` must be a single number above zero", "Check the value.")
        return slot.scope.parameter(slot.path, found, None)


@dataclass(frozen=True)
class _Coordinate:
    """On a grid a well jumps from cell to cell, so its position is a parameter only in a rectangle."""

    def take(self, value: Value, slot: Slot) -> Node:
        return Number("length", least=-1e30, discrete=not slot.scope.find("rectangle")).take(value, slot)


SHARED = {
    "rw": Key(positive("length"), "the wellbore radius"),
    "bhp": Key(Number("pressure"), "the lowest flowing pressure"),
    "skin": Key(Number(least=-100.0, most=1e6), "the skin", default="0"),
    "index": Key(Words(("peaceman", "coats")), "the well index", default="peaceman"),
    "layers": Key(Several((Whole(), Whole()), "one layer, or (first, last)", fewest=1), "the open layers"),
    "turbulence": Key(Number("turbulence factor"), "D, which adds a skin of D q"),
    "C": Key(_Coefficient(), "C of a back-pressure curve"),
    "n": Key(Number(least=0.5, most=1.0, frozen=True), "n of a back-pressure curve"),
    "max_rate": Key(positive("rate"), "the largest rate"),
    "radius": Key(Number("length", positive=True, discrete=True), "how far it drains, for connected volume"),
}
OWN = {
    "at": Key(Several((_Coordinate(),) * 2, "(x, y), with a unit"), "the well's position, (x, y)"),
    "cell": Key(CELL, "the well's column, (i, j)"),
    "start": Key(MOMENT, "when the well opens"),
    **{name: Key(key.kind, key.about) for name, key in SHARED.items()},
    **measured.KEYS,
}


TANK = {
    "productivity": Key(positive("productivity index"), "a tank well's rate for each unit of drawdown"),
    "count": Key(Whole(0, 100_000), "how many wells a tank has"),
}


def source_of(scope: Scope, well: Clause | None, key: str, span: Span) -> Clause:
    """The statement that gives a well its value of a key; for a new well, `well` is None."""
    return well if well and (key in well or key not in SHARED) else scope.or_default("wells", span)


def perforations(scope: Scope, well: Clause | None) -> dict[str, Any]:
    """The `cells` and the `rw` of a well from the deck; nothing for any other."""
    if (number := decks.well_number(scope, well)) < 0 or (deck := decks.deck_of(scope)) is None:
        return {}
    found = deck.value.perforations
    return {"cells": found.cell[number], "rw": graph.literal(float(found.rw[number, 0]))}


def property_of(scope: Scope, well: Clause | None, key: str, span: Span) -> Any:
    """A well's value of a key: its own, or the default."""
    if well and key not in well and key in ("rw", "skin", "index") and (own := perforations(scope, well)):
        # The deck's connection factors hold these already. A further skin still has a path.
        skin = Quantity(span, graph.literal(0.0))
        return scope.parameter(f"{well.path}.skin", skin, "number") if key == "skin" else own.get(key)
    source = source_of(scope, well, key, span)
    value = source.get(key)
    if value is None and key in ("rw", "bhp"):
        who = f"well {well.name} has" if well else "new wells have"
        raise SpecError(
            well.statement.span if well else span,
            f"{who} no `{key}`",
            f"Add `{key}=` to a `wells` statement: {SHARED[key].about}.",
        )
    if well and source is not well and isinstance(value, Node) and value.form == "parameter":
        # An inherited number still has the well's own path.
        inherited = scope.parameters[value.word]
        value = scope.parameter(f"{well.path}.{key}", inherited.as_quantity(), inherited.measure)
    return value


def curve_of(scope: Scope, well: Clause | None, span: Span) -> tuple[Node | None, Node | None]:
    """(C, n) of a well's back-pressure curve, if it has one."""
    coefficient, exponent = (property_of(scope, well, key, span) for key in ("C", "n"))
    if coefficient is None and exponent is None:
        return None, None
    key = "n" if coefficient is None else "C"
    place = source_of(scope, well, key, span).span(key)
    if coefficient is None or exponent is None:
        raise SpecError(place, "a back-pressure curve needs both `C` and `n`", "Add the other.")
    if scope.parameters[coefficient.word].quantity.dimension != units.RATE / units.PRESSURE ** (2 * exponent.value):
        remedy = f"With n={exponent.value:g} its unit is like `Mscf/d/psi^{2 * exponent.value:.10g}`."
        raise SpecError(place, "`C` has the wrong unit for q = C (p^2 - bhp^2)^n", remedy)
    for unused in ("skin", "turbulence"):
        if well and unused in well:
            raise SpecError(
                well.span(unused), f"a back-pressure curve already holds the well's {unused}", "Remove one."
            )
    return coefficient, exponent


def open_layers(scope: Scope, well: Clause | None, span: Span) -> tuple[int, int] | None:
    """The first and the last open layer, from 0, if the spec gives them."""
    if own := perforations(scope, well):
        return int(own["cells"][:, 2].min()), int(own["cells"][:, 2].max())
    source = source_of(scope, well, "layers", span)
    if (given := source.get("layers")) is None:
        return None
    nz = scope.shape(span)[2]
    if not given[0] <= given[-1] <= nz:
        raise SpecError(
            source.span("layers"),
            f"these are not layers of a grid that has {nz}",
            "Give one layer or (first, last), from 1.",
        )
    return given[0] - 1, given[-1] - 1
