"""`economics`."""

from wpjax import units
from wpjax_dsl import graph
from wpjax_dsl.kinds import Number, Words
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.table import Key, statement

KEYS = {
    "well": Key(Number("money"), "the cost of one well", required=True),
    "discount": Key(
        Number("yearly rate", most=1 / units.yr, advice="Write it like `10 %/yr`."),
        "the discount rate, such as 10 %/yr",
        required=True,
    ),
    "compounding": Key(Words(("annual", "continuous")), "how the discount rate compounds", default="annual"),
}


@statement("economics", KEYS)
def economics(scope: Scope, clause: Clause) -> graph.Node:
    """A `wpjax.Economics`."""
    return graph.named("economics", graph.call("wpjax.Economics", **{key: clause.get(key) for key in KEYS}))
