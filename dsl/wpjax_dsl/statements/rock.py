"""`rock` and `region`."""

import functools
from collections.abc import Sequence

import numpy as np

from wpjax_dsl import graph, measures
from wpjax_dsl.coordinates import steps
from wpjax_dsl.expressions import Names
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Where, fraction
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.fluids import initial_figure
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Condition, Quantity, first_cell

_PERMEABILITY = Number("permeability", most=1e-6, map=True)
_THICKNESS = Number("length", most=1e5, map=True)
_KINDS = {
    "kh": (Number("permeability-thickness", most=1e-3, map=True), "permeability times thickness"),
    "phih": (_THICKNESS, "porosity times thickness"),
    "k": (_PERMEABILITY, "the permeability along x"),
    "ky": (_PERMEABILITY, "the permeability along y"),
    "kz": (_PERMEABILITY, "the permeability across layers"),
    "phi": (fraction("porosity", map=True), "the porosity"),
    "h": (_THICKNESS, "the thickness of a cell"),
    "ntg": (fraction("net to gross", map=True), "net to gross"),
    "sw": (fraction("water saturation", map=True), "the immobile water saturation"),
}
KEYS = {name: Key(kind, about) for name, (kind, about) in _KINDS.items()}
_STRESS = Key(Number("compressibility", most=1e-4), "how fast the permeability falls with the pressure")
_PRODUCTS = {"k": "kh", "phi": "phih"}


def _given(scope: Scope, clause: Clause, key: str) -> Node:
    """A rock key, which has to be in range only in the cells where it is used."""
    active = scope.need("grid", clause.statement.span, "`rock`").get("active")
    within = np.broadcast_to(True if active is None else active.value, scope.shape(clause.statement.span))
    node: Node = clause.get(key, within=within & (clause.built().value if clause.name else True))
    return node


def _maps(scope: Scope, base: Clause, regions: Sequence[Clause]) -> dict[str, Node]:
    """The rock under some regions: kh and phih if there is no thickness, and otherwise k, phi and h."""
    clauses, sides = [base, *regions], steps(scope, base.statement.span)
    products = [(clause, key) for clause in clauses for key in _PRODUCTS.values() if key in clause]
    for clause in clauses:
        for plain, product in _PRODUCTS.items():
            clause.one_of(plain, product, required=clause is base)
        if products and "ntg" in clause:
            raise SpecError(
                clause.span("ntg"),
                f"`ntg` is ambiguous beside `{products[0][1]}`",
                "Use k, phi and h, or leave it out.",
            )

    maps: dict[str, Node] = {}

    def overlay(name: str, under: Node | None) -> None:
        for clause in clauses:
            if name in clause:
                value = _given(scope, clause, name)
            elif _PRODUCTS.get(name, "") in clause:
                value = graph.apply("/", _given(scope, clause, _PRODUCTS[name]), maps["h"])
                _check_quotient(value, name, clause)
            else:
                continue
            under = graph.named(
                name, value if clause is base else graph.call("jnp.where", clause.built(), value, under)
            )
        if under is not None and any(name in clause or _PRODUCTS.get(name, "") in clause for clause in clauses):
            maps[name] = under

    overlay("sw", graph.literal(0.0))
    if "h" not in base and len(sides) < 3:
        plain_keys = [
            (clause, key) for clause in clauses for key in ("k", "ky", "kz", "phi", "h", "ntg") if key in clause
        ]
        if plain_keys or scope.shape(base.statement.span)[2] > 1:
            clause, key = plain_keys[0] if plain_keys else products[0]
            cause = (
                f"`{key}` cannot be mixed with `{products[0][1]}`"
                if plain_keys and products
                else f"`{key}` cannot be used here"
            )
            raise SpecError(
                clause.span(key),
                f"{cause} without a thickness",
                "Give `rock` an `h`, or the grid's `step` a third value.",
            )
        overlay("kh", None)
        overlay("phih", None)
        return maps
    if len(sides) == 3:
        maps["h"] = sides[2]
    for name in ("h", "k", "phi"):
        overlay(name, maps.get(name))
    overlay("ky", maps["k"])
    overlay("kz", maps["k"])
    overlay("ntg", graph.literal(1.0))
    return maps


def _check_quotient(value: Node, name: str, clause: Clause) -> None:
    faulty = np.asarray(~(value.value <= _KINDS[name][0].most) & (clause.built().value if clause.name else True))
    if faulty.any():
        cause = f"`{_PRODUCTS[name]}` is too large for the thickness{first_cell(faulty)[1]}"
        raise SpecError(clause.span(_PRODUCTS[name]), cause, "Check it, and `h`.")


def rock_maps(scope: Scope, span: Span, *, regions: bool = True) -> dict[str, Node]:
    """The rock's maps by name, with or without the regions' changes."""
    base, over = scope.need("rock", span, f"`{span.text}`"), scope.all("region") if regions else []
    return scope.once((rock_maps, len(over)), span, lambda: _maps(scope, base, over))


def rock_names(scope: Scope, *, regions: bool) -> Names:
    """The names that a `where` may use: the rock's maps, those that other statements offer, and the regions."""

    def look_up(name: str, span: Span) -> Quantity:
        maps = rock_maps(scope, span, regions=regions)
        node = maps.get(name) or {
            "ky": maps.get("k"),
            "kz": maps.get("k"),
            "ntg": graph.literal(1.0),
            "sw": graph.literal(0.0),
        }.get(name)
        if node is None and name in _PRODUCTS.values():
            net = graph.apply("*", maps["h"], maps["ntg"]) if "ntg" in maps else maps["h"]
            node = graph.apply("*", maps[name[:-1]], net)
        if node is None:
            raise SpecError(span, f"the rock has no `{name}`, only kh and phih", "Use those, or give `rock` an `h`.")
        return Quantity(span, node, measures.dimension(_KINDS[name][0].measure))

    def inside(clause: Clause, span: Span) -> Condition:
        return Condition(span, clause.built())

    offers = [clause.form.names(scope, clause) for clause in scope.clauses if clause.form.names]
    maps = {name: make for offer in offers for name, make in offer.items()}
    return (
        {name: functools.partial(look_up, name) for name in KEYS}
        | maps
        | {clause.name: functools.partial(inside, clause) for clause in scope.all("region") if clause.name not in KEYS}
    )


def _facts(scope: Scope, clause: Clause) -> Figures:
    if scope.find("rectangle"):
        return {}
    reservoir, maps = clause.built().value, rock_maps(scope, clause.statement.span)
    volume = np.asarray(reservoir.pore_volume)
    mean_k = np.broadcast_to(maps["k"].value, volume.shape)[volume > 0].mean() if "k" in maps else None
    return {
        "active": Figure((volume > 0).sum(), label="active cells"),
        "pore_volume": Figure(volume.sum(), "pore volume"),
        "mean_k": Figure(mean_k, "permeability"),
        **initial_figure(scope, reservoir),
    }


@statement("rock", {**KEYS, "stress": _STRESS}, facts=_facts)
def rock(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Reservoir`, or the `wpjax.Rectangle` that the rock fills."""
    if rectangle := scope.find("rectangle"):
        filled: Node = rectangle.built()
        return filled
    span = clause.statement.span
    grid, maps = scope.need("grid", span, "`rock`").built(), rock_maps(scope, span)
    if "h" in clause and len(steps(scope, span)) == 3:
        scope.warn(clause.span("h"), "`h` replaces the thickness in the grid's `step`.")
    order = {name: maps[name] for name in KEYS if name in maps}
    made = graph.named("rock", graph.call("wpjax.Rock" if "h" in maps else "wpjax.rock_from_products", **order))
    reservoir = graph.named("reservoir", graph.call("wpjax.discretise", grid, made))
    if not np.any(np.asarray(reservoir.value.pore_volume) > 0):
        raise SpecError(span, "no cell has both pore volume and permeability", "Check the rock's values.")
    return reservoir


@statement("region", {"where": Key(Where(), "the cells of the region", required=True), **KEYS}, named=True)
def region(scope: Scope, clause: Clause) -> Node:
    """The region's map."""
    scope.need("rock", clause.statement.span, "`region`")
    where = clause.get("where", local=rock_names(scope, regions=False))
    if not np.any(where.value):
        scope.warn(clause.span("where"), f"the region {clause.name} holds no cell.")
    return graph.named(clause.name, where)
