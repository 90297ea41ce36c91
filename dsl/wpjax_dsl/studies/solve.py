"""`study solve`."""

import numpy as np

from wpjax.physics.semisteady import SemiSteady
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.study import NAME, Study, field_of, in_place_key
from wpjax_dsl.table import statement


@statement("study solve", NAME)
def solve(scope: Scope, clause: Clause) -> Study:
    """The semi-steady state of the wells in place."""
    field = field_of(scope, clause)
    scope.need("well", clause.statement.span, "`study solve`")
    result = graph.named(clause.get("name") or "solve", graph.call("wpjax.solve", field))

    def figures(state: SemiSteady, _: SemiSteady) -> Figures:
        wells = {
            "name": Figure([well.name for well in scope.all("well")], label="well"),
            "cell": Figure(np.asarray(field.value.wells.cell) + 1),
            "rate": Figure(state.rate, "rate"),
            "productivity": Figure(state.productivity, "number", "J_D"),
        }
        return {
            "wells": Rows(wells),
            in_place_key(scope): Figure(state.in_place, "volume"),
            "mean_pressure": Figure(state.mean_pressure, "pressure"),
            "undrained": Figure(state.undrained, "volume"),
            "productivity": Figure(state.productivity.sum(), "number", "productivity J_D"),
            "stabilisation_time": Figure(state.stabilisation_time, "time"),
            "pressure": Figure(state.pressure.T, "pressure", ""),
        }

    printed = {name: graph.attribute(result, name) for name in ("in_place", "mean_pressure", "rate")}
    return Study(clause, field, result, result, figures, printed)
