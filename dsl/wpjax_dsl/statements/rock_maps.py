"""The rock's maps: those of `rock` or of a deck, under the regions' changes."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wpjax_dsl import decks, graph, measures
from wpjax_dsl.coordinates import steps
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, fraction
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.table import Key
from wpjax_dsl.values import Quantity, first_cell

_PERMEABILITY = Number("permeability", most=1e-6, map=True)
_THICKNESS = Number("length", most=1e5, map=True)
KINDS = {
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
KEYS = {name: Key(replace(kind, blank=float(name == "sw")), about) for name, (kind, about) in KINDS.items()}
PRODUCTS = {"k": "kh", "phi": "phih"}


def only_cover(scope: Scope) -> bool:
    """Whether the spec's studies are all of connected volume, which needs no flow."""
    return {study.name for study in scope.all("study")} == {"cover"}


def lacks(scope: Scope, name: str) -> bool:
    """Whether the rock leaves out its `k` or its `phi`, or the product that stands for it, as `only_cover` allows."""
    base = scope.find("rock")
    pairs = [pair for pair in PRODUCTS.items() if name in pair]
    left = [plain for plain, product in pairs if base and plain not in base and product not in base]
    return base is None or any(not _in_deck(scope, plain) for plain in left)


def _in_deck(scope: Scope, name: str) -> bool:
    return (deck := decks.deck_of(scope)) is not None and getattr(deck.value.rock, name) is not None


def _deck_maps(scope: Scope, deck: Node, base: Clause, clauses: Sequence[Clause]) -> dict[str, Node]:
    """The deck's rock, as if `rock` had given whatever it leaves out."""
    maps, span = {}, base.statement.span
    for name in [name for name in ("h", "k", "ky", "kz", "phi", "ntg") if _in_deck(scope, name)]:
        maps[name] = decks.part(deck, f"rock.{name}")
        if name not in base and PRODUCTS.get(name, "") not in base:
            measure = KINDS[name][0].measure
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
        for clause, key in ((c, key) for c in clauses for key in PRODUCTS.values() if key in c):
            raise SpecError(clause.span(key), f"`{key}` is ambiguous beside the deck's NTG", "Use k and phi.")
    return maps


def _given(scope: Scope, clause: Clause, key: str) -> Node:
    """A rock key, which has to be in range only in the cells where it is used."""
    active = scope.need("grid", clause.statement.span, "`rock`").built().value.active
    within = np.ones(scope.shape(clause.statement.span), bool) & active
    node: Node = clause.get(key, within=within & (clause.built().value if clause.name else True))
    return node


def _check_forms(scope: Scope, clauses: Sequence[Clause], *, thick: bool) -> None:
    """Refuse a mixture of the plain keys and their products that is ambiguous. The first clause is `rock`."""
    base, deck = clauses[0], decks.deck_of(scope)
    products = [(clause, key) for clause in clauses for key in PRODUCTS.values() if key in clause]
    for clause in clauses:
        for plain, product in PRODUCTS.items():
            given = clause.one_of(plain, product, required=clause is base and not deck and not only_cover(scope))
            if given and lacks(scope, plain):
                raise SpecError(clause.span(given), f"`rock` has no `{given}` to override", "Give `rock` one.")
        if products and "ntg" in clause:
            cause = f"`ntg` is ambiguous beside `{products[0][1]}`"
            raise SpecError(clause.span("ntg"), cause, "Use k, phi and h, or leave it out.")
    plains = [(clause, key) for clause in clauses for key in ("k", "ky", "kz", "phi", "h", "ntg") if key in clause]
    if not thick and (plains or (products and scope.shape(base.statement.span)[2] > 1)):
        clause, key = (plains or products)[0]
        fault = f"mixed with `{products[0][1]}`" if plains and products else "used here"
        remedy = "Give `rock` an `h`, or the grid's `step` a third value."
        raise SpecError(clause.span(key), f"`{key}` cannot be {fault} without a thickness", remedy)


def _maps(scope: Scope, base: Clause, regions: Sequence[Clause]) -> dict[str, Node]:
    """The rock under some regions: kh and phih if there is no thickness, and otherwise k, phi and h."""
    clauses, sides, deck = [base, *regions], steps(scope, base.statement.span), decks.deck_of(scope)
    maps = _deck_maps(scope, deck, base, clauses) if deck else {}
    thick = "h" in base or len(sides) == 3 or deck is not None
    _check_forms(scope, clauses, thick=thick)

    def overlay(name: str, under: Node | None) -> None:
        for clause in clauses:
            if name in clause:
                value = _given(scope, clause, name)
            elif PRODUCTS.get(name, "") in clause:
                value = graph.apply("/", _given(scope, clause, PRODUCTS[name]), maps["h"])
                _check_quotient(value, name, clause)
            else:
                continue
            under = graph.named(
                name, value if clause is base else graph.call("jnp.where", clause.built(), value, under)
            )
        if under is not None and any(name in clause or PRODUCTS.get(name, "") in clause for clause in clauses):
            maps[name] = under

    overlay("sw", graph.literal(0.0))
    for region in regions:  # realizations of a lease's outline alone still make an ensemble
        if np.ndim(region.built().value) == 4 and not any(key in region for key in KEYS):
            maps["sw"] = graph.call("jnp.where", region.built(), *[maps.get("sw", 0.0)] * 2)
    if not thick:
        overlay("kh", None)
        overlay("phih", None)
        return {product: graph.literal(1.0) for product in PRODUCTS.values()} | maps
    if len(sides) == 3:
        maps["h"] = sides[2]
    # A value that is left out only has to keep cells active. Nothing reports it.
    maps |= {name: graph.literal(1.0) for name in PRODUCTS if lacks(scope, name)}
    for name in ("h", "k", "phi"):
        overlay(name, maps.get(name))
    overlay("ky", maps.get("ky", maps["k"]))
    overlay("kz", maps.get("kz", maps["k"]))
    overlay("ntg", maps.get("ntg", graph.literal(1.0)))
    return maps


def _check_quotient(value: Node, name: str, clause: Clause) -> None:
    faulty = np.asarray(~(value.value <= KINDS[name][0].most) & (clause.built().value if clause.name else True))
    if faulty.any():
        cause = f"`{PRODUCTS[name]}` is too large for the thickness{first_cell(faulty)[1]}"
        raise SpecError(clause.span(PRODUCTS[name]), cause, "Check it, and `h`.")


def rock_maps(scope: Scope, span: Span, *, regions: bool = True) -> dict[str, Node]:
    """The rock's maps by name, with or without the regions' changes."""
    base, over = scope.need("rock", span, f"`{span.text}`"), scope.all("region") if regions else []
    return scope.once((rock_maps, len(over)), span, lambda: _maps(scope, base, over))


def made_rock(scope: Scope, span: Span) -> Node:
    """A `wpjax.Rock`."""
    maps = rock_maps(scope, span)
    order = {name: maps[name] for name in KEYS if name in maps}
    function = "wpjax.Rock" if "h" in maps else "wpjax.rock_from_products"
    return scope.once(made_rock, span, lambda: graph.named("rock", graph.call(function, **order)))
