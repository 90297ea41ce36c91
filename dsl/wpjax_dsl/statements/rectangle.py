"""`rectangle`, and the wells in one."""

from typing import Any

import numpy as np

from wpjax.errors import InputError
from wpjax.physics.checks import check_fluid, check_settings
from wpjax.physics.rectangle.checks import check_layout
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Several, Whole
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.fluids import fluid, initial_figure
from wpjax_dsl.statements.well_groups import gather
from wpjax_dsl.statements.well_keys import property_of, source_of
from wpjax_dsl.table import Key, statement

KEYS = {
    "size": Key(
        Several((Number("length", least=1.0, most=1e7),) * 2, "one side, or (along x, along y), with a unit", fewest=1),
        "its sides",
        required=True,
    ),
    "cells": Key(Several((Whole(20, 1000),) * 2, "(nx, ny)"), "the cells of its pressure map"),
}
_GRID_ONLY = {
    "wells": ("index", "layers", "C", "n"),
    "well": ("cell", "index", "layers", "C", "n"),
    "sites": ("cells", "file", "every", "where"),
}


def _refuse_the_grids(scope: Scope) -> None:
    for keyword in ("grid", "region"):
        if other := scope.find(keyword):
            cause = f"the spec has both `rectangle` and `{keyword}`"
            raise SpecError(other.statement.span, cause, "A rectangle is uniform and has no cells: remove one.")
    for clause in scope.clauses:
        for key in _GRID_ONLY.get(clause.statement.keyword, ()):
            if key in clause:
                remedy = (
                    "Give the well's position with `at=(x, y)`." if key == "cell" else "Remove it, or use a `grid`."
                )
                raise SpecError(clause.arguments[key].span, f"`{key}` has no meaning in a `rectangle`", remedy)


def _rock(rock: Clause) -> dict[str, Node | None]:
    """The rock's arguments of `wpjax.Rectangle`."""
    given = {key: rock.get(key) for key in rock.form.keys}
    for key in ("kh", "phih", "k", "ky", "phi", "h", "ntg"):
        if key in rock and not given[key].value > 0:
            raise SpecError(rock.span(key), f"`{key}` is zero, so nothing can flow", "Give a value above zero.")
    if "sw" in rock and given["sw"].value == 1:
        raise SpecError(rock.span("sw"), "the pores hold only water", "Give a saturation below 1.")

    def product(key: str, whole: str) -> Node:
        if rock.one_of(key, whole, required=True) == whole:
            rock.one_of(whole, "ntg")
            return graph.literal(given[whole])
        if "h" not in rock:
            raise SpecError(rock.span(key), f"`{key}` needs a thickness", "Give `rock` an `h`.")
        gross = graph.apply("*", given[key], given["h"])
        return graph.apply("*", gross, given["ntg"]) if "ntg" in rock else gross

    kh, anisotropy = product("k", "kh"), None
    if "ky" in rock:
        rock.one_of("kh", "ky")
        anisotropy = graph.apply("/", given["ky"], given["k"])
        kh = graph.apply("*", kh, graph.call("jnp.sqrt", anisotropy))
    phih = product("phi", "phih")
    if "h" in rock and phih.value > given["h"].value:
        raise SpecError(rock.span("phih"), "`phih` is too large for the thickness", "Check it, and `h`.")
    return {"kh": kh, "phih": phih, "sw": given["sw"], "anisotropy": anisotropy}


def _facts(scope: Scope, clause: Clause) -> Figures:
    rectangle, rock = clause.built().value, scope.need("rock", clause.statement.span, "`rectangle`")
    return {
        "area": Figure(np.prod(rectangle.size), "area"),
        "pore_volume": Figure(np.prod(rectangle.size) * rectangle.phih, "pore volume"),
        "mean_k": Figure(rock.get("k").value if "k" in rock else None, "permeability"),
        **initial_figure(scope, rectangle),
    }


@statement("rectangle", KEYS, facts=_facts)
def rectangle(scope: Scope, clause: Clause) -> Node:
    """A `wpjax.Rectangle`."""
    _refuse_the_grids(scope)
    sides, rock = clause.get("size"), scope.need("rock", clause.statement.span, "`rectangle`")
    size = graph.named("size", graph.array((sides[0], sides[-1])))
    return graph.named("rectangle", graph.call("wpjax.Rectangle", size, **_rock(rock), cells=clause.get("cells")))


def make_layout(scope: Scope, wells: list[Clause] | None, span: Span, *, flowing: bool = True) -> Node:
    """A checked `wpjax.Layout`: of the `well` statements, or if `wells` is None, of new wells with no position.

    It has only radii and skins unless `flowing`.
    """
    box, owners = scope.need("rectangle", span, "a well"), [None] if wells is None else [*wells]

    def of(key: str, absent: Any = None) -> Node | None:
        return gather([property_of(scope, well, key, span) for well in owners], wells is None, absent)

    settings = {"rw": of("rw") or 1.0, "skin": of("skin")}
    if flowing:
        settings |= {"bhp": of("bhp"), "turbulence": of("turbulence", 0.0)}
        settings |= {"max_rate": of("max_rate", graph.literal(np.inf, "jnp.inf"))}
        settings |= {"start": gather([well and well.get("start") for well in owners], False, 0.0)}
    made = graph.call("wpjax.Layout", None if wells is None else graph.each(well.built() for well in wells), **settings)

    def culprit(error: InputError) -> tuple[Span, str]:
        if error.item is None:
            whole = box if error.subject in ("reservoir", "wells") else fluid(scope, span, "a well")
            return whole.span("p" if error.subject == "initial_pressure" else ""), ""
        well = owners[error.item]
        place = source_of(scope, well, error.subject, span).span(error.subject)
        return place, f"well {well.name}: " if well else "a new well: "

    with scope.blaming(culprit):
        show, contents = scope.display.show, fluid(scope, span, "a well").built().value if flowing else None
        if contents is not None:
            check_fluid(contents, show)
        if wells is not None:
            check_layout(box.built().value, made.value, show, [well.name for well in wells])
        if owners:
            check_settings(made.value, contents, show)
    return graph.named("new_wells" if wells is None else "wells", made)


def rectangle_field(scope: Scope, span: Span, user: str) -> Node:
    """The `wpjax.RectangleField` of a spec."""

    def make() -> Node:
        box, made, demand = scope.need("rectangle", span, user), fluid(scope, span, user), scope.find("demand")
        wells = make_layout(scope, scope.all("well"), span)
        field = graph.call("wpjax.RectangleField", box.built(), made.built(), wells, demand=demand and demand.built())
        return graph.named("field", field)

    return scope.once(rectangle_field, span, make)


def stretched(scope: Scope, at: Node, span: Span) -> Node:
    """Positions that a search found, as fixed fractions of the sides."""
    size = scope.need("rectangle", span, "").built().parts[0].parts[0]
    return graph.apply("*", graph.held(graph.apply("/", at, size)), size)
