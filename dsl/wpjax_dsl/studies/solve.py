"""`study solve`."""

from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.study import NAME, Results, Study, field_of, in_place_key, well_columns
from wpjax_dsl.table import statement


@statement("study solve", NAME)
def solve(scope: Scope, clause: Clause) -> Study:
    """The semi-steady state of the wells in place."""
    field = field_of(scope, clause, either=True)
    scope.need("well", clause.statement.span, "`study solve`")
    result = graph.named(clause.get("name") or "solve", graph.call("wpjax.solve", field))

    regions = scope.all("region")
    leases = [
        graph.named(f"{region.name}_lease", graph.call("wpjax.lease", field, result, region.built()))
        for region in regions
    ]

    def figures(results: Results, _: Results) -> Figures:
        state, *shares = results
        curve = getattr(field.value.wells, "back_pressure", None) is not None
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
            in_place_key(scope): Figure(state.in_place, "volume"),
            "mean_pressure": Figure(state.mean_pressure, "pressure"),
            "undrained": Figure(state.undrained, "volume"),
            "productivity": Figure(state.productivity.sum(), "number", "productivity J_D"),
            "shape_factor": Figure(None if curve else state.shape_factor, "number", "shape factor C_A"),
            "stabilisation_time": Figure(state.stabilisation_time, "time"),
            "pressure": Figure(state.pressure.T, "pressure", ""),
        }

    printed = {name: graph.attribute(result, name) for name in ("in_place", "mean_pressure", "rate")}
    printed |= {
        f"outflow of {region.name}": graph.attribute(lease, "outflow")
        for region, lease in zip(regions, leases, strict=True)
    }
    results = graph.tuple_of(result, *leases)
    return Study(clause, field, results, results, figures, printed)
