"""What the studies of flow share on an ensemble: the call for each realization, and the figures over all of them."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

import wpjax
from wpjax.physics.ensemble import Ensemble
from wpjax.plan.spread import CASES, percentiles
from wpjax.pytree import Numbers, take
from wpjax_dsl import graph
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.graph import Node
from wpjax_dsl.scope import Scope
from wpjax_dsl.study import Results

MOST_SHOWN = 25
"""The terminal lists up to this many realizations."""
_LARGEST, _COMMON = (".balance_error", ".steps"), ".demand"


def count_of(field: Node) -> int:
    """How many realizations a study's field has."""
    return len(field.value) if isinstance(field.value, Ensemble) else 1


def on_each(scope: Scope, function: str, field: Node, *parts: Any, own: tuple[Node, ...] = (), **keywords: Any) -> Node:
    """A function of `wpjax` called on a field, or on each realization of it. See `each_realization` for `own`."""
    if count_of(field) == 1:
        return graph.call(f"wpjax.{function}", field, *own, *parts, **keywords)
    named = graph.literal(getattr(wpjax, function), f"wpjax.{function}")
    each = graph.call(
        "wpjax.each_realization", named, field, *parts, own=graph.tuple_of(*own) if own else None, **keywords
    )
    return graph.attended(each, progress=lambda done: scope.progress("realizations", done))


def printed_spread(field: Node, result: Node, *names: str) -> dict[str, Node]:
    """What a script prints of some of a result's attributes, besides each realization's."""
    printed = {}
    for name in names if count_of(field) > 1 else ():
        printed[f"{name}, mean"] = graph.call("jnp.mean", graph.attribute(result, name), axis=0)
        printed[f"{name}, P90 P50 P10"] = graph.call("wpjax.percentiles", graph.attribute(result, name))
    return printed


def averaged(results: Results) -> Results:
    """Results of several realizations as one of their means. An error or an effort is the largest of any."""

    def one(path: Any, leaf: Any) -> Any:
        if (name := str(path[-1])) in _LARGEST:
            return leaf.max(axis=0)
        return leaf.mean(axis=0) if leaf.dtype.kind == "f" and name != _COMMON else leaf[0]

    means: Results = jax.tree.map_with_path(one, results)
    return means


def bands(key: str, values: Numbers, measure: str, *, shown: bool = False) -> dict[str, Figure]:
    """Columns for the percentiles of a column. The terminal has the outer two if `shown`."""
    cases = [None] * len(CASES) if values is None else percentiles(values)
    return {
        f"{key}_{name.lower()}": Figure(case, measure, name if shown and name != "P50" else "")
        for name, case in zip(CASES, cases, strict=True)
    }


def spread(
    of_one: Callable[[Results], Figures], results: Results, own: Mapping[str, Figure], **more: Mapping[str, Figure]
) -> dict[str, Figure | Rows]:
    """A study's figures as means, with the tables `percentiles` and `realizations`.

    Args:
        of_one: gives the figures of one realization's results. They must be linear in those results.
        results: with a first axis of realizations.
        own: the columns of the two tables, each with a value for every realization.
        more: `bands` for the study's own tables.
    """
    figures, count = dict(of_one(averaged(results))), len(jax.tree.leaves(results)[0])
    for key, item in figures.items():
        if isinstance(item, Rows) and key in more:
            figures[key] = dataclasses.replace(item, columns=_beside(item.columns, more[key]))

    def details(number: int) -> Figures:
        found = of_one(take(results, number))
        return {key: item for key, item in found.items() if isinstance(item, Rows) or _is_own_number(item)}

    cases = {
        key: column if column.value is None else dataclasses.replace(column, value=percentiles(column.value))
        for key, column in own.items()
    }
    each = Rows({"realization": Figure(np.arange(count) + 1), **own}, details=details)
    return figures | {
        "percentiles": Rows({"name": Figure([*CASES], label="case"), **cases}),
        "realizations": each.hidden(count > MOST_SHOWN),
    }


def _beside(columns: Mapping[str, Figure], more: Mapping[str, Figure]) -> dict[str, Figure]:
    """Each column, followed by its `bands`."""
    keys = [key for own in columns for key in (own, *(key for key in more if key.rpartition("_")[0] == own))]
    return {key: columns.get(key) or more[key] for key in keys}


def _is_own_number(figure: Figure) -> bool:
    return figure.smooth and figure.value is not None and not np.ndim(figure.value)
