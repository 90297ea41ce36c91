"""`fault`."""

from wpjax.physics.objects import is_cut
from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import ListOf, Number, Several
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.well_keys import SHARED, open_layers
from wpjax_dsl.table import Key, statement

_MOST_POINTS = 200
_PLACE = Number("length", least=-1e8, most=1e8, frozen=True)
KEYS = {
    "trace": Key(ListOf(Several((_PLACE, _PLACE), "(x, y), with a unit")), "its points (x, y) in plan", required=True),
    "layers": Key(SHARED["layers"].kind, "the layers that it cuts"),
}


@statement("fault", KEYS, named=True)
def fault(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Fault`."""
    span, points = clause.span("trace"), clause.get("trace")
    grid = scope.need("grid", clause.statement.span, "`fault`").built()
    if not 2 <= len(points) <= _MOST_POINTS:
        remedy = f"Give 2 to {_MOST_POINTS}, like `((0, 400), (900, 650)) m`."
        raise SpecError(span, f"the trace has {len(points)} point{'s' * (len(points) > 1)}", remedy)
    trace = graph.array(graph.tuple_of(*point) for point in points)
    layers = open_layers(scope, clause, span) if "layers" in clause else None
    made = graph.named(clause.name, graph.call("wpjax.Fault", trace, layers=layers))
    if not is_cut(grid.value, made.value):
        scope.warn(span, f"the fault {clause.name} passes between no two cells, so it has no effect.")
    return made


def faults(scope: Scope) -> Node | None:
    """A tuple of the spec's faults, if it has any."""
    return graph.tuple_of(*(clause.built() for clause in scope.all("fault"))) if scope.find("fault") else None
