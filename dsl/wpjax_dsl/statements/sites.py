"""`sites`."""

import numpy as np

from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import CELL, File, ListOf, Number, Several, Where, Whole, rows_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.rock import rock_names
from wpjax_dsl.statements.wells import make_wells, open_layers
from wpjax_dsl.table import Key, statement

CELLS = ListOf(CELL)
KEYS = {
    "cells": Key(CELLS, "a list of columns"),
    "file": Key(File(), "a table of columns or positions"),
    "every": Key(Several((Whole(), Whole()), "n or (along i, along j)", fewest=1), "keep every n-th column"),
    "where": Key(Where(), "the cells that qualify"),
    "spacing": Key(Number("length", discrete=True), "the least distance from a new well to any other"),
}


def listed_cells(scope: Scope, clause: Clause, key: str) -> Node:
    """The columns that a key lists, from 0. Each must be active."""
    kh = np.asarray(scope.need("rock", clause.span(key), f"`{key}`").built().value.kh)
    nx, ny, _ = kh.shape
    for (i, j), item in zip(clause.get(key), rows_of(clause.value(key)), strict=True):
        if not (1 <= i <= nx and 1 <= j <= ny):
            raise SpecError(
                item.span, f"the cell ({i}, {j}) is outside the grid", f"i runs from 1 to {nx} and j from 1 to {ny}."
            )
        if not kh[i - 1, j - 1].any():
            raise SpecError(
                item.span, f"the cell ({i}, {j}) is inactive", "Choose rock with pore volume and permeability."
            )
    return graph.each((i - 1, j - 1) for i, j in clause.get(key))


@statement("sites", KEYS)
def sites(scope: Scope, clause: Clause) -> dict[str, object]:
    """The arguments of `wpjax.free_cells`."""
    span, among, every = clause.statement.span, None, clause.get("every")
    if clause.one_of("cells", "file") == "cells":
        among = listed_cells(scope, clause, "cells")
    elif "file" in clause:
        among = graph.call("wpjax.read_sites", clause.get("file"), scope.need("grid", span, "`sites`").built())
        scope.compute(among, clause.span("file"))
    where = clause.get("where", local=rock_names(scope, regions=True))
    return {
        "among": among,
        "where": where,
        "every": every and (every[0], every[-1]),
        "layers": open_layers(scope, None, span),
    }


def candidates(scope: Scope, field: Node, study: Clause) -> Node:
    """The `wpjax.Wells` that could be drilled."""
    clause = scope.or_default("sites", study.statement.span)

    def make() -> Node:
        choice, span = clause.built(), clause.statement.span
        cells = graph.held(graph.call("wpjax.free_cells", field, **choice))
        if not len(cells.value):
            raise SpecError(span, "there is no site to drill", "Allow at least one active column that has no well.")
        if choice["among"] and not (choice["where"] or choice["every"]):
            left = len(np.unique(choice["among"].value, axis=0)) - len(cells.value)
            if left:
                scope.warn(span, f"{left} of the listed sites are left out: they are inactive or have a well.")
        return make_wells(scope, "sites", cells, None, study.statement.span)

    return scope.once(candidates, clause.statement.span, make)
