"""`grid`."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from wpjax.io.deck.arrays import MOST_CELLS
from wpjax.physics.objects import stacked
from wpjax.pytree import Numbers
from wpjax_dsl import decks, graph
from wpjax_dsl.coordinates import steps
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.kinds import File, Flag, Number, Several, Slot, Where, Whole, WordList, Words
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Value


@dataclass(frozen=True)
class _Shape:
    def take(self, value: Value, slot: Slot) -> tuple[int, ...]:
        shape = (*Several((Whole(),) * 3, "(nx, ny) or (nx, ny, nz)", fewest=2).take(value, slot), 1)[:3]
        if math.prod(shape) > MOST_CELLS:
            cause = f"the grid has {math.prod(shape):,} cells, and the limit is {MOST_CELLS:,}"
            raise SpecError(value.span, cause, "Use fewer, larger cells.")
        return shape


_SIDE = Number("length", least=1e-3, most=1e6)
KEYS = {
    "cells": Key(_Shape(), "the number of cells, (nx, ny) or (nx, ny, nz)"),
    "step": Key(
        Several((_SIDE,) * 3, "dx, (dx, dy) or (dx, dy, dz), with a unit", fewest=1),
        "the size of a cell",
    ),
    "active": Key(Where(), "the cells to keep"),
    "deck": Key(File(), "a .DATA, GRDECL or EGRID file"),
    "ignore": Key(WordList(), "the deck's keywords to go on without"),
    "units": Key(Words(("field", "metric")), "the units of a deck that states none"),
    "wells": Key(Flag(), "whether to take the deck's producers"),
}


def mean_count(counts: Numbers, label: str) -> Figure:
    """The mean of a count in each realization, as a whole number if they agree."""
    return Figure(np.mean(counts), "number", label) if np.ptp(counts) else Figure(int(counts[0]), label=label)


def _facts(scope: Scope, clause: Clause) -> Figures:
    if deck := decks.deck_of(scope):
        return decks.listing(deck)
    if scope.find("rock"):
        return {}
    made = clause.built().value
    return {"active": mean_count(stacked(made, active=made.active)[0].sum(axis=(1, 2, 3)), "active cells")}


def _mesh(scope: Scope, clause: Clause, deck: graph.Node) -> graph.Node:
    """A `wpjax.Mesh`."""
    clause.one_of("deck", "step")
    mesh = decks.part(deck, "grid")
    for study in scope.all("study"):
        if study.name == "cover" and not mesh.value.regular:
            cause = (
                "`study cover` needs columns of one size, in rows along x and y from (0, 0), and this deck's are not"
            )
            remedy = "For an estimate, give `grid` its `cells` and a mean `step`, and `read` the deck's arrays."
            raise SpecError(study.statement.span, cause, remedy)
    if "active" not in clause:
        return graph.named("grid", mesh)
    kept = clause.get("active", local=decks.array_names(scope, clause))
    active = graph.apply("&", graph.attribute(mesh, "active"), kept)
    if not np.any(active.value):
        raise SpecError(clause.span("active"), "no cell is active", "Check the condition.")
    parts = {field.name: graph.attribute(mesh, field.name) for field in dataclasses.fields(mesh.value)}
    return graph.named("grid", graph.call("wpjax.Mesh", **parts | {"active": active}))


@statement("grid", KEYS, facts=_facts, names=decks.array_names)
def grid(scope: Scope, clause: Clause) -> graph.Node:
    """A `wpjax.Grid`."""
    clause.one_of("cells", "deck", required=True)
    if deck := decks.deck_of(scope):
        return _mesh(scope, clause, deck)
    for key in [key for key in ("ignore", "units", "wells") if key in clause]:
        raise SpecError(clause.arguments[key].span, f"`{key}` is only for a `deck`", "Remove it.")
    dx, dy, *_ = steps(scope, clause.span("step"))
    active = clause.get("active")
    if active is not None and not np.any(active.value):
        raise SpecError(clause.span("active"), "no cell is active", "Check the condition.")
    return graph.named("grid", graph.call("wpjax.Grid", shape=clause.get("cells"), dx=dx, dy=dy, active=active))
