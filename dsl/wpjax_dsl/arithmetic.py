"""Operators and functions on values, with their dimensions checked."""

import dataclasses

import numpy as np

from wpjax.units import PLAIN, TABLE
from wpjax_dsl import graph, realizations
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.values import Condition, Group, Quantity, Value, condition, describe, first_cell, quantity

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "abs", "min", "max")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def _defined(result: Quantity) -> Quantity:
    missing = np.isnan(result.node.value)
    if missing.any() and (gaps := realizations.gaps(result.node)):
        missing = missing & ~gaps.value
    if missing.any():
        raise SpecError(
            result.span,
            f"`{result.span.text}` has no value{first_cell(np.asarray(missing))[1]}",
            "Avoid 0/0, and roots, logarithms and fractional powers of negative numbers.",
        )
    return result


def _absolute(value: Value, needs: str) -> Quantity:
    found = quantity(value, needs)
    if found.offset:
        raise SpecError(
            found.span,
            f"`{found.span.text}` is on a scale with an offset, so {needs} on it is ambiguous",
            "Do the arithmetic first and put the unit last, or use psia, bar, K or degR.",
        )
    return found


def _alike(span: Span, left: Quantity, right: Quantity) -> None:
    if left.dimension != right.dimension:
        raise SpecError(
            span,
            f"`{left.span.text}` is {describe(left)}, but `{right.span.text}` is {describe(right)}",
            "Give both a unit of the same kind.",
        )


def on_scale(span: Span, value: Value, unit: str) -> Value:
    """A reading in a unit that has an offset."""
    if isinstance(value, Group):
        return Group(span, tuple(on_scale(item.span, item, unit) for item in value.items))
    reading = quantity(value, f"`{unit}`")
    if reading.dimension != PLAIN:
        raise SpecError(span, f"`{reading.span.text}` already has a unit", f"Put `{unit}` after a plain number.")
    return Quantity(span, graph.call("u.to_si", reading.node, unit), TABLE[unit].dimension, ((unit, 1),), offset=True)


def power(span: Span, base: Quantity, exponent: Quantity) -> Quantity:
    """`base ^ exponent`."""
    if exponent.dimension != PLAIN or (base.dimension != PLAIN and np.ndim(exponent.node.value)):
        raise SpecError(
            exponent.span,
            "an exponent must be a plain number, and a single one where its base has a unit",
            "Put the unit after the power.",
        )
    node = graph.apply("**", base.node, exponent.node)
    if base.dimension == PLAIN:
        return _defined(Quantity(span, node))
    if not abs(times := float(exponent.node.value)) < 100:
        raise SpecError(exponent.span, "this power of a unit is too large", "Put the unit after the power.")
    return _defined(Quantity(span, node, base.dimension**times, tuple((name, k * times) for name, k in base.unit)))


def binary(span: Span, symbol: str, left: Value, right: Value) -> Value:
    """Any operator on two values. A tuple times a number is the tuple of products."""
    if symbol in ("and", "or"):
        parts = (condition(part, f"`{symbol}`").node for part in (left, right))
        return Condition(span, graph.apply("&" if symbol == "and" else "|", *parts))
    if symbol in "*/" and isinstance(left, Group) and not isinstance(right, Group):
        return Group(span, tuple(binary(item.span, symbol, item, right) for item in left.items))
    if symbol == "*" and isinstance(right, Group) and not isinstance(left, Group):
        return Group(span, tuple(binary(item.span, symbol, left, item) for item in right.items))
    needs = f"`{symbol}`"
    if symbol in COMPARISONS:
        a, b = quantity(left, needs), quantity(right, needs)
        if b.node.form != "literal" or b.node.known != 0 or a.offset:  # anything may be compared with a bare 0
            _alike(span, a, b)
        return Condition(span, _compare(symbol, a, b))
    if symbol in "+-":
        a, b = quantity(left, needs), _absolute(right, needs)
        _alike(span, a, b)
        return _defined(dataclasses.replace(a, span=span, node=graph.apply(symbol, a.node, b.node)))
    a, b = _absolute(left, needs), _absolute(right, needs)
    if symbol == "^":
        return power(span, a, b)
    sign = 1 if symbol == "*" else -1
    unit = tuple(a.unit + tuple((name, sign * k) for name, k in b.unit))[:16]
    return _defined(Quantity(span, graph.apply(symbol, a.node, b.node), a.dimension * b.dimension**sign, unit))


def _compare(symbol: str, a: Quantity, b: Quantity) -> graph.Node:
    """A comparison in which values that differ only by the rounding of their units are equal."""
    exact = graph.apply(symbol, a.node, b.node)
    close = graph.call("jnp.isclose", a.node, b.node, rtol=1e-12, atol=0)
    if np.array_equal(close.value, a.node.value == b.node.value):
        return exact
    if symbol in ("<=", ">=", "=="):
        return graph.apply("|", exact, close)
    return graph.apply("&", exact, graph.call("jnp.logical_not", close))


def unary(span: Span, symbol: str, operand: Value) -> Value:
    """A sign, `not`, or parentheses."""
    if symbol == "not":
        return Condition(span, graph.call("jnp.logical_not", condition(operand, "`not`").node))
    if symbol == "-":
        found = _absolute(operand, "a sign")
        return dataclasses.replace(found, span=span, node=graph.apply("neg", found.node))
    return dataclasses.replace(operand, span=span)


def function(span: Span, name: str, arguments: list[Value]) -> Quantity:
    """One of `FUNCTIONS`."""
    several = name in ("min", "max")
    if several == (len(arguments) == 1) or len(arguments) > 20:
        raise SpecError(span, f"`{name}` takes {'2 to 20 values' if several else 'one value'}", "Check the commas.")
    result, *others = ((quantity if several else _absolute)(argument, f"`{name}`") for argument in arguments)
    for other in others:
        _alike(span, result, other)
        result = dataclasses.replace(result, node=graph.call(f"jnp.{name}imum", result.node, other.node))
    if several:
        return dataclasses.replace(result, span=span)
    node = graph.call(f"jnp.{name}", result.node)
    if name == "abs":
        return dataclasses.replace(result, span=span, node=node)
    if name != "sqrt" and result.dimension != PLAIN:
        raise SpecError(result.span, f"`{name}` needs a plain number, not {describe(result)}", "Divide it by its unit.")
    return _defined(Quantity(span, node, result.dimension**0.5, tuple((unit, k / 2) for unit, k in result.unit)))
