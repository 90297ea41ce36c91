"""`demand`."""

from wpjax_dsl import graph
from wpjax_dsl.kinds import Number
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.table import Key, statement


@statement("demand", {"rate": Key(Number("rate", positive=True, most=1e7), "the field's rate", required=True)})
def demand(scope: Scope, clause: Clause) -> graph.Node:
    """A `wpjax.Demand`."""
    return graph.named("demand", graph.call("wpjax.Demand", rate=clause.get("rate")))
