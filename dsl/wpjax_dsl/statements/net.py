"""`net`."""

import numpy as np

from wpjax.physics.objects import CONNECTIONS
from wpjax_dsl import graph
from wpjax_dsl.expressions import Names
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Where, Words
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.regions import rock_names
from wpjax_dsl.statements.rock_cells import active_cells
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Condition

KEYS = {
    "where": Key(Where(ensemble=True), "the cells that count for connected volume", required=True),
    "connect": Key(Words(CONNECTIONS), "what two cells must share to be connected", default="faces"),
}


def _names(_: Scope, clause: Clause) -> Names:
    return {"net": lambda span: Condition(span, clause.built())}


@statement("net", KEYS, names=_names)
def net(scope: Scope, clause: Clause) -> Node:
    """The map of net cells, or its realizations."""
    span = clause.statement.span
    shape = scope.need("grid", span, "`net`").built().value.shape
    where: Node = clause.get("where", local=rock_names(scope, regions=True))
    some = np.reshape(where.value & active_cells(scope, span).value, (-1, *shape)).any(axis=(1, 2, 3))
    if not some.any():
        cause = "there is no net cell: this holds in no active cell"
        raise SpecError(clause.span("where"), cause, "Check the condition, and its units.")
    if not some.all():
        cause = f"{int((~some).sum())} of the realizations, first number {int(some.argmin()) + 1}, have no net cell"
        scope.warn(clause.span("where"), f"{cause}. They count with no volume.")
    if (kinds := {study.name for study in scope.all("study")}) and "cover" not in kinds:
        scope.warn(span, "`net` does not change flow. To leave cells out, use the grid's `active`.")
    return graph.named("net", where)
