"""`feedzones`, and the runs of the embedded simulator. Nothing here is simulated until a study asks for it."""

from dataclasses import dataclass

import numpy as np

from wpjax import units
from wpjax.io.curves import curves_table
from wpjax.io.export.sheets import csv_text
from wpjax_dsl import graph
from wpjax_dsl.coordinates import steps
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.curves import Source
from wpjax_dsl.statements.regions import rock_names
from wpjax_dsl.statements.thermal import INDEX, given_temperature
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import quantity

KEYS = {
    "productivity": Key(INDEX, "a well's productivity index, such as 5e-13 m^3", required=True),
    "bhp": Key(Number("pressure", map=True), "the flowing pressure at the feedzone"),
    "drawdown": Key(Number("pressure difference", positive=True, map=True), "how far that is below its first pressure"),
    "cost": Key(Number("money", map=True), "what a well there costs, on top of that in `economics`"),
}


@statement("feedzones", KEYS)
def feedzones(scope: Scope, clause: Clause) -> dict[str, Node | None]:
    """Its maps."""
    span = clause.statement.span
    scope.need("thermal", span, "`feedzones`")
    clause.one_of("bhp", "drawdown", required=True)
    within = np.asarray(scope.need("rock", span, "`feedzones`").built().value.pore_volume) > 0
    names = {name: make for name, make in rock_names(scope, regions=True).items() if name != "T"}
    maps = {key: clause.get(key, within=within, local=names) for key in KEYS}
    if "drawdown" in clause and units.parse(quantity(clause.value("drawdown"), "").unit_text or "Pa").offset:
        raise SpecError(clause.span("drawdown"), "a drawdown is a difference, not a gauge pressure", "Use bar or psi.")
    return maps


@dataclass(frozen=True)
class Simulated:
    """The embedded simulator's part of a study."""

    source: Source
    reservoir: Node
    state: Node
    cells: Node
    wells: Node

    def files(self, currency: str) -> dict[str, str]:
        """For `--out`: the curves and the feedzones, as `curves` reads them."""
        curves = self.source.curves.value
        position = np.asarray(graph.literal(self.source.position).value)
        columns = {"well": curves.names, "x [m]": position[:, 0], "y [m]": position[:, 1]}
        if self.source.cost:
            columns[f"cost [{currency}]"] = np.asarray(self.source.cost.value)
        text = csv_text([list(columns), *zip(*columns.values(), strict=True)])
        return {"curves.csv": curves_table(curves), "feedzones.csv": text}


def _substituted(root: Node, old: Node, new: Node, settled: Node) -> Node:
    """`root` with `new` in place of `old`, except within what `settled` is computed from."""
    kept, copies = set(graph.upstream([settled])), {old: new}
    for node in graph.upstream([root]):
        if node is not old and node not in kept and any(part in copies for part in node.inputs):
            keywords = {key: copies.get(part, part) for key, part in node.keywords.items()}
            copies[node] = Node(node.form, node.word, tuple(copies.get(part, part) for part in node.parts), keywords)
    return copies.get(root, root)


def attended(scope: Scope, name: str, doing: str, call: Node) -> Node:
    """A long step, with a progress bar, that keeps its outcome when parameters change."""
    return graph.held(graph.named(name, graph.attended(call, progress=lambda done: scope.progress(doing, done))))


def simulated(scope: Scope, study: Clause, horizon: Node) -> Simulated:
    """The natural state, the candidates and their runs. All studies share them."""
    span, user = study.statement.span, f"`{study.form.title}` with `thermal`"

    def make() -> Simulated:
        thermal, own = scope.need("thermal", span, user), dict(scope.need("feedzones", span, user).built())
        reservoir, choice, (_, ny, nz) = (
            thermal.built(),
            dict(scope.or_default("sites", span).built()),
            scope.shape(span),
        )
        settle = graph.call("wpjax.natural_state", reservoir, settled=thermal.get("natural"))
        state = attended(scope, "state", "natural state", settle)
        if choice["where"]:
            natural = graph.attribute(state, "temperature")
            choice["where"] = _substituted(choice["where"], given_temperature(scope, thermal), natural, reservoir)
        cells = graph.held(graph.named("cells", graph.call("wpjax.feedzone_cells", reservoir, **choice)))
        if cost := own.pop("cost"):
            flat = graph.call("jnp.dot", cells, graph.array((ny * nz, nz, 1)))
            cost = graph.call("jnp.take", graph.call("jnp.broadcast_to", cost, scope.shape(span)), flat)
        wells = graph.named("feedzones", graph.call("wpjax.Feedzones", cells, **own))
        runs = graph.call("wpjax.simulate_curves", reservoir, wells, horizon, state=state, steps=thermal.get("steps"))
        scope.frozen.update(node.word for node in graph.upstream([runs]) if node.form == "parameter")
        position = graph.apply("*", graph.apply("+", cells, 0.5), graph.array((*steps(scope, span)[:2], 0.0)))
        source = Source(attended(scope, "curves", "main and observer runs", runs), position=position, cost=cost)
        return Simulated(source, reservoir, state, cells, wells)

    return scope.once(simulated, span, make)
