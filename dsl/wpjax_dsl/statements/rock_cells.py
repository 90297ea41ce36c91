"""Which cells hold rock, and how much."""

import numpy as np

from wpjax.physics.field import initial_content
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures
from wpjax_dsl.graph import Node
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span
from wpjax_dsl.statements.fluids import initial_figure
from wpjax_dsl.statements.grid import mean_count
from wpjax_dsl.statements.rock_maps import lacks, made_rock, only_cover, rock_maps


def volumes(scope: Scope, span: Span, kind: str) -> Node:
    """The `wpjax.cell_volumes` of the rock."""
    grid, made = scope.need("grid", span, "`rock`").built(), made_rock(scope, span)
    return scope.once(
        (volumes, kind), span, lambda: graph.named(f"{kind}_volume", graph.call("wpjax.cell_volumes", grid, made, kind))
    )


def is_ensemble(scope: Scope, span: Span) -> bool:
    """Whether the rock, or the grid's active cells, have realizations."""
    maps = [*rock_maps(scope, span).values(), scope.need("grid", span, "`rock`").get("active")]
    return any(node is not None and np.ndim(node.value) == 4 for node in maps)


def has_flow(scope: Scope, span: Span) -> bool:
    """Whether the rock is made into one reservoir. Connected volume needs none, and realizations would be many."""
    return scope.find("rock") is not None and not only_cover(scope) and not is_ensemble(scope, span)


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
        amount = filled * float(initial_content(made))
        figures[f"initial_{fluid.statement.keyword}"] = Figure(amount, "volume")
    return figures


def rock_facts(scope: Scope, clause: Clause) -> Figures:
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
