"""What a `study` statement compiles to, and the parts that all studies share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from wpjax.errors import InputError
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.rectangle.steady import map_cells
from wpjax.physics.solver import check_size
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Whole, Words
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.faults import faults
from wpjax_dsl.statements.fluids import fluid
from wpjax_dsl.statements.rectangle import rectangle_field
from wpjax_dsl.statements.rock_cells import is_ensemble
from wpjax_dsl.statements.rock_maps import made_rock
from wpjax_dsl.statements.well_groups import wells_in_place
from wpjax_dsl.table import Key

NAME = {"name": Key(Words(), "a label for the study")}
REALIZATION = {"realization": Key(Whole(), "the realization that --out writes", default="1")}
Results = tuple[Any, ...]


@dataclass(frozen=True)
class Study:
    """A compiled study.

    Attributes:
        field: the `wpjax.Field` or `wpjax.Ensemble` that it studies, if it has one.
        result: a tuple of the library's results, the main one first. On an ensemble they have a first axis.
        smooth: the same result as a differentiable function of the parameters, with any search's choices held fixed.
        figures: picks the figures from either; its second argument is always the concrete result.
        printed: what the compiled script prints.
        culprit: where to point an error from the library.
        returned: which of the results a `Model` returns.
        cautions: sentences on what is doubtful in the concrete results, beyond those that its field gives.
        files: what it adds to `--out`, by file name, from the concrete results.
        no_gradient: why it cannot be differentiated, if it cannot.
        sites, compression: the `wpjax.Wells` and the `wpjax.Compression` that a plan's order refers to.
    """

    clause: Clause
    field: Node | None
    result: Node
    smooth: Node
    figures: Callable[[Results, Results], Figures]
    printed: Mapping[str, Node]
    culprit: Callable[[InputError], tuple[Span, str]] | None = None
    returned: int | slice = 0
    cautions: Callable[[Results], list[str]] | None = None
    files: Callable[[Results], Mapping[str, str | bytes]] | None = None
    no_gradient: str | None = None
    sites: Node | None = None
    compression: Node | None = None

    @property
    def name(self) -> str:
        """Its label, or else its kind."""
        return str(self.clause.get("name") or self.clause.name)


def field_of(scope: Scope, study: Clause, *, either: bool = False) -> Node:
    """A spec's `wpjax.Field` or `wpjax.Ensemble`; or, if the study takes `either`, its `wpjax.RectangleField`."""
    span, user = study.statement.span, f"`{study.form.title}`"
    if scope.find("rectangle"):
        if not either:
            remedy = "Use a `grid`; or in a rectangle, `study spacing` or `study place`."
            raise SpecError(span, f"{user} needs a grid, not a `rectangle`", remedy)
        return rectangle_field(scope, span, user)

    def make() -> Node:
        grid = scope.need("grid", span, user)
        with scope.blaming(grid.span("deck" if "deck" in grid else "cells")):
            check_size(scope.shape(span))
        reservoir, made = scope.need("rock", span, user).built(), fluid(scope, span, user).built()
        demand = scope.need("demand", span, user).built()
        parts = made, wells_in_place(scope, span), demand
        if not is_ensemble(scope, span):
            return graph.named("field", graph.call("wpjax.Field", reservoir, *parts))
        ensemble = graph.call("wpjax.Ensemble", grid.built(), made_rock(scope, span), *parts, faults=faults(scope))
        return graph.named("ensemble", ensemble)

    return scope.once(field_of, span, make)


def chosen_realization(clause: Clause, count: int) -> int:
    """The study's `realization`, from 0, which must be one of `count`."""
    if (asked := int(clause.get("realization"))) > count:
        remedy = f"Give a number from 1 to {count}." if count > 1 else "The field has only one. Remove the key."
        raise SpecError(clause.span("realization"), f"there is no realization {asked}", remedy)
    return asked - 1


def well_columns(scope: Scope, field: Any) -> dict[str, Figure]:
    """The columns of a table that say which each well is. A rectangle's cells are those of its map."""
    names = Figure([well.name for well in scope.all("well")], label="well")
    if not isinstance(field, RectangleField):
        return {"name": names, "cell": Figure(np.asarray(field.wells.cell) + 1)}
    with jax.core.eval_context():
        cell = np.asarray(map_cells(field.reservoir, field.wells)) + 1
    return {"name": names, "cell": Figure(cell, label=""), "at": Figure(field.wells.at, "length", smooth=False)}


def in_place_key(scope: Scope) -> str:
    """The key of the amount in place."""
    return "oil_in_place" if scope.display.oil else "gas_in_place"
