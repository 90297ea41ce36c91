"""`rock` and `region`."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wpjax.physics.field import initial_potential
from wpjax_dsl import decks, graph, measures
from wpjax_dsl.coordinates import steps
from wpjax_dsl.expressions import Names
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Where, fraction
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.faults import faults
from wpjax_dsl.statements.fluids import initial_figure
from wpjax_dsl.statements.grid import mean_count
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
# Where a file has no value there is no rock, which for water saturation means all water.
KEYS = {name: Key(replace(kind, blank=float(name == "sw")), about) for name, (kind, about) in _KINDS.items()}
_STRESS = Key(Number("compressibility", most=1e-4), "how fast the permeability falls with the pressure")
_PRODUCTS = {"k": "kh", "phi": "phih"}


def only_cover(scope: Scope) -> bool:
    """Whether the spec's studies are all of connected volume, which needs no flow."""
    return {study.name for study in scope.all("study")} == {"cover"}


def lacks(scope: Scope, name: str) -> bool:
    """Whether the rock leaves out its `k` or its `phi`, or the product that stands for it, as `only_cover` allows."""
    base = scope.find("rock")
    pairs = [pair for pair in _PRODUCTS.items() if name in pair]
    left = [plain for plain, product in pairs if base and plain not in base and product not in base]
    return base is None or any(not _in_deck(scope, plain) for plain in left)


def _in_deck(scope: Scope, name: str) -> bool:
    return (deck := decks.deck_of(scope)) is not None and getattr(deck.value.rock, name) is not None


def _deck_maps(scope: Scope, deck: Node, base: Clause, clauses: Sequence[Clause]) -> dict[str, Node]:
    """The deck's rock, as if `rock` had given whatever it leaves out."""
    maps, span = {}, base.statement.span
    for name in [name for name in ("h", "k", "ky", "kz", "phi", "ntg") if _in_deck(scope, name)]:
        maps[name] = decks.part(deck, f"rock.{name}")
        if name not in base and _PRODUCTS.get(name, "") not in base:
            measure = _KINDS[name][0].measure
            found = Quantity(span, maps[name], measures.dimension(measure))
            given = functools.partial(scope.parameter, f"rock.{name}", found, measure)
            maps[name] = scope.once((_deck_maps, name), span, given)
    for name, keyword in (("k", "PERMX"), ("phi", "PORO")):
        if lacks(scope, name) and not only_cover(scope):
            cause, remedy = f"the deck has no {keyword}", f"Give `{name}=` in a `rock` statement."
            if scope.find("study"):
                raise SpecError(span, cause, remedy)
            scope.warn(span, f"{cause}. {remedy}")
    for clause in clauses:
        stay = [name for name in ("ky", "kz") if name in maps and name not in clause and name not in base]
        if stay and (key := clause.one_of("k", "kh")):
            listed = " and ".join(f"`{name}`" for name in stay)
            scope.warn(clause.span(key), f"`{key}` replaces PERMX alone. Give {listed} too, or the deck's values stay.")
    if np.any(np.asarray(deck.value.rock.ntg) % 1):
        for clause, key in ((c, key) for c in clauses for key in _PRODUCTS.values() if key in c):
            raise SpecError(clause.span(key), f"`{key}` is ambiguous beside the deck's NTG", "Use k and phi.")
    return maps


def _given(scope: Scope, clause: Clause, key: str) -> Node:
    """A rock key, which has to be in range only in the cells where it is used."""
    active = scope.need("grid", clause.statement.span, "`rock`").built().value.active
    within = np.ones(scope.shape(clause.statement.span), bool) & active
    node: Node = clause.get(key, within=within & (clause.built().value if clause.name else True))
    return node


def _maps(scope: Scope, base: Clause, regions: Sequence[Clause]) -> dict[str, Node]:
    """The rock under some regions: kh and phih if there is no thickness, and otherwise k, phi and h."""
    clauses, sides, deck = [base, *regions], steps(scope, base.statement.span), decks.deck_of(scope)
    maps = _deck_maps(scope, deck, base, clauses) if deck else {}
    products = [(clause, key) for clause in clauses for key in _PRODUCTS.values() if key in clause]
    for clause in clauses:
        for plain, product in _PRODUCTS.items():
            given = clause.one_of(plain, product, required=clause is base and not deck and not only_cover(scope))
            if given and lacks(scope, plain):
                raise SpecError(clause.span(given), f"`rock` has no `{given}` to override", "Give `rock` one.")
        if products and "ntg" in clause:
            raise SpecError(
                clause.span("ntg"),
                f"`ntg` is ambiguous beside `{products[0][1]}`",
                "Use k, phi and h, or leave it out.",
            )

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
    if "h" not in base and len(sides) < 3 and not deck:
        plain_keys = [
            (clause, key) for clause in clauses for key in ("k", "ky", "kz", "phi", "h", "ntg") if key in clause
        ]
        if plain_keys or (products and scope.shape(base.statement.span)[2] > 1):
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
        return {product: graph.literal(1.0) for product in _PRODUCTS.values()} | maps
    if len(sides) == 3:
        maps["h"] = sides[2]
    # A value that is left out only has to keep cells active. Nothing reports it.
    maps |= {name: graph.literal(1.0) for name in _PRODUCTS if lacks(scope, name)}
    for name in ("h", "k", "phi"):
        overlay(name, maps.get(name))
    overlay("ky", maps.get("ky", maps["k"]))
    overlay("kz", maps.get("kz", maps["k"]))
    overlay("ntg", maps.get("ntg", graph.literal(1.0)))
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
        if lacks(scope, name if name in maps or name not in ("ky", "kz") else "k"):
            raise SpecError(span, f"the rock has no `{name}`", "Add it to `rock`.")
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


def made_rock(scope: Scope, span: Span) -> Node:
    """A `wpjax.Rock`."""
    maps = rock_maps(scope, span)
    order = {name: maps[name] for name in KEYS if name in maps}
    function = "wpjax.Rock" if "h" in maps else "wpjax.rock_from_products"
    return scope.once(made_rock, span, lambda: graph.named("rock", graph.call(function, **order)))


def volumes(scope: Scope, span: Span, kind: str) -> Node:
    """The `wpjax.cell_volumes` of the rock."""
    grid, made = scope.need("grid", span, "`rock`").built(), made_rock(scope, span)
    return scope.once(
        (volumes, kind), span, lambda: graph.named(f"{kind}_volume", graph.call("wpjax.cell_volumes", grid, made, kind))
    )


def has_flow(scope: Scope, span: Span) -> bool:
    """Whether the rock is made into one reservoir. Connected volume needs none, and realizations would be many."""
    if not scope.find("rock") or only_cover(scope):
        return False
    maps = [*rock_maps(scope, span).values(), scope.need("grid", span, "`rock`").get("active")]
    return all(node is None or np.ndim(node.value) < 4 for node in maps)


def active_cells(scope: Scope, span: Span) -> Node:
    """A full map, or realizations of one, that is true in the cells which hold rock."""
    if scope.find("rock"):
        return graph.apply(">", volumes(scope, span, "pore"), 0)
    given = scope.need("grid", span, f"`{span.text}`").get("active")
    return graph.apply("&", graph.call("jnp.full", scope.shape(span), True), True if given is None else given)


def _mean_facts(scope: Scope, span: Span) -> Figures:
    pores, maps = volumes(scope, span, "pore").value, rock_maps(scope, span)
    active, known = pores > 0, not lacks(scope, "phi")
    mean_k = np.broadcast_to(maps["k"].value, pores.shape)[active].mean() if "k" in maps else None
    figures = {
        "active": mean_count(active.sum(axis=(1, 2, 3)), "active cells"),
        "pore_volume": Figure(pores.sum() / len(pores) if known else None, "pore volume"),
        "mean_k": Figure(None if lacks(scope, "k") else mean_k, "permeability"),
    }
    if known and (fluid := scope.find("oil") or scope.find("gas")):
        filled, made = volumes(scope, span, "hydrocarbon").value.sum() / len(pores), fluid.built().value
        amount = filled * float(made.content(initial_potential(made)))
        figures[f"initial_{fluid.statement.keyword}"] = Figure(amount, "volume")
    return figures


def _facts(scope: Scope, clause: Clause) -> Figures:
    if scope.find("rectangle"):
        return {}
    if not has_flow(scope, clause.statement.span):
        return _mean_facts(scope, clause.statement.span)
    reservoir, maps = clause.built().value, rock_maps(scope, clause.statement.span)
    volume = np.asarray(reservoir.pore_volume)
    has_k, has_phi = "k" in maps and not lacks(scope, "k"), not lacks(scope, "phi")
    mean_k = np.broadcast_to(maps["k"].value, volume.shape)[volume > 0].mean() if has_k else None
    return {
        "active": Figure((volume > 0).sum(), label="active cells"),
        "pore_volume": Figure(volume.sum() if has_phi else None, "pore volume"),
        "mean_k": Figure(mean_k, "permeability"),
        **(initial_figure(scope, reservoir) if has_phi else {}),
    }


@statement("rock", {**KEYS, "stress": _STRESS}, facts=_facts)
def rock(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Reservoir`, or the `wpjax.Rectangle` that the rock fills."""
    if rectangle := scope.find("rectangle"):
        filled: Node = rectangle.built()
        return filled
    span = clause.statement.span
    grid, made = scope.need("grid", span, "`rock`").built(), made_rock(scope, span)
    if "h" in clause and len(steps(scope, span)) == 3:
        scope.warn(clause.span("h"), "`h` replaces the thickness in the grid's `step`.")
    reservoir = graph.call("wpjax.discretise", grid, made)
    if sealing := faults(scope):
        reservoir = graph.call("wpjax.seal", reservoir, sealing)
    reservoir = graph.named("reservoir", reservoir)
    pores = reservoir.value.pore_volume if has_flow(scope, span) else scope.compute(volumes(scope, span, "pore"), span)
    if not np.any(np.asarray(pores) > 0):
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
