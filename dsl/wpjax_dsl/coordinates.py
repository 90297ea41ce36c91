"""The maps `i`, `j`, `layer`, `x`, `y` and `z`."""

from typing import TYPE_CHECKING

import numpy as np

from wpjax.units import LENGTH
from wpjax_dsl import graph
from wpjax_dsl.decks import deck_of, part
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.values import Quantity, quantity

if TYPE_CHECKING:
    from wpjax_dsl.scope import Scope

COORDINATES = ("i", "j", "layer", "x", "y", "z")


def steps(scope: "Scope", span: Span) -> tuple[graph.Node, ...]:
    """(dx, dy), and dz if the grid gives it. Those of a deck are only means."""
    grid, deck = scope.need("grid", span, "a map"), deck_of(scope)
    if deck:
        return part(deck, "grid.dx"), part(deck, "grid.dy")
    grid.one_of("step", required=True)
    given = grid.get("step")
    sides = (given[0], given[0]) if len(given) == 1 else given
    return scope.once(
        steps, span, lambda: tuple(graph.named(f"d{axis}", side) for axis, side in zip("xyz", sides, strict=False))
    )


def coordinate(scope: "Scope", name: str, span: Span) -> Quantity:
    """A cell's index from 1, or its centre. z is measured down from the top; in a deck, it is the depth."""
    shape, axis = scope.shape(span), COORDINATES.index(name) % 3
    if name in COORDINATES[:3]:
        along = tuple(-1 if k == axis else 1 for k in range(3))
        return Quantity(
            span, graph.named(name, graph.call("jnp.reshape", graph.call("jnp.arange", 1.0, shape[axis] + 1), along))
        )
    if deck := deck_of(scope):
        return Quantity(
            span, graph.named(name, graph.call("jnp.take", part(deck, "grid.geometry.centre"), axis, 0)), LENGTH
        )
    rock, sides = scope.find("rock"), steps(scope, span)
    if name == "z" and rock and "h" in rock:
        h = graph.call("jnp.broadcast_to", rock.get("h"), (*np.shape(rock.get("h").value)[:-3], *shape))
        centre = graph.apply("-", graph.call("jnp.cumsum", h, axis=-1), graph.apply("/", h, 2))
    elif axis < len(sides):
        index = quantity(scope.names[COORDINATES[axis]](span), name).node
        centre = graph.apply("*", graph.apply("-", index, 0.5), sides[axis])
    else:
        raise SpecError(span, "`z` needs a thickness", "Give the grid's `step` a third value, or `rock` an `h`.")
    return Quantity(span, graph.named(name, centre), LENGTH)
