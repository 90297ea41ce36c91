"""What `vary` names, as the library's unknowns."""

import fnmatch
from dataclasses import dataclass
from typing import Any

import numpy as np

from wpjax.errors import nearest
from wpjax.plan.match.history import MOST_UNKNOWNS
from wpjax_dsl import graph
from wpjax_dsl.coordinates import steps
from wpjax_dsl.functions import function
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Slot, Words, rows_of
from wpjax_dsl.parameters import is_let, kind_of, listed, smooth, users_of
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.values import Group, Quantity, Value, quantity

_SKIN = 3.0  # the change in a skin that counts as much as a factor of e in a permeability
Pair = tuple[Quantity, Quantity]


@dataclass(frozen=True)
class Paths(Words):
    """Paths in a tuple or between commas, each with where it stands. A `let` name needs no quotes."""

    def take(self, value: Value, slot: Slot) -> Any:
        found = []
        for item in value.items if isinstance(value, Group) and value.span.text not in slot.scope.lets else (value,):
            named = item.span.text in slot.scope.lets and not hasattr(item, "text")
            text = item.span.text if named else Words.take(self, item, slot)
            found += [(path.strip(), item.span) for path in text.split(",") if path.strip()]
        return found


@dataclass(frozen=True)
class Bounds:
    """Pairs (low, high). Their units are checked against the paths that they go with."""

    def take(self, value: Value, slot: Slot) -> list[Pair]:
        pairs = []
        for row in rows_of(value):
            if not isinstance(row, Group) or len(row.items) != 2:
                raise SpecError(row.span, "a bound is a pair", "Write it like `(10, 1000) md*ft`.")
            low, high = (quantity(item, "`bounds`") for item in row.items)
            if np.ndim(low.node.value) or np.ndim(high.node.value) or not low.node.value < high.node.value:
                raise SpecError(row.span, "this is not a low number and a higher one", "Write it as (low, high).")
            pairs.append((low, high))
        return pairs


@dataclass(frozen=True)
class Varied:
    """One path to fit.

    Attributes:
        start: its first guess, and `unknown` its `wpjax.Unknown`.
        cells: for a map, the cells over which its mean is reported.
    """

    path: str
    start: Node
    unknown: Node
    cells: Any
    smoothed: bool


def _expanded(pattern: str, span: Span, known: list[str]) -> list[str]:
    found = [path for path in known if path == pattern or path.removeprefix(f"{pattern}.").isdigit()]
    if not (found := found or fnmatch.filter(known, pattern.replace("[", "[[]"))):
        cause = f"`{pattern}` is not a number that the wells' rates and pressures follow smoothly"
        if ending := [path for path in known if path.endswith(f".{pattern}")]:
            raise SpecError(span, f"the spec has no `{pattern}`", f"Give a whole path. It has {listed(ending)}.")
        remedy = "Give a path such as region.east.kh, well.W1.skin or well.*.skin, or a `let` name."
        raise SpecError(span, cause, nearest(pattern, known) + remedy)
    return found


def _range(scope: Scope, path: str, value: Any) -> tuple[Number | None, bool]:
    """The key whose range a parameter has, if there is one, and whether it may be negative."""
    if not is_let(scope, path):
        kind = kind_of(scope, path)
        return kind, bool(kind and kind.least < 0)
    users = [(scope.parameters[user].node, kind) for user in users_of(scope, path) if (kind := kind_of(scope, user))]
    for node, kind in users:
        if np.any(value) and np.array_equal(node.value, value) and graph.paths_of([node]) == {path, node.word}:
            return kind, kind.least < 0
    with np.errstate(all="ignore"):
        mirrored = [np.all(graph.evaluate(node, {path: np.negative}) >= kind.least) for node, kind in users]
    return None, bool(np.any(value < 0) or all(mirrored))


def _cells(scope: Scope, path: str, field: Node) -> Any:
    """The active cells, within its region, to which a map applies."""
    owners = [region.built().value for region in scope.all("region") if path.rpartition(".")[0] == region.path]
    return (np.asarray(field.value.reservoir.pore_volume) > 0) & (owners[0] if owners else True)


def _varied(scope: Scope, clause: Clause, field: Node, path: str, span: Span, bounds: Pair | None) -> Varied:
    parameter = scope.parameters[path]
    start, value, own = parameter.node, np.asarray(parameter.node.value), kind_of(scope, path)
    if np.isnan(value).any() and not own:
        raise SpecError(span, f"`{path}` has missing values", "Vary the rock's key that uses it instead.")
    kind, signed = _range(scope, path, value)
    low, high = (kind.least, kind.most) if kind else (-np.inf, np.inf)
    smoothed = "smoothing" in clause and bool(value.ndim or (own and own.map))
    cells = _cells(scope, path, field) if smoothed or value.ndim else None
    if cells is not None and not cells.any():
        raise SpecError(span, f"`{path}` applies to no active cell", "Check the region's condition.")
    if own and not ((value >= low) & (value <= high)).all():  # anything may stand in the cells that are not used
        start = graph.call("jnp.where", cells, start, 0.0)
    if smoothed:
        start = graph.call("jnp.broadcast_to", start, scope.shape(span))
    if not (moving := np.ravel(start.value)[(np.ravel(start.value) != 0) | signed]).size:
        raise SpecError(span, f"`{path}` is zero, and a match changes it by a factor", "Give a first guess above zero.")
    limits: list[Any] = [low if low > 0 or (signed and kind) else None, high if high < 1e30 else None]
    if bounds:
        if any(end.dimension != parameter.quantity.dimension for end in bounds):
            raise SpecError(bounds[0].span, f"these bounds are not in a unit of `{path}`", "Give them one.")
        if moving.min() < bounds[0].node.value or moving.max() > bounds[1].node.value:
            raise SpecError(bounds[0].span, f"`{path}` starts outside these bounds", "Widen them, or start inside.")
        inside = (bounds[0].node.value > low, bounds[1].node.value < high)
        limits = [end.node if holds else wider for end, holds, wider in zip(bounds, inside, limits, strict=True)]
    options: dict[str, Any] = {"scale": _scale(scope, path, span, moving) if signed else None}
    if smoothed:
        lengths = [graph.apply("/", clause.get("smoothing"), side) for side in steps(scope, span)[:2]]
        options |= {"smoothing": graph.array(lengths), "spread": graph.call("jnp.log", clause.get("spread"))}
    unknown = graph.call("wpjax.Unknown", start, low=limits[0], high=limits[1], **options)
    return Varied(path, start, unknown, cells, smoothed)


def _scale(scope: Scope, path: str, span: Span, values: Any) -> float:
    if scope.parameters[path].measure == "number":
        skins = [user.endswith(".skin") for user in (users_of(scope, path) if is_let(scope, path) else [path])]
        return _SKIN if any(skins) else max(float(np.abs(values).mean()), 1.0)
    if not values.any():
        raise SpecError(span, f"`{path}` is zero, which gives no idea of its size", "Give another first guess.")
    return float(np.abs(values).mean())


def varied(scope: Scope, clause: Clause, field: Node) -> list[Varied]:
    """The unknowns of a `study match`, in the order of its `vary`."""
    entries, bounds, usable = clause.get("vary"), clause.get("bounds") or [None], smooth(field) - scope.frozen
    known = [path for path in scope.parameters if path in usable]
    if not entries:
        raise SpecError(clause.span("vary"), "`vary` names nothing", 'Give a path, as in vary="rock.kh".')
    if len(bounds) not in (1, len(entries)):
        cause = f"there are {len(bounds)} bounds for {len(entries)} entries of `vary`"
        raise SpecError(clause.span("bounds"), cause, "Give one pair for each, or one for all.")
    chosen: dict[str, tuple[Span, Pair | None]] = {}
    for (pattern, span), pair in zip(entries, bounds * len(entries), strict=False):
        for path in _expanded(pattern, span, known):
            if path in chosen:
                raise SpecError(span, f"`{path}` is named twice", "Remove one.")
            chosen[path] = span, pair
    if len(chosen) > MOST_UNKNOWNS:
        cause = f"`vary` names {len(chosen):,} numbers, and the limit is {MOST_UNKNOWNS:,}"
        raise SpecError(clause.span("vary"), cause, "Fit fewer, or a map with `smoothing`.")
    reached = {step.word for step in function("", field, [*chosen]).body if step.form == "parameter"}
    for path in [path for path in chosen if path not in reached]:
        cause = f"`{path}` has no effect, since all that is computed from it is fitted too"
        raise SpecError(chosen[path][0], cause, "Leave it out.")
    return [_varied(scope, clause, field, path, *rest) for path, rest in chosen.items()]
