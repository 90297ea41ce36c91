"""From a written value to its meaning: names are looked up, units attached and files read."""

import dataclasses
import keyword
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from wpjax import units
from wpjax.errors import nearest
from wpjax_dsl import arithmetic, graph, hints, realizations
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.syntax import Expression
from wpjax_dsl.values import Condition, Group, Quantity, Text, Value

if TYPE_CHECKING:
    from wpjax_dsl.scope import Scope

Names = Mapping[str, Callable[[Span], Value]]
"""Names with a meaning in some keys only, such as the rock maps in a `where`."""

FUNCTIONS = (*arithmetic.FUNCTIONS, "read")
CONSTANTS = ("true", "false", "pi")
_PER_UNIT = re.compile(r"/[^\W\d]")  # after the 1 of `2e-4 1/bar`, which is how results and messages write that unit


def meaning(scope: "Scope", expression: Expression, local: Names) -> Value:
    """Check an expression and compile it."""
    span, word = expression.span, expression.word
    match expression.form:
        case "number":
            number = float(word)
            if not np.isfinite(number):
                raise SpecError(span, f"`{span.text}` is too large", "Check its exponent.")
            return Quantity(span, graph.literal(number, f"{number:.0f}" if word.isdigit() and number < 1e5 else None))
        case "text":
            return Text(span, word)
        case "name":
            return _name(scope, word, span, local)
    if word == " ":
        return _beside(scope, expression, local)
    parts = [meaning(scope, part, local) for part in expression.parts]
    if expression.form == "tuple":
        return Group(span, tuple(parts))
    if expression.form == "call":
        if word not in FUNCTIONS:
            hint = hints.for_name(word) or nearest(word, FUNCTIONS)
            remedy = hint + f"The functions are {', '.join(FUNCTIONS)}. To multiply, write `*`."
            raise SpecError(span, f"`{word}` is not a function", remedy)
        return _read(scope, span, parts) if word == "read" else arithmetic.function(span, word, parts)
    return arithmetic.unary(span, word, *parts) if len(parts) == 1 else arithmetic.binary(span, word, *parts)


def _beside(scope: "Scope", expression: Expression, local: Names) -> Value:
    left, right = expression.parts
    value = meaning(scope, left, local)
    if right.form == "number" and not (right.word == "1" and _PER_UNIT.match(right.span.source.text, right.span.end)):
        raise SpecError(
            expression.span,
            "a number stands directly after another value",
            "Write `*` to multiply, and a number with no spaces in it.",
        )
    with scope.blaming(right.span):
        unit = units.find(right.word) if right.form == "name" else None
    if unit and unit.offset:
        return arithmetic.on_scale(expression.span, value, units.spelling(right.word))
    return arithmetic.binary(expression.span, "*", value, meaning(scope, right, local))


def _name(scope: "Scope", word: str, span: Span, local: Names) -> Value:
    if word in CONSTANTS:
        return (
            Quantity(span, graph.literal(np.pi, "jnp.pi"))
            if word == "pi"
            else Condition(span, graph.literal(word == "true"))
        )
    for names in (scope.names, local):
        if word in names:
            return dataclasses.replace(names[word](span), span=span)
    with scope.blaming(span):
        unit = units.find(word)
    if unit is None:
        if word in scope.keywords:
            raise SpecError(
                span, f"`{word}` stands inside a value", "An indented line continues the one above: unindent it."
            )
        if word in FUNCTIONS:
            raise SpecError(
                span, f"`{word}` is a function", f"Write `{word}(...)`, with no space before the parenthesis."
            )
        hint = hints.for_name(word) or nearest(word, [*scope.names, *local, *units.TABLE, *CONSTANTS])
        raise SpecError(
            span, f"`{word}` is not a unit or a known name", hint or "Define it with `let`, or put text in quotes."
        )
    name = units.spelling(word)
    if unit.offset:
        raise SpecError(
            span,
            f"`{word}` has an offset, so it can only follow a number",
            "In a compound unit, use psi, bar, K or degR.",
        )
    if unit.dimension == units.MONEY:
        currency = scope.display.currency = scope.display.currency or name[-3:]
        if currency != name[-3:]:
            raise SpecError(span, f"the spec uses both {currency} and {name[-3:]}", "Convert to one currency.")
    source = {"%": "percent", "in": "inch"}[name] if name == "%" or keyword.iskeyword(name) else name
    return Quantity(span, graph.literal(unit.size, f"u.{source}"), unit.dimension, ((name, 1),))


def _read(scope: "Scope", span: Span, arguments: list[Value]) -> Quantity:
    file, *rest = arguments
    column: str | int | None = None
    if rest and isinstance(rest[0], Text):
        column = rest[0].text
    elif rest and isinstance(rest[0], Quantity) and rest[0].dimension == units.PLAIN:
        number = scope.structural(rest[0].node)
        column = int(number) if np.ndim(number) == 0 and abs(number) < 1e9 and number % 1 == 0 else None
    if not isinstance(file, Text) or len(rest) != (column is not None):
        raise SpecError(
            span,
            "`read` takes a file in quotes, and perhaps a column",
            'Write `read("k.csv")`, `read("k.csv", "kx")` or `read("k.csv", 2)`.',
        )
    return Quantity(span, realizations.read(scope, file, column, span))
