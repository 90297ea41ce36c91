"""`grid`."""

import math
from dataclasses import dataclass

import numpy as np

from wpjax.physics.objects import stacked
from wpjax.pytree import Numbers
from wpjax_dsl import graph
from wpjax_dsl.coordinates import steps
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.kinds import Number, Several, Slot, Where, Whole
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Value

MOST_CELLS = 5_000_000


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
    "cells": Key(_Shape(), "the number of cells, (nx, ny) or (nx, ny, nz)", required=True),
    "step": Key(
        Several((_SIDE,) * 3, "dx, (dx, dy) or (dx, dy, dz), with a unit", fewest=1),
        "the size of a cell",
        required=True,
    ),
    "active": Key(Where(), "the cells to keep"),
}


def mean_count(counts: Numbers, label: str) -> Figure:
    """The mean of a count in each realization, as a whole number if they agree."""
    return Figure(np.mean(counts), "number", label) if np.ptp(counts) else Figure(int(counts[0]), label=label)


def _facts(scope: Scope, clause: Clause) -> Figures:
    if scope.find("rock"):
        return {}
    made = clause.built().value
    return {"active": mean_count(stacked(made, active=made.active)[0].sum(axis=(1, 2, 3)), "active cells")}


@statement("grid", KEYS, facts=_facts)
def grid(scope: Scope, clause: Clause) -> graph.Node:
    """A `wpjax.Grid`."""
    dx, dy, *_ = steps(scope, clause.span("step"))
    active = clause.get("active")
    if active is not None and not np.any(active.value):
        raise SpecError(clause.span("active"), "no cell is active", "Check the condition.")
    return graph.named("grid", graph.call("wpjax.Grid", shape=clause.get("cells"), dx=dx, dy=dy, active=active))
