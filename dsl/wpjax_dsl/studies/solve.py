"""`study solve`."""

import numpy as np

from wpjax.physics.semisteady import SemiSteady
from wpjax_dsl import graph
from wpjax_dsl.ensembles import count_of, on_each, printed_spread, spread
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.graph import Node
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.statements.rock_cells import active_cells
from wpjax_dsl.study import NAME, REALIZATION, Results, Study, chosen_realization, field_of, in_place_key, well_columns
from wpjax_dsl.table import statement


def _lease(scope: Scope, field: Node, state: Node, where: Node) -> Node:
    if np.ndim(where.value) == 4:
        return on_each(scope, "lease", field, own=(state, where))
    return on_each(scope, "lease", field, where, own=(state,))


@statement("study solve", REALIZATION | NAME)
def solve(scope: Scope, clause: Clause) -> Study:
    """The semi-steady state of the wells in place."""
    field = field_of(scope, clause, either=True)
    scope.need("well", clause.statement.span, "`study solve`")
    result = graph.named(clause.get("name") or "solve", on_each(scope, "solve", field))
    regions = scope.all("region")
    leases = [graph.named(f"{region.name}_lease", _lease(scope, field, result, region.built())) for region in regions]
    chosen_realization(clause, count_of(field))

    def totals(state: SemiSteady) -> dict[str, Figure]:
        curve = getattr(field.value.wells, "back_pressure", None) is not None
        return {
            in_place_key(scope): Figure(state.in_place, "volume"),
            "mean_pressure": Figure(state.mean_pressure, "pressure"),
            "undrained": Figure(state.undrained, "volume"),
            "productivity": Figure(state.productivity.sum(axis=-1), "number", "productivity J_D"),
            "shape_factor": Figure(None if curve else state.shape_factor, "number", "shape factor C_A"),
            "stabilisation_time": Figure(state.stabilisation_time, "time"),
        }

    def of_one(results: Results) -> Figures:
        state, *shares = results
        leased = {
            "name": Figure([region.name for region in regions], label="region"),
            in_place_key(scope): Figure([share.in_place for share in shares], "volume"),
            "depletion": Figure([share.depletion for share in shares], "number"),
            "production": Figure([share.production for share in shares], "rate"),
            "outflow": Figure([share.outflow for share in shares], "rate"),
        }
        wells = {
            **well_columns(scope, field.value),
            "rate": Figure(state.rate, "rate"),
            "productivity": Figure(state.productivity, "number", "J_D"),
        }
        return {
            "wells": Rows(wells),
            "regions": Rows(leased),
            **totals(state),
            "pressure": Figure(state.pressure.T, "pressure", ""),
        }

    def figures(results: Results, _: Results) -> Figures:
        if count_of(field) == 1:
            return of_one(results)
        # An inactive cell shows the initial pressure, which must not be averaged in with the others' true ones.
        active = active_cells(scope, clause.statement.span).value
        counted = active | ~active.any(axis=0)
        pressure = (results[0].pressure * counted).sum(axis=0) / counted.sum(axis=0)
        return spread(of_one, results, totals(results[0])) | {"pressure": Figure(pressure.T, "pressure", "")}

    printed = {name: graph.attribute(result, name) for name in ("in_place", "mean_pressure", "rate")}
    printed |= {
        f"outflow of {region.name}": graph.attribute(lease, "outflow")
        for region, lease in zip(regions, leases, strict=True)
    }
    printed |= printed_spread(field, result, "in_place", "mean_pressure")
    results = graph.tuple_of(result, *leases)
    return Study(clause, field, results, results, figures, printed)
