"""What `grid deck=` brings to a spec: the grid, its rock, its arrays by name, and on request its wells."""

import functools
from typing import TYPE_CHECKING

from wpjax_dsl import graph
from wpjax_dsl.expressions import Names
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.syntax import Statement
from wpjax_dsl.values import Quantity

if TYPE_CHECKING:
    from wpjax_dsl.scope import Clause, Scope

SINGLE_PHASE = "The physics is single-phase: a deck's saturations, contacts, injection and well controls are not used."
_PHASES = ("OIL", "GAS", "WATER")


def deck_of(scope: "Scope") -> Node | None:
    """The `wpjax.Deck`, if the grid is one."""
    clause, gas = scope.find("grid"), scope.find("gas")
    if clause is None or "deck" not in clause:
        return None

    def make() -> Node:
        ignore = clause.get("ignore")
        call = graph.call(
            "wpjax.read_deck",
            clause.get("deck"),
            ignore=ignore and tuple(ignore),
            units=clause.get("units"),
            wells=clause.get("wells") or None,
            gas=(gas and gas.get("deck")) or None,
        )
        deck, folder = scope.compute(call, clause.span("deck")), scope.file(".").removesuffix(".")
        for notice in deck.notices:
            scope.warnings.append(notice.replace(folder.rstrip("/") + "/", ""))
        if len(phases := [phase.lower() for phase in _PHASES if phase in deck.left]) > 1:
            scope.warn(clause.span("deck"), f"the deck has {', '.join(phases[:-1])} and {phases[-1]}. {SINGLE_PHASE}")
        if clause.get("wells") and not deck.well_names:
            cause = "the deck has no producer with an open connection"
            raise SpecError(clause.span("wells"), cause, "Remove `wells=true`, and add `well` statements.")
        return graph.named("deck", call)

    return scope.once(deck_of, clause.span("deck"), make)


def part(deck: Node, path: str) -> Node:
    """An attribute of the deck, such as `rock.k`."""
    return functools.reduce(graph.attribute, path.split("."), deck)


def implied(scope: "Scope") -> list[Statement]:
    """The statements that a deck stands for and that the spec does not have: `rock`, and a `well` for each producer."""
    if (deck := deck_of(scope)) is None:
        return []
    grid, named = scope.all("grid")[0], {well.name for well in scope.all("well")}
    rock, wells = grid.span("deck"), grid.span("wells")
    made = [Statement("well", wells, name, wells, ()) for name in deck.value.well_names if name not in named]
    return made if scope.find("rock") else [Statement("rock", rock, None, rock, ()), *made]


def well_number(scope: "Scope", well: "Clause | None") -> int:
    """Which of the deck's producers a well is, or −1."""
    names = deck.value.well_names if (deck := deck_of(scope)) else ()
    return names.index(well.name) if well and well.name in names else -1


def array_names(scope: "Scope", _: "Clause") -> Names:
    """The deck's arrays as plain numbers, for a condition."""
    if (deck := deck_of(scope)) is None:
        return {}

    def look_up(name: str, span: Span) -> Quantity:
        return Quantity(span, graph.call("wpjax.Deck.array", deck, name))

    return {name: functools.partial(look_up, name) for name in deck.value.arrays}


def listing(deck: Node) -> Figures:
    """What was taken from the deck, and what was left."""
    found = deck.value
    lists = {"taken": found.taken, "left": found.left, "ignored": found.ignored, "wells": found.well_names}
    return {
        "cells": Figure(found.grid.shape),
        "deck_units": Figure(found.grid.unit_system),
        **{f"deck_{key}": Figure(list(names), label="") for key, names in lists.items()},
        "physics": Figure("single-phase", label=""),
    }
