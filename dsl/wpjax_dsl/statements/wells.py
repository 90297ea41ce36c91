"""`wells` and `well`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wpjax import units
from wpjax.errors import InputError
from wpjax.physics.checks import check_wells
from wpjax_dsl import decks, graph
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import CELL, MOMENT, Number, Several, Slot, Whole, Words, positive
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements import measured
from wpjax_dsl.statements.fluids import fluid
from wpjax_dsl.table import Key, statement
from wpjax_dsl.values import Quantity, Value, quantity


@dataclass(frozen=True)
class _Coefficient:
    """Its unit depends on n, so that is checked once both are known."""

    def take(self, value: Value, slot: Slot) -> Node:
        found = quantity(value, "`C`")
        if np.ndim(found.node.value) or not 0 < found.node.value < np.inf:
            raise SpecError(found.span, "`C` must be a single number above zero", "Check the value.")
        return slot.scope.parameter(slot.path, found, None)


@dataclass(frozen=True)
class _Coordinate:
    """On a grid a well jumps from cell to cell, so its position is a parameter only in a rectangle."""

    def take(self, value: Value, slot: Slot) -> Node:
        return Number("length", least=-1e30, discrete=not slot.scope.find("rectangle")).take(value, slot)


SHARED = {
    "rw": Key(positive("length"), "the wellbore radius"),
    "bhp": Key(Number("pressure"), "the lowest flowing pressure"),
    "skin": Key(Number(least=-100.0, most=1e6), "the skin", default="0"),
    "index": Key(Words(("peaceman", "coats")), "the well index", default="peaceman"),
    "layers": Key(Several((Whole(), Whole()), "one layer, or (first, last)", fewest=1), "the open layers"),
    "turbulence": Key(Number("turbulence factor"), "D, which adds a skin of D q"),
    "C": Key(_Coefficient(), "C of a back-pressure curve"),
    "n": Key(Number(least=0.5, most=1.0, frozen=True), "n of a back-pressure curve"),
    "max_rate": Key(positive("rate"), "the largest rate"),
    "radius": Key(Number("length", positive=True, discrete=True), "how far it drains, for connected volume"),
}
OWN = {
    "at": Key(Several((_Coordinate(),) * 2, "(x, y), with a unit"), "the well's position, (x, y)"),
    "cell": Key(CELL, "the well's column, (i, j)"),
    "start": Key(MOMENT, "when the well opens"),
    **{name: Key(key.kind, key.about) for name, key in SHARED.items()},
    **measured.KEYS,
}


def source_of(scope: Scope, well: Clause | None, key: str, span: Span) -> Clause:
    """The statement that gives a well its value of a key; for a new well, `well` is None."""
    return well if well and (key in well or key not in SHARED) else scope.or_default("wells", span)


def _perforations(scope: Scope, well: Clause | None) -> dict[str, Any]:
    """The `cells` and the `rw` of a well from the deck; nothing for any other."""
    if (number := decks.well_number(scope, well)) < 0 or (deck := decks.deck_of(scope)) is None:
        return {}
    found = deck.value.perforations
    return {"cells": found.cell[number], "rw": graph.literal(float(found.rw[number, 0]))}


def _connections(scope: Scope, wells: list[Clause], span: Span) -> Node | None:
    """The `wpjax.Completions`, if any of the wells is from the deck."""
    from wpjax_dsl.statements.rock import made_rock  # which imports this module, by way of `fault`

    rows = [decks.well_number(scope, well) for well in wells]
    if max(rows, default=-1) < 0 or (deck := decks.deck_of(scope)) is None:
        return None
    parts = scope.need("grid", span, "a well").built(), made_rock(scope, span), decks.part(deck, "perforations")
    return graph.call("wpjax.complete", *parts, rows=None if rows == [*range(len(rows))] else graph.array(rows))


def property_of(scope: Scope, well: Clause | None, key: str, span: Span) -> Any:
    """A well's value of a key: its own, or the default."""
    if well and key not in well and key in ("rw", "skin", "index") and (own := _perforations(scope, well)):
        # The deck's connection factors hold these already. A further skin still has a path.
        skin = Quantity(span, graph.literal(0.0))
        return scope.parameter(f"{well.path}.skin", skin, "number") if key == "skin" else own.get(key)
    source = source_of(scope, well, key, span)
    value = source.get(key)
    if value is None and key in ("rw", "bhp"):
        who = f"well {well.name} has" if well else "new wells have"
        raise SpecError(
            well.statement.span if well else span,
            f"{who} no `{key}`",
            f"Add `{key}=` to a `wells` statement: {SHARED[key].about}.",
        )
    if well and source is not well and isinstance(value, Node) and value.form == "parameter":
        # An inherited number still has the well's own path.
        inherited = scope.parameters[value.word]
        value = scope.parameter(f"{well.path}.{key}", inherited.as_quantity(), inherited.measure)
    return value


def _curve(scope: Scope, well: Clause | None, span: Span) -> tuple[Node | None, Node | None]:
    """(C, n) of a well's back-pressure curve, if it has one."""
    coefficient, exponent = (property_of(scope, well, key, span) for key in ("C", "n"))
    if coefficient is None and exponent is None:
        return None, None
    key = "n" if coefficient is None else "C"
    place = source_of(scope, well, key, span).span(key)
    if coefficient is None or exponent is None:
        raise SpecError(place, "a back-pressure curve needs both `C` and `n`", "Add the other.")
    if scope.parameters[coefficient.word].quantity.dimension != units.RATE / units.PRESSURE ** (2 * exponent.value):
        remedy = f"With n={exponent.value:g} its unit is like `Mscf/d/psi^{2 * exponent.value:.10g}`."
        raise SpecError(place, "`C` has the wrong unit for q = C (p^2 - bhp^2)^n", remedy)
    for unused in ("skin", "turbulence"):
        if well and unused in well:
            raise SpecError(
                well.span(unused), f"a back-pressure curve already holds the well's {unused}", "Remove one."
            )
    return coefficient, exponent


def open_layers(scope: Scope, well: Clause | None, span: Span) -> tuple[int, int] | None:
    """The first and the last open layer, from 0, if the spec gives them."""
    if own := _perforations(scope, well):
        return int(own["cells"][:, 2].min()), int(own["cells"][:, 2].max())
    source = source_of(scope, well, "layers", span)
    if (given := source.get("layers")) is None:
        return None
    nz = scope.shape(span)[2]
    if not given[0] <= given[-1] <= nz:
        raise SpecError(
            source.span("layers"),
            f"these are not layers of a grid that has {nz}",
            "Give one layer or (first, last), from 1.",
        )
    return given[0] - 1, given[-1] - 1


def gather(values: list[Any], for_all: bool, absent: Any = None) -> Node | None:
    """A property of each well, or one `for_all`; None if no well has it, and otherwise `absent` for those without."""
    if all(value is None for value in values):
        return None
    return graph.literal(values[0]) if for_all else graph.each(absent if value is None else value for value in values)


def make_wells(scope: Scope, name: str, cell: Node, wells: list[Clause] | None, span: Span) -> Node:
    """A checked `wpjax.Wells`: of the `well` statements, or if `wells` is None, of new wells in the given cells."""
    owners: list[Clause | None] = [None] if wells is None else [*wells]

    def column(values: list[Any], absent: Any = None) -> Node | None:
        return gather(values, wells is None, absent)

    def of(key: str) -> list[Any]:
        return [property_of(scope, well, key, span) for well in owners]

    curves = [_curve(scope, well, span) for well in owners]
    coefficients, exponents = column([c for c, _ in curves], 0.0), column([n for _, n in curves], 1.0)
    made = graph.call(
        "wpjax.Wells",
        cell=cell,
        rw=column(of("rw")) or graph.each([]),
        bhp=column(of("bhp")) or graph.each([]),
        skin=column(of("skin")),
        coats=column([index == "coats" or None for index in of("index")], False),
        layers=column([open_layers(scope, well, span) for well in owners], (0, scope.shape(span)[2] - 1)),
        turbulence=column(of("turbulence"), 0.0),
        back_pressure=coefficients and graph.tuple_of(coefficients, exponents),
        start=column([well and well.get("start") for well in owners], 0.0),
        max_rate=column(of("max_rate"), graph.literal(np.inf, "jnp.inf")),
        connections=_connections(scope, wells or [], span),
    )
    gas_or_oil = fluid(scope, span, "a well")

    def culprit(error: InputError) -> tuple[Span, str]:
        if error.item is None:
            return gas_or_oil.span("p" if error.subject == "initial_pressure" else ""), ""
        if wells is None:
            place = span if error.subject == "cell" else source_of(scope, None, error.subject, span).span(error.subject)
            return place, f"a new well in cell {tuple(int(k) + 1 for k in cell.value[error.item])}: "
        well = wells[error.item]
        key = "at" if error.subject == "cell" and "at" in well else error.subject
        return source_of(scope, well, key, span).span(key), f"well {well.name}: "

    with scope.blaming(culprit):
        check_wells(
            scope.need("rock", span, "a well").built().value, gas_or_oil.built().value, made.value, scope.display.show
        )
    return graph.named(name, made)


def wells_in_place(scope: Scope, span: Span) -> Node:
    """The `wpjax.Wells` of all `well` statements."""
    wells = scope.all("well")
    return scope.once(
        wells_in_place, span, lambda: make_wells(scope, "wells", graph.each(w.built() for w in wells), wells, span)
    )


TANK = {
    "productivity": Key(positive("productivity index"), "a tank well's rate for each unit of drawdown"),
    "count": Key(Whole(0, 100_000), "how many wells a tank has"),
}


@statement("wells", SHARED | TANK)
def wells(scope: Scope, clause: Clause) -> None:
    """Nothing by itself: it is read for each well."""
    for key in TANK:
        if key in clause and not scope.find("tank"):
            raise SpecError(clause.arguments[key].span, f"`{key}` is only for the wells of a `tank`", "Remove it.")


@statement("well", OWN, named=True)
def well(scope: Scope, clause: Clause) -> Node:
    """The well's column, from 0; or in a rectangle, its position."""
    if scope.find("rectangle"):
        clause.one_of("at", required=True)
        return graph.tuple_of(*clause.get("at"))
    if own := _perforations(scope, clause):
        for name in [name for name in ("cell", "at", "rw", "index", "layers") if name in clause]:
            cause = f"well {clause.name} is one of the deck's, whose COMPDAT settles its `{name}`"
            raise SpecError(clause.arguments[name].span, cause, "Remove the key, or give this well another name.")
        if np.ptp(own["cells"][:, :2], axis=0).any() and any(study.name == "cover" for study in scope.all("study")):
            scope.warn(clause.statement.span, f"`study cover` takes well {clause.name} as vertical, at its first cell.")
        return graph.literal(tuple(own["cells"][0, :2].tolist()))
    grid, key = scope.need("grid", clause.statement.span, "a well").built(), clause.one_of("cell", "at", required=True)
    if key == "cell":
        cell = graph.literal(tuple(index - 1 for index in clause.get("cell")))
    else:
        cell = graph.call("wpjax.locate", grid, graph.tuple_of(*clause.get("at")))
        if decks.deck_of(scope) and (np.asarray(scope.compute(graph.held(cell), clause.span("at"))) < 0).any():
            corners = grid.value.geometry.outline.reshape(-1, 2)
            x, y = (
                [scope.display.show(end, "length") for end in (c.min(), c.max())] for c in grid.value.to_map(corners).T
            )
            remedy = f"On the map it lies within x from {x[0]} to {x[1]} and y from {y[0]} to {y[1]}."
            raise SpecError(clause.span("at"), f"well {clause.name} is outside the grid", remedy)
    (nx, ny, _), show = grid.value.shape, scope.display.show
    if np.any((np.asarray(cell.value) < 0) | (np.asarray(cell.value) >= (nx, ny))):
        ends = (nx, ny) if key == "cell" else (show(nx * grid.value.dx, "length"), show(ny * grid.value.dy, "length"))
        remedy = (
            "i runs from 1 to {} and j from 1 to {}." if key == "cell" else "x runs from 0 to {} and y from 0 to {}."
        )
        raise SpecError(clause.span(key or ""), f"well {clause.name} is outside the grid", remedy.format(*ends))
    return cell
