"""What a spec compiles to: a graph of calls to the public library.

One graph serves three ends. It is evaluated with NumPy to check and run a spec, evaluated again with some parameters
replaced by JAX values for `grad` and `vmap`, and printed as a script. Function names come only from this package,
never from a spec's text, and nothing is passed to `eval`.
"""

import itertools
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import wpjax

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "**": operator.pow,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne,
    "&": operator.and_, "|": operator.or_, "neg": operator.neg,
}  # fmt: skip
Changes = Mapping[str, Callable[[Any], Any]]
_UNKNOWN = object()
_serials = itertools.count()


@dataclass(eq=False)
class Node:
    """One step of the graph.

    Attributes:
        form: literal, operator, call, attribute, item, tuple, each (an array with one value for each well), named (a
            variable of the script), parameter (a number that has a path) or function.
        word: the literal's source, the operator, the function, the attribute, the index, the variable or the path.
        fixed: keeps its value when parameters change, as the outcome of a search does.
        unprinted: keyword arguments that only the command needs, such as a progress callback.
        stand_in: what is called in place of the function, for the same result, when the numbers are the spec's own.
        arguments, body: of a function, the paths that it takes, and the steps from those to its result. Its `parts`
            are whatever else the steps need.
    """

    form: str
    word: str
    parts: tuple["Node", ...] = ()
    keywords: dict[str, "Node"] = field(default_factory=dict)
    fixed: bool = False
    unprinted: dict[str, Any] = field(default_factory=dict)
    stand_in: Callable[..., Any] | None = None
    arguments: tuple[str, ...] = ()
    body: tuple["Node", ...] = ()
    known: Any = _UNKNOWN
    serial: int = field(default_factory=lambda: next(_serials))

    @property
    def inputs(self) -> tuple["Node", ...]:
        """What it is computed from."""
        return (*self.parts, *self.keywords.values())

    @property
    def value(self) -> Any:
        """Its value with the spec's own numbers, computed once."""
        for node in upstream([self], lambda node: node.known is not _UNKNOWN):
            if node.known is _UNKNOWN:
                with np.errstate(all="ignore"), jax.core.eval_context():
                    node.known = compute(node, lambda part: part.known, np)
        return self.known


def upstream(roots: Iterable[Node], stop: Callable[[Node], bool] = lambda _: False) -> list[Node]:
    """The roots and all that they are computed from, inputs first, not looking behind nodes that `stop` accepts."""
    seen, waiting = set(), list(roots)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += () if stop(node) else node.inputs
    return sorted(seen, key=lambda node: node.serial)


def paths_of(roots: Iterable[Node], *, beyond_held: bool = False) -> set[str]:
    """The paths of the parameters that the roots follow; or `beyond_held`, of all that they were computed from."""
    nodes = upstream(roots, lambda node: node.fixed and not beyond_held)
    inner = (step for node in nodes if beyond_held or not node.fixed for step in node.body)
    return {node.word for node in (*nodes, *inner) if node.form == "parameter"}


def _callable(node: Node, value_of: Callable[[Node], Any], changes: Changes) -> Any:
    from wpjax_dsl.functions import bound  # which imports this module

    return bound(node, [value_of(part) for part in node.parts], changes)


def compute(node: Node, value_of: Callable[[Node], Any], arrays: Any) -> Any:
    """One step, from the values of its inputs. `arrays` is NumPy or `jax.numpy`."""
    parts = [value_of(part) for part in node.parts]
    if arrays is np and (node.form == "operator" or node.word.startswith("jnp.")):  # or JAX would compile each
        parts = [np.asarray(part) if isinstance(part, jax.Array) else part for part in parts]
    match node.form:
        case "operator":
            return OPERATORS[node.word](*parts)
        case "call":
            module, *names = node.word.split(".")
            function = operator.attrgetter(".".join(names))({"wpjax": wpjax, "jnp": arrays, "u": wpjax.units}[module])
            function = node.stand_in if node.stand_in and arrays is np else function
            return function(*parts, **{key: value_of(part) for key, part in node.keywords.items()}, **node.unprinted)
        case "attribute":
            return getattr(parts[0], node.word)
        case "item":
            return parts[0][int(node.word)]
        case "function":
            return _callable(node, value_of, {})
        case "tuple":
            return tuple(parts)
        case "each":
            return arrays.asarray(parts)
    return parts[0]


def evaluate(root: Node, changes: Changes) -> Any:
    """The value of `root` when each parameter named in `changes` is passed through its function."""
    changed: dict[Node, Any] = {}

    def value_of(node: Node) -> Any:
        return changed[node] if node in changed else node.value  # noqa: SIM401 (node.value is lazy)

    for node in upstream([root], lambda node: node.fixed):
        if any(step.form == "parameter" and step.word in changes for step in node.body):
            changed[node] = _callable(node, value_of, changes)
        elif not node.fixed and any(part in changed for part in node.inputs):
            changed[node] = compute(node, value_of, jnp)
        if node.form == "parameter" and node.word in changes:
            changed[node] = changes[node.word](value_of(node))
    return value_of(root)


def instead(value: Any) -> Callable[[Any], Any]:
    """The change that puts a value in a parameter's place. A map of columns holds for every layer."""
    return lambda _: value[..., None] if value.ndim == 2 else value


def literal(value: Any, source: str | None = None) -> Node:
    """A constant; `source` is how a script writes it."""
    if isinstance(value, Node):
        return value
    return Node("literal", source or repr(value), known=np.float64(value) if isinstance(value, float) else value)


def apply(symbol: str, *parts: Any) -> Node:
    """One of `OPERATORS`."""
    return Node("operator", symbol, tuple(map(literal, parts)))


def call(function: str, *parts: Any, **keywords: Any) -> Node:
    """A function of `wpjax`, `u` (its units) or `jnp`. Keywords that are None are left out."""
    given = {key: literal(part) for key, part in keywords.items() if part is not None}
    return Node("call", function, tuple(map(literal, parts)), given)


def held(node: Node) -> Node:
    """Mark a discrete step, which keeps its outcome when parameters change."""
    node.fixed = True
    return node


def attended(node: Node, **unprinted: Any) -> Node:
    """Give a call keyword arguments that a script leaves out."""
    node.unprinted = unprinted
    return node


def attribute(node: Node, name: str) -> Node:
    """`node.name`."""
    return Node("attribute", name, (node,))


def item(node: Node, index: int) -> Node:
    """`node[index]`."""
    return Node("item", str(index), (node,))


def tuple_of(*parts: Any) -> Node:
    """A tuple."""
    return Node("tuple", "", tuple(map(literal, parts)))


def each(parts: Iterable[Any]) -> Node:
    """An array with one entry for each well."""
    return Node("each", "", tuple(map(literal, parts)))


def array(parts: Iterable[Any]) -> Node:
    """An array that a script writes out in full, even if its entries are all alike."""
    return call("jnp.array", tuple_of(*parts))


def named(name: str, node: Node) -> Node:
    """A variable of the script."""
    return Node("named", name, (node,))
