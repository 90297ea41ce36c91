"""`sites`."""

import numpy as np

from wpjax.errors import nearest
from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import CELL, File, ListOf, Number, Several, Where, Whole, Words, rows_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.regions import rock_names
from wpjax_dsl.statements.rock_cells import active_cells, has_flow
from wpjax_dsl.statements.well_groups import make_wells, unchecked_wells
from wpjax_dsl.statements.well_keys import open_layers
from wpjax_dsl.table import Key, statement

CELLS = ListOf(CELL)
KEYS = {
    "cells": Key(CELLS, "a list of columns"),
    "file": Key(File(), "a table of columns or positions"),
    "every": Key(Several((Whole(), Whole()), "n or (along i, along j)", fewest=1), "keep every n-th column"),
    "where": Key(Where(), "the cells that qualify"),
    "spacing": Key(Number("length", discrete=True), "the least distance from a new well to any other"),
}
SITES = {"sites": Key(Words(), "the name of an earlier `study cover`, whose new wells are the only sites")}
"""The key by which a study takes its sites from another."""


def listed_cells(scope: Scope, clause: Clause, key: str) -> Node:
    """The columns that a key lists, from 0. Each must be active."""
    span = clause.span(key)
    if has_flow(scope, span):
        active = np.asarray(scope.need("rock", span, f"`{key}`").built().value.kh) > 0
    else:
        active = active_cells(scope, span).value.reshape(-1, *scope.shape(span)).any(axis=0)
    nx, ny, _ = active.shape
    for (i, j), item in zip(clause.get(key), rows_of(clause.value(key)), strict=True):
        if not (1 <= i <= nx and 1 <= j <= ny):
            raise SpecError(
                item.span, f"the cell ({i}, {j}) is outside the grid", f"i runs from 1 to {nx} and j from 1 to {ny}."
            )
        if not active[i - 1, j - 1].any():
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


def _free(scope: Scope, clause: Clause, function: str, *arguments: Node) -> Node:
    choice, span = clause.built(), clause.statement.span
    cells = graph.held(graph.call(function, *arguments, **choice))
    if not len(cells.value):
        raise SpecError(span, "there is no site to drill", "Allow at least one active column that has no well.")
    if choice["among"] and not (choice["where"] or choice["every"]):
        left = len(np.unique(choice["among"].value, axis=0)) - len(cells.value)
        if left:
            scope.warn(span, f"{left} of the listed sites are left out: they are inactive or have a well.")
    return cells


def covered(scope: Scope, study: Clause) -> Node:
    """The columns of the wells, old and new, of the `study cover` that a study's `sites` names. Nothing is run yet."""
    name, span, studies = study.get("sites"), study.span("sites"), scope.all("study")
    labels = {other: other.get("name") or other.name for other in studies[: studies.index(study)]}
    named = [other for other, label in labels.items() if label == name and other.name == "cover"]
    if len(named) != 1:
        cause = f"{'more than one' if named else 'no'} `study cover` before this one is called `{name}`"
        known = [label for other, label in labels.items() if other.name == "cover" and label != name]
        raise SpecError(span, cause, nearest(name, known) + "Put one first, and give it that `name=`.")
    if "length" in named[0]:
        cause = f"the wells of `{name}` are horizontal, and sites are for vertical ones"
        raise SpecError(span, cause, "Remove its `length`.")
    return graph.attribute(graph.attribute(named[0].built().result.parts[0], "wells"), "cell")


def candidates(scope: Scope, field: Node, study: Clause) -> Node:
    """The `wpjax.Wells` that could be drilled."""
    clause = scope.or_default("sites", study.statement.span)

    def make() -> Node:
        return make_wells(scope, "sites", _free(scope, clause, "wpjax.free_cells", field), None, study.statement.span)

    every = scope.once(candidates, clause.statement.span, make)
    if "sites" not in study:
        return every
    # These are not known until the cover has run, but they are among those that have been checked.
    cells = graph.held(graph.call("wpjax.free_cells", field, **clause.built() | {"among": covered(scope, study)}))
    return graph.named("covered", unchecked_wells(scope, cells, None, study.statement.span))


def free_columns(scope: Scope, study: Clause) -> Node:
    """The columns that could be drilled, for a study that has no field."""
    span = study.statement.span
    clause, taken = scope.or_default("sites", span), graph.each(well.built() for well in scope.all("well"))
    if "sites" in study:
        return graph.call("wpjax.free_columns", active_cells(scope, span), taken, among=covered(scope, study))

    def make() -> Node:
        return graph.named("columns", _free(scope, clause, "wpjax.free_columns", active_cells(scope, span), taken))

    return scope.once(free_columns, clause.statement.span, make)
