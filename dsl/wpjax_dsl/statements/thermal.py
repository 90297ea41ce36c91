"""`thermal`, `recharge`, `upflow` and `reinjection`: a geothermal reservoir for the embedded simulator."""

import functools
from dataclasses import replace

import numpy as np

from wpjax import units
from wpjax.errors import InputError
from wpjax.physics.geothermal import water
from wpjax.physics.geothermal.checks import check_outlets, checked_mesh
from wpjax.plan.schedule.simulation import MOST_STEPS
from wpjax_dsl import graph
from wpjax_dsl.coordinates import steps
from wpjax_dsl.expressions import Names
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Flag, Number, Where, Whole, fraction
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.regions import rock_names
from wpjax_dsl.statements.rock_maps import made_rock, rock_maps
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Quantity, first_cell, quantity

_TEMPERATURE = Number("temperature", least=water.COLDEST, most=water.HOTTEST, advice="Only liquid water is modelled.")
_PRESSURE = Number("pressure", most=water.HIGHEST, map=True)
INDEX = Number("productivity index of a block", most=1e-6, positive=True, map=True, advice="Give one like 5e-13 m^3.")
_WHERE = {"where": Key(Where(), "its cells", required=True)}
KEYS = {
    "T": Key(replace(_TEMPERATURE, map=True), "the given temperature", required=True),
    "p": Key(_PRESSURE, "the given pressure"),
    "top": Key(_PRESSURE, "the pressure at the top of the grid, if `p` is hydrostatic"),
    "conductivity": Key(Number("thermal conductivity", most=1e3, map=True), "that of the wet rock"),
    "capacity": Key(Number("heat capacity per volume", least=1e4, most=1e8, map=True), "that of the grains"),
    "compressibility": Key(Number("compressibility", most=1e-7, map=True), "that of the pores"),
    "heat": Key(Number("heat flux", most=100.0, map=True), "the heat flux into the bottom layer"),
    "natural": Key(Flag(), "whether to run to a natural state first", default="true"),
    "steps": Key(Whole(1, MOST_STEPS), "the horizon over the longest step"),
}
_ARGUMENTS = {"T": "temperature", "p": "pressure", "top": "top_pressure", "capacity": "heat_capacity"}


def _given(scope: Scope, clause: Clause, key: str) -> Node | None:
    active = scope.need("grid", clause.statement.span, "`thermal`").get("active")
    within = np.broadcast_to(True if active is None else active.value, scope.shape(clause.statement.span))
    node: Node | None = clause.get(key, within=within)
    return node


def given_temperature(scope: Scope, clause: Clause) -> Node:
    """What `T` stands for in a `where`. In `sites`, the study puts the natural state in its place."""
    return scope.once(
        given_temperature, clause.span("T"), lambda: graph.named("T", graph.literal(_given(scope, clause, "T")))
    )


def _names(scope: Scope, clause: Clause) -> Names:
    names = {
        "T": lambda span: Quantity(span, given_temperature(scope, clause), units.TEMPERATURE),
        "depth": scope.names["z"],
    }
    return {name: make for name, make in names.items() if name not in scope.lets}


def _cells(scope: Scope, clause: Clause, *, wet: bool) -> Node:
    """The cells of a boundary, as a full map."""
    span, user = clause.statement.span, f"`{clause.form.title}`"
    scope.need("thermal", span, user)
    where = clause.get("where", local=rock_names(scope, regions=True))
    pores = graph.attribute(scope.need("rock", span, user).built(), "pore_volume")
    cells = graph.named(clause.name, graph.apply("&", where, graph.apply(">" if wet else ">=", pores, 0)))
    if not np.any(cells.value):
        cause = f"{clause.form.title} {clause.name} has no cell{' with pores and permeability' * wet}"
        raise SpecError(clause.span("where"), cause, "Check the condition.")
    return cells


@statement("recharge", {**_WHERE, "productivity": Key(INDEX, "each cell's index to the aquifer")}, named=True)
def recharge(scope: Scope, clause: Clause) -> Node:
    """The cells that are held fixed, or else their productivity indices."""
    cells = _cells(scope, clause, wet="productivity" in clause)
    if "productivity" not in clause:
        return cells
    return graph.call("jnp.where", cells, clause.get("productivity", within=np.asarray(cells.value)), 0.0)


def _spread(scope: Scope, clause: Clause, key: str) -> Node:
    cells = _cells(scope, clause, wet=True)
    return graph.apply("*", cells, graph.apply("/", clause.get(key), graph.call("jnp.sum", cells)))


_ENTERING = {**_WHERE, "T": Key(_TEMPERATURE, "the water's temperature", required=True)}


@statement("upflow", {**_ENTERING, "rate": Key(Number("mass rate", most=1e6), "the total", required=True)}, named=True)
def upflow(scope: Scope, clause: Clause) -> Node:
    """Each cell's rate."""
    return _spread(scope, clause, "rate")


@statement(
    "reinjection",
    {**_ENTERING, "fraction": Key(fraction("it"), "the part of all production that is put back", required=True)},
    named=True,
)
def reinjection(scope: Scope, clause: Clause) -> Node:
    """Each cell's fraction."""
    return _spread(scope, clause, "fraction")


def _boundaries(scope: Scope) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for clause in scope.all("recharge"):
        name, symbol = ("recharge", "+") if "productivity" in clause else ("fixed", "|")
        found[name] = graph.apply(symbol, found[name], clause.built()) if name in found else clause.built()
    for clause in (*scope.all("upflow"), *scope.all("reinjection")):
        name, own, hot = clause.form.title, clause.built(), f"{clause.form.title}_temperature"
        if name not in found:
            found |= {name: own, hot: clause.get("T")}
            continue
        if (both := np.asarray(found[name].value * own.value > 0)).any():
            cause = f"{name} {clause.name} overlaps another{first_cell(both)[1]}"
            raise SpecError(clause.span("where"), cause, "Give each its own cells.")
        found[name] = graph.apply("+", found[name], own)
        found[hot] = graph.call("jnp.where", graph.apply(">", own, 0), clause.get("T"), found[hot])
    return found


def _rock(scope: Scope, span: Span) -> Node:
    grid, rock = scope.need("grid", span, "`thermal`"), scope.need("rock", span, "`thermal`")
    rock.built()
    if "deck" in grid:
        raise SpecError(span, "the geothermal simulator takes no deck", "Give the grid `cells` and `step`.")
    if "h" not in rock_maps(scope, span):
        remedy = "Give `rock` k and phi, and an `h` or a third value in the grid's `step`."
        raise SpecError(rock.statement.span, "`thermal` needs the thickness of the cells", remedy)
    for clause in (rock, *scope.all("region")):
        for key in {"sw", "stress"} & set(clause.arguments):
            unless = ", except that a cell where it is 1 has no pores" * (key == "sw")
            scope.warn(clause.span(key), f"`{key}` has no effect on the geothermal simulator{unless}.")
    return made_rock(scope, span)


def _culprit(scope: Scope, clause: Clause, error: InputError) -> tuple[Span, str]:
    if owners := scope.all(error.subject):
        return owners[-1].statement.span, ""
    keys = {argument: key for key, argument in _ARGUMENTS.items()}
    return clause.span(keys.get(error.subject, error.subject)), ""


@statement("thermal", KEYS, names=_names)
def thermal(scope: Scope, clause: Clause) -> Node:
    """A checked `wpjax.Geothermal`."""
    span, rock = clause.statement.span, _rock(scope, clause.statement.span)
    clause.one_of("p", "top")
    maps = {_ARGUMENTS.get(key, key): _given(scope, clause, key) for key in KEYS if key not in ("natural", "steps")}
    if maps["heat"]:
        bottom = graph.apply("==", quantity(scope.names["layer"](span), "layer").node, scope.shape(span)[2])
        maps["heat"] = functools.reduce(
            functools.partial(graph.apply, "*"), (*steps(scope, span)[:2], bottom), maps["heat"]
        )
    grid = scope.need("grid", span, "`thermal`").built()
    if any(np.ndim(node.value) > 3 for node in (*maps.values(), *rock.parts[0].inputs, *grid.parts[0].inputs) if node):
        remedy = "Simulate each with `--out`, and list their curves files in `curves`."
        raise SpecError(span, "the geothermal simulator takes one realization at a time", remedy)
    maps["transmissibility"] = graph.attribute(scope.need("rock", span, "").built(), "transmissibility")
    made = graph.named("geothermal", graph.call("wpjax.Geothermal", grid, rock, **maps, **_boundaries(scope)))
    with scope.blaming(functools.partial(_culprit, scope, clause)):
        mesh = checked_mesh(made.value)
        if clause.get("natural"):
            check_outlets(mesh)
    return made
