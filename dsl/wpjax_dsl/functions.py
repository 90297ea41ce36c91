"""A part of the graph as a function of some parameters, for the library to call.

Its value is a pytree. The numbers that it needs are leaves, and its steps are structure that is known by their text,
so a kernel that takes it is compiled once for all specs that differ only in their numbers.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from wpjax.pytree import pytree, static
from wpjax_dsl.graph import Changes, Node, compute, upstream


def function(name: str, root: Node, paths: Sequence[str]) -> Node:
    """`root` as a function of the parameters with these paths, which it must follow."""

    def is_argument(node: Node) -> bool:
        return node.form == "parameter" and node.word in paths

    body: dict[Node, None] = {}
    for node in upstream([root], lambda node: node.fixed or is_argument(node)):
        if is_argument(node) or (not node.fixed and any(part in body for part in node.inputs)):
            body[node] = None
    outer = (part for node in body if not is_argument(node) for part in node.inputs if part not in body)
    return Node("function", name, tuple(dict.fromkeys(outer)), arguments=tuple(paths), body=tuple(body))


@dataclass(frozen=True)
class _Recipe:
    """`text` says all that the rest do. `constants` are the leaves of the function's inputs that are not arrays."""

    text: str
    node: Node = field(compare=False, repr=False)
    structure: Any = field(compare=False, repr=False)
    constants: list[Any] = field(compare=False, repr=False)
    changes: Changes = field(compare=False, repr=False)


@pytree
class _Function:
    """`changed` has the parameters within it that change, so that it is seen to be traced when they are."""

    recipe: _Recipe = static()
    arrays: dict[int, Any]
    changed: list[Any]

    def __call__(self, *arguments: Any) -> Any:
        node, changes = self.recipe.node, self.recipe.changes
        leaves = [self.arrays.get(k, leaf) for k, leaf in enumerate(self.recipe.constants)]
        known = dict(zip(node.parts, jax.tree.unflatten(self.recipe.structure, leaves), strict=True))
        given = dict(zip(node.arguments, arguments, strict=True))
        for step in node.body:
            path = step.word if step.form == "parameter" else ""
            value = given[path] if path in given else compute(step, known.__getitem__, jnp)
            known[step] = changes[path](value) if path in changes else value
        return known[node.body[-1]]


def bound(node: Node, inputs: list[Any], changes: Changes) -> _Function:
    """A function's value, given those of its `parts`. Of `changes` it takes those to the parameters within it."""
    leaves, structure = jax.tree.flatten(inputs)
    arrays = {k: leaf for k, leaf in enumerate(leaves) if isinstance(leaf, np.floating | np.ndarray | jax.Array)}
    constants = [None if k in arrays else leaf for k, leaf in enumerate(leaves)]
    inner = [s for s in node.body if s.form == "parameter" and s.word in changes and s.word not in node.arguments]
    place = {step: k for k, step in enumerate((*node.parts, *node.body))}
    steps = [(step.form, step.word, [place.get(part) for part in step.inputs], *step.keywords) for step in node.body]
    plain = not inner and all(isinstance(leaf, int | float | str | np.generic | None) for leaf in constants)
    text = repr((node.arguments, steps, structure, constants)) if plain else uuid.uuid4().hex
    recipe = _Recipe(text, node, structure, constants, {step.word: changes[step.word] for step in inner})
    return _Function(recipe, arrays, [changes[step.word](step.value) for step in inner])
