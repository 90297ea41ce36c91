"""`wells` and `well`."""

import numpy as np

from wpjax_dsl import decks, graph
from wpjax_dsl.graph import Node
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.well_keys import OWN, SHARED, TANK, perforations
from wpjax_dsl.table import statement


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
    if own := perforations(scope, clause):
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
