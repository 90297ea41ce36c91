"""`rock`."""

import numpy as np

from wpjax_dsl import graph
from wpjax_dsl.coordinates import steps
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.faults import faults
from wpjax_dsl.statements.rock_cells import has_flow, rock_facts, volumes
from wpjax_dsl.statements.rock_maps import KEYS, made_rock
from wpjax_dsl.table import Key, statement

_STRESS = Key(Number("compressibility", most=1e-4), "how fast the permeability falls with the pressure")


@statement("rock", {**KEYS, "stress": _STRESS}, facts=rock_facts)
def rock(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Reservoir`, or the `wpjax.Rectangle` that the rock fills."""
    if rectangle := scope.find("rectangle"):
        filled: Node = rectangle.built()
        return filled
    span = clause.statement.span
    grid, made = scope.need("grid", span, "`rock`").built(), made_rock(scope, span)
    if "h" in clause and len(steps(scope, span)) == 3:
        scope.warn(clause.span("h"), "`h` replaces the thickness in the grid's `step`.")
    reservoir = graph.call("wpjax.discretise", grid, made)
    if sealing := faults(scope):
        reservoir = graph.call("wpjax.seal", reservoir, sealing)
    reservoir = graph.named("reservoir", reservoir)
    pores = reservoir.value.pore_volume if has_flow(scope, span) else scope.compute(volumes(scope, span, "pore"), span)
    if not np.any(np.asarray(pores) > 0):
        raise SpecError(span, "no cell has both pore volume and permeability", "Check the rock's values.")
    return reservoir
