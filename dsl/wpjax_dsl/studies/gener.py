"""`study gener`."""

import re

from wpjax.io.gener import source_name
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.kinds import File, Number
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.study import NAME, Study
from wpjax_dsl.table import Key, statement

KEYS = {
    "feedzones": Key(File(), "a table with `well`, `block` and `bhp [unit]`", required=True),
    "productivity": Key(
        Number("productivity index of a block", most=1e-6, positive=True, frozen=True),
        "a main well's productivity index, such as 5e-13 m^3",
    ),
    "scale": Key(Number(least=100.0, most=1e12, frozen=True), "what an observer's index is divided by", default="1e6"),
    **NAME,
}


@statement("study gener", KEYS)
def gener(scope: Scope, clause: Clause) -> Study:
    """The GENER block of each main-and-observer run."""
    span, table = (
        clause.span("feedzones"),
        graph.named("feedzones", graph.call("wpjax.read_feedzones", clause.get("feedzones"))),
    )
    found = scope.compute(table, span)
    if found.block is None or found.bhp is None:
        raise SpecError(span, "this table lacks the column `block` or `bhp`", "Add `block`, and `bhp [bar]`.")
    if (found.productivity is None) == ("productivity" not in clause):
        remedy = "Give either `productivity=` or a column `productivity [m^3]`."
        raise SpecError(clause.span("productivity"), "the wells need one productivity index each", remedy)
    names, block, bhp, own = (graph.attribute(table, name) for name in ("names", "block", "bhp", "productivity"))
    call = graph.call("wpjax.gener_blocks", names, block, clause.get("productivity") or own, bhp, clause.get("scale"))
    blocks = graph.named(clause.get("name") or "gener", call)
    scope.compute(blocks, span)
    files = [f"{k:03d}-{re.sub(r'[^A-Za-z0-9]', '_', name)[:40]}.txt" for k, name in enumerate(found.names, 1)]
    runs = {
        "main": Figure(found.names, label="main well"),
        "block": Figure(found.block),
        "source": Figure([source_name(name, k) for k, name in enumerate(found.names)]),
        "file": Figure(files, label="file, with --out"),
    }
    figures: Figures = {"runs": Rows(runs)}
    result = graph.tuple_of(blocks)
    return Study(
        clause,
        None,
        result,
        result,
        lambda *_: figures,
        {"blocks": blocks},
        files=lambda results: dict(zip(files, results[0], strict=True)),
        no_gradient="`study gener` writes text, which has no gradient",
    )
