"""Maps from files: their realizations, and their missing values.

A map of several realizations has them on a first axis, so it broadcasts against every other map.
"""

import functools
from typing import TYPE_CHECKING

import numpy as np

from wpjax_dsl import graph
from wpjax_dsl.graph import Node
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.values import Condition, Quantity, Text

if TYPE_CHECKING:
    from wpjax_dsl.scope import Scope

ENSEMBLE_STUDIES = ("solve", "forecast", "infill", "cover")
"""The studies that take realizations."""
_READERS = ("wpjax.read_map", "wpjax.read_realizations")


def read(scope: "Scope", file: Text, column: str | int | None, span: Span) -> Node:
    """The map in a file, or its realizations. A file that is named twice is read once."""
    arguments = (scope.file(file.text), scope.shape(span))

    def make() -> Node:
        one, several = (graph.call(reader, *arguments, column=column) for reader in _READERS)
        values = scope.compute(several, file.span)
        if 1 not in (len(values), scope.realizations) and len(values) != scope.realizations:
            cause = f"{file.text} has {len(values)} realizations, but another map has {scope.realizations}"
            raise SpecError(span, cause, "Give every map the same number of realizations, or one.")
        scope.realizations = max(scope.realizations, len(values))
        if missing := int(np.isnan(values).sum()):
            cause = f"{missing:,} of the {values.size:,} values in {file.text} are missing"
            scope.warn(span, f"{cause}. There a condition is false, and rock has no pores or no permeability.")
        one.known = values[0]
        return one if len(values) == 1 else several

    return scope.once((read, *arguments, column), span, make)


def check_use(scope: "Scope", value: Quantity | Condition) -> None:
    """Refuse a map of several realizations if a study would need just one."""
    if np.ndim(value.node.value) < 4:
        return
    others = [study for study in scope.all("study") if study.name not in ENSEMBLE_STUDIES] + scope.all("thermal")
    if others:
        count, (nx, ny, nz) = len(value.node.value), scope.shape(value.span)
        raise SpecError(
            value.span,
            f"this map has {count} realizations ({count * nx * ny * nz} values, {count * nz} layers) of a grid of "
            f"{nx * ny * nz} cells, but `{others[0].form.title}` takes only one",
            "Give it a file of one realization, or if these are layers, give the grid that many.",
        )


def gaps(node: Node) -> Node | None:
    """Where any file that a value is computed from has none, if that is anywhere. What is `filled` has no gaps."""
    if not np.ndim(node.value):  # whatever is computed from a file is a map
        return None
    sources = graph.upstream([node], lambda part: part.form == "call" and part.word == "jnp.where")
    files = [part for part in sources if part.form == "call" and part.word in _READERS and np.isnan(part.value).any()]
    found = [graph.call("jnp.isnan", file) for file in files]
    return functools.reduce(functools.partial(graph.apply, "|"), found) if found else None


def filled(node: Node, blank: float | bool) -> Node:
    """A value with `blank` in its gaps."""
    return graph.call("jnp.where", missing, blank, node) if (missing := gaps(node)) else node
