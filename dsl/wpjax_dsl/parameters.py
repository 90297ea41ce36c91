"""The numbers of a spec that have paths: finding them, their ranges and their units."""

from collections.abc import Sequence

from wpjax import units
from wpjax.errors import nearest
from wpjax_dsl import graph, measures
from wpjax_dsl.arithmetic import COMPARISONS
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Several
from wpjax_dsl.scope import Scope
from wpjax_dsl.source import SpecError


def _unknown(scope: Scope, path: str) -> SpecError:
    owner, _, key = path.rpartition(".")
    remedy = nearest(path, scope.parameters) + "It must be a number of the spec, like rock.kh or well.W1.skin."
    if ending := [other for other in scope.parameters if other.endswith(f".{path}")]:
        remedy = f"Give a whole path. It has {listed(ending)}."
    for clause in scope.clauses:
        if clause.path == owner and key in clause.form.keys:
            remedy = (
                "A count, a cell, a choice or a time to stop at cannot vary smoothly: change it with a setting."
                if key in clause or clause.form.keys[key].default
                else "The spec does not give it: add it, or use a setting."
            )
    return SpecError(None, f"`{path}` is not a parameter", remedy)


def paths_under(scope: Scope, path: str, *, slightly: bool = False) -> list[str]:
    """The parameter with this path, or the items of the tuple with it. They are to change, or only `slightly`."""
    found = (
        [path]
        if path in scope.parameters
        else [p for p in scope.parameters if p.startswith(f"{path}.") and p[len(path) + 1 :].isdigit()]
    )
    if not found:
        raise _unknown(scope, path)
    if not slightly and (scope.frozen - scope.shaping).intersection(found):
        cause = f"`{path}` goes into the geothermal simulator, which runs once, with the spec's own numbers"
        raise SpecError(None, cause, "Change it with a setting; `wpjax grad` gives its derivative.")
    if scope.shaping.intersection(found):
        raise SpecError(
            None,
            f"`{path}` sets something that cannot vary smoothly, such as a count or a time to stop at",
            "Change it with a setting instead.",
        )
    return found


def _jumps(node: Node) -> bool:
    return node.word in (*COMPARISONS, "wpjax.locate") and node.form in ("operator", "call")


def stepping(root: Node) -> set[str]:
    """The paths that move a boundary or a well, which jump from cell to cell."""
    nodes = graph.upstream([root], lambda node: node.fixed)
    jumps = filter(_jumps, (*nodes, *(step for node in nodes for step in node.body)))
    # A comparison with an int is the compiler's own, of whether a cell has any rock: a spec's numbers are floats.
    written = [jump for jump in jumps if not isinstance(jump.parts[-1].known, int)]
    return graph.paths_of(part for jump in written for part in jump.inputs)


def smooth(root: Node) -> set[str]:
    """The paths that reach a node by a way that has no jump and nothing held in it."""
    nodes = graph.upstream([root], lambda node: node.fixed or _jumps(node))
    return {step.word for node in nodes for step in (node, *node.body) if step.form == "parameter"}


def kind_of(scope: Scope, path: str) -> Number | None:
    """What the key with this path takes, if it is a key's and that is a plain quantity."""
    for clause in scope.clauses:
        key, _, place = path.removeprefix(f"{clause.path}.").partition(".")
        if path.startswith(f"{clause.path}.") and key in clause.form.keys:
            kind = clause.form.keys[key].kind
            kind = kind.kinds[int(place or 1) - 1] if isinstance(kind, Several) else kind
            return kind if isinstance(kind, Number) else None
    return None


def is_let(scope: Scope, path: str) -> bool:
    """Whether a path is that of a `let` name or of one of its items."""
    name, *places = path.split(".")
    return name in scope.lets and all(map(str.isdigit, places))


def users_of(scope: Scope, path: str) -> list[str]:
    """The paths of the keys whose values are computed from a parameter."""
    others = [other for other in scope.parameters if other != path and not is_let(scope, other)]
    return [other for other in others if path in graph.paths_of([scope.parameters[other].node])]


def unit_of(scope: Scope, path: str) -> tuple[str, float]:
    """A parameter's unit as shown, and its size in SI."""
    found, measure, display = scope.parameters[path].quantity, scope.parameters[path].measure, scope.display
    unit = found.unit_text if display.system is None else None
    if unit is None or units.parse(unit).dimension != found.dimension:
        if is_let(scope, path):  # a cubic metre may be a volume or a kh, which only its use tells
            users = [scope.parameters[other] for other in users_of(scope, path)]
            measure = next((user.measure for user in users if user.quantity.dimension == found.dimension), measure)
        if measure is None:
            return display.in_currency(measures.base_units(found.dimension)), 1.0
        unit = display.unit(measure)
    return unit, units.parse(unit).size


def listed(paths: Sequence[str], most: int = 8) -> str:
    """Paths for a sentence."""
    *first, last = [f"`{path}`" for path in paths[:most]] + [f"{len(paths) - most:,} more"] * (len(paths) > most)
    return f"{', '.join(first)} and {last}" if first else last
