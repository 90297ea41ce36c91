"""Existing or new wells, gathered into one checked `wpjax.Wells`."""

from typing import Any

import numpy as np

from wpjax.errors import InputError
from wpjax.physics.checks import check_wells
from wpjax.physics.demand import Demand
from wpjax.physics.ensemble import Ensemble
from wpjax.plan.realizations import check_each
from wpjax_dsl import decks, graph
from wpjax_dsl.graph import Node
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span
from wpjax_dsl.statements.fluids import fluid
from wpjax_dsl.statements.rock_cells import is_ensemble
from wpjax_dsl.statements.rock_maps import made_rock
from wpjax_dsl.statements.well_keys import curve_of, open_layers, property_of, source_of


def _connections(scope: Scope, wells: list[Clause], span: Span) -> Node | None:
    """The `wpjax.Completions`, if any of the wells is from the deck."""
    rows = [decks.well_number(scope, well) for well in wells]
    if max(rows, default=-1) < 0 or (deck := decks.deck_of(scope)) is None:
        return None
    parts = scope.need("grid", span, "a well").built(), made_rock(scope, span), decks.part(deck, "perforations")
    return graph.call("wpjax.complete", *parts, rows=None if rows == [*range(len(rows))] else graph.array(rows))


def gather(values: list[Any], for_all: bool, absent: Any = None) -> Node | None:
    """A property of each well, or one `for_all`; None if no well has it, and otherwise `absent` for those without."""
    if all(value is None for value in values):
        return None
    return graph.literal(values[0]) if for_all else graph.each(absent if value is None else value for value in values)


def unchecked_wells(scope: Scope, cell: Node, wells: list[Clause] | None, span: Span) -> Node:
    """A `wpjax.Wells`: of the `well` statements, or if `wells` is None, of new wells in the given cells."""
    owners: list[Clause | None] = [None] if wells is None else [*wells]

    def column(values: list[Any], absent: Any = None) -> Node | None:
        return gather(values, wells is None, absent)

    def of(key: str) -> list[Any]:
        return [property_of(scope, well, key, span) for well in owners]

    curves = [curve_of(scope, well, span) for well in owners]
    coefficients, exponents = column([c for c, _ in curves], 0.0), column([n for _, n in curves], 1.0)
    return graph.call(
        "wpjax.Wells",
        cell=cell,
        rw=column(of("rw")) or graph.each([]),
        bhp=column(of("bhp")) or graph.each([]),
        skin=column(of("skin")),
        coats=column([index == "coats" or None for index in of("index")], False),
        layers=column([open_layers(scope, well, span) for well in owners], (0, scope.shape(span)[2] - 1)),
        turbulence=column(of("turbulence"), 0.0),
        back_pressure=coefficients and graph.tuple_of(coefficients, exponents),
        start=column([well and well.get("start") for well in owners], 0.0),
        max_rate=column(of("max_rate"), graph.literal(np.inf, "jnp.inf")),
        connections=_connections(scope, wells or [], span),
    )


def make_wells(scope: Scope, name: str, cell: Node, wells: list[Clause] | None, span: Span) -> Node:
    """The same wells, checked against the rock of every realization."""
    made, gas_or_oil = unchecked_wells(scope, cell, wells, span), fluid(scope, span, "a well")

    def culprit(error: InputError) -> tuple[Span, str]:
        if error.item is None:
            return gas_or_oil.span("p" if error.subject == "initial_pressure" else ""), ""
        if wells is None:
            place = span if error.subject == "cell" else source_of(scope, None, error.subject, span).span(error.subject)
            return place, f"a new well in cell {tuple(int(k) + 1 for k in cell.value[error.item])}: "
        well = wells[error.item]
        key = "at" if error.subject == "cell" and "at" in well else error.subject
        return source_of(scope, well, key, span).span(key), f"well {well.name}: "

    reservoir, contents, show = scope.need("rock", span, "a well").built(), gas_or_oil.built().value, scope.display.show
    with scope.blaming(culprit):
        if is_ensemble(scope, span):
            grid, rock = scope.need("grid", span, "a well").built().value, made_rock(scope, span).value
            check_each(Ensemble(grid, rock, contents, made.value, Demand(1.0)), dry=wells is None, show=show)
        else:
            check_wells(reservoir.value, contents, made.value, show)
    return graph.named(name, made)


def wells_in_place(scope: Scope, span: Span) -> Node:
    """The `wpjax.Wells` of all `well` statements."""
    wells = scope.all("well")
    return scope.once(
        wells_in_place, span, lambda: make_wells(scope, "wells", graph.each(w.built() for w in wells), wells, span)
    )
