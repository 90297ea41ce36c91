"""`region`, and the names that a `where` may use."""

import functools

import numpy as np

from wpjax_dsl import graph, measures
from wpjax_dsl.expressions import Names
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Where
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.rock_maps import KEYS, KINDS, PRODUCTS, lacks, rock_maps
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Condition, Quantity


def rock_names(scope: Scope, *, regions: bool) -> Names:
    """The names that a `where` may use: the rock's maps, those that other statements offer, and the regions."""

    def look_up(name: str, span: Span) -> Quantity:
        maps = rock_maps(scope, span, regions=regions)
        if lacks(scope, name if name in maps or name not in ("ky", "kz") else "k"):
            raise SpecError(span, f"the rock has no `{name}`", "Add it to `rock`.")
        node = maps.get(name) or {
            "ky": maps.get("k"),
            "kz": maps.get("k"),
            "ntg": graph.literal(1.0),
            "sw": graph.literal(0.0),
        }.get(name)
        if node is None and name in PRODUCTS.values():
            net = graph.apply("*", maps["h"], maps["ntg"]) if "ntg" in maps else maps["h"]
            node = graph.apply("*", maps[name[:-1]], net)
        if node is None:
            raise SpecError(span, f"the rock has no `{name}`, only kh and phih", "Use those, or give `rock` an `h`.")
        return Quantity(span, node, measures.dimension(KINDS[name][0].measure))

    def inside(clause: Clause, span: Span) -> Condition:
        return Condition(span, clause.built())

    offers = [clause.form.names(scope, clause) for clause in scope.clauses if clause.form.names]
    maps = {name: make for offer in offers for name, make in offer.items()}
    return (
        {name: functools.partial(look_up, name) for name in KEYS}
        | maps
        | {clause.name: functools.partial(inside, clause) for clause in scope.all("region") if clause.name not in KEYS}
    )


@statement("region", {"where": Key(Where(), "the cells of the region", required=True), **KEYS}, named=True)
def region(scope: Scope, clause: Clause) -> Node:
    """The region's map."""
    scope.need("rock", clause.statement.span, "`region`")
    where = clause.get("where", local=rock_names(scope, regions=False))
    if not np.any(where.value):
        scope.warn(clause.span("where"), f"the region {clause.name} holds no cell.")
    return graph.named(clause.name, where)
