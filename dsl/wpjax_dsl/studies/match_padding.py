"""A match whose field has spare wells, so that one more real well needs no compiling.

The spare wells are copies of the last that take nothing and have no measurement, so the fit is the same.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from wpjax.physics.padding import trimmed, with_trimmed
from wpjax.plan.match import history
from wpjax.plan.match.measurements import Measured
from wpjax.rooms import close_room, repeating
from wpjax_dsl import graph
from wpjax_dsl.functions import function
from wpjax_dsl.graph import Node

_SHUT = 1e100  # a skin


def _padded(node: Node, paths: Sequence[str], rows: Any) -> Node | None:
    """These rows of a property of the wells, by steps that are alike for any number of them; None if there are none."""

    def follows(node: Node) -> bool:
        return bool(graph.paths_of([node]).intersection(paths))

    made = graph.literal(jax.tree.map(lambda leaf: np.asarray(leaf)[rows], node.value), "padded")
    if not follows(node):
        return made
    if node.form != "each" or np.ndim(node.value) != 1:
        return None
    for part in filter(follows, dict.fromkeys(node.parts)):
        made = graph.call("jnp.where", graph.literal(np.array([node.parts[k] is part for k in rows])), part, made)
    return made


def _with_spares(field: Node, paths: Sequence[str], count: int) -> Node | None:
    """The field with spare wells; None if the fit moves a well, its connections or its back-pressure curve."""
    whole, rows = field.parts[0], repeating(count, close_room(count))
    wells, real = whole.parts[2].parts[0], graph.literal(np.arange(len(rows)) < count)
    given = {**dict(zip(["at"], wells.parts, strict=False)), **wells.keywords}
    found = {key: _padded(node, paths, rows) for key, node in given.items()}
    if None in found.values():
        return None
    key, shut = ("start", np.inf) if "at" in found else ("skin", _SHUT)
    found[key] = graph.call("jnp.where", real, found.get(key) or 0.0, shut)
    if curve := found.get("back_pressure"):
        found["back_pressure"] = graph.literal((curve.value[0] * real.value, curve.value[1]), "padded")
    return graph.call(whole.word, *whole.parts[:2], graph.call(wells.word, **found), *whole.parts[3:], **whole.keywords)


def _without_spares(found: history.Match, count: int) -> Any:
    room, fit = found.fitted.shape[1], found._fit
    jacobian = np.asarray(fit.jacobian).reshape(-1, room, len(fit.angle))[:, :count].reshape(-1, len(fit.angle))
    wells = jax.tree.map(lambda leaf: trimmed(leaf, count) if np.ndim(leaf) else leaf, found.field.wells)
    return dataclasses.replace(
        with_trimmed(found, "fitted before residual", None, count),
        field=dataclasses.replace(found.field, wells=wells),
        state=with_trimmed(found.state, "rate productivity", count),
        _fit=dataclasses.replace(fit, jacobian=jax.device_put(jacobian)),
    )


def padded_match(field: Node, paths: Sequence[str]) -> Callable[..., Any]:
    """What stands in for `wpjax.match` of the function that makes this field from the numbers with these paths."""

    def match(make_field: Any, unknowns: Any, measured: Measured, **options: Any) -> Any:
        count = len(measured.pressure if measured.rate is None else measured.rate)
        seen = {key: getattr(measured, key) for key in ("rate", "pressure") if getattr(measured, key) is not None}
        more = {key: np.append(part, np.full(close_room(count) - count, np.nan)) for key, part in seen.items()}
        padded = dataclasses.replace(measured, **more)
        # A lone well has a shape factor, which it would lose.
        if count == 1 or not history.fits(unknowns, padded) or not (roomy := _with_spares(field, paths, count)):
            return history.match(make_field, unknowns, measured, **options)
        found = history.match(function("make_field", roomy, paths).value, unknowns, padded, **options)
        return _without_spares(found, count)

    return match
