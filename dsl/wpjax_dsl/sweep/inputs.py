"""From the `--vary` options to a table of samples."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wpjax import units
from wpjax.errors import nearest
from wpjax_dsl.expressions import FUNCTIONS, meaning
from wpjax_dsl.kinds import Slot, Whole
from wpjax_dsl.measures import base_units
from wpjax_dsl.model import paths_under
from wpjax_dsl.parser import parse_setting
from wpjax_dsl.scope import Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.sweep.spreads import MOST_SAMPLES, SPREADS, Floats, check_count, stratified
from wpjax_dsl.syntax import Expression, Setting
from wpjax_dsl.values import Group, Quantity, describe, quantity

_EXAMPLE = 'Write it like "demand.rate=(4, 5, 6) MMscfd", "wells.skin=range(0, 5, 1)" or "gas.p=normal(250, 10) bar".'


@dataclass(frozen=True)
class Varied:
    """One number of the spec, with a value in SI for each sample."""

    path: str
    span: Span
    values: Floats
    unit: str
    random: bool


def _opened(written: Expression, calls: list[Expression]) -> Expression:
    """With any spread as the tuple of its arguments, so that a unit after it reaches each. It is added to `calls`."""
    if written.form == "operator":
        return dataclasses.replace(written, parts=tuple(_opened(part, calls) for part in written.parts))
    if written.form != "call" or written.word in FUNCTIONS:
        return written
    if written.word not in SPREADS:
        remedy = nearest(written.word, SPREADS) + f"Give a list, or one of {', '.join(SPREADS)}."
        raise SpecError(written.span, f"`{written.word}` is not a range or a distribution", remedy)
    names = SPREADS[written.word].arguments
    if len(written.parts) != len(names):
        remedy = f"Write `{written.word}({', '.join(names)})`."
        raise SpecError(written.span, f"`{written.word}` takes {len(names)} values", remedy)
    calls.append(written)
    return dataclasses.replace(written, form="tuple", parts=written.parts[: len(names) - ("count" in names)])


def _target(scope: Scope, setting: Setting) -> Quantity:
    """The number that a path names, which has to be a single one that stands alone."""
    path = setting.path
    try:
        parts = paths_under(scope, path)
    except SpecError as error:
        raise SpecError(setting.span, error.cause, error.remedy) from None
    if parts != [path] or path.rpartition(".")[2].isdigit():
        remedy = "Give the number a name with `let`, use that name in the list, and vary the name."
        raise SpecError(setting.span, f"`{path}` is a list, or part of one", remedy)
    found = scope.parameters[path].quantity
    if np.ndim(found.node.value):
        remedy = "Multiply the map by a number that has a name, as in `let factor = 1`, and vary that."
        raise SpecError(setting.span, f"`{path}` is a map", remedy)
    return found


def _items(scope: Scope, setting: Setting, written: Expression) -> list[Quantity]:
    wanted, value = _target(scope, setting), meaning(scope, written, {})
    if not isinstance(value, Group):
        raise SpecError(written.span, f"`{setting.path}` needs a list, a range or a distribution", _EXAMPLE)
    items = [quantity(item, f"`{setting.path}`") for item in value.items]
    for item in items:
        if item.dimension != wanted.dimension:
            cause = f"`{setting.path}` is {describe(wanted)}, but `{item.span.text}` is {describe(item)}"
            remedy = f"Put a unit such as `{wanted.unit_text}` last." if wanted.unit_text else "Check the unit."
            raise SpecError(item.span, cause, remedy)
        if np.ndim(item.node.value) or not np.isfinite(item.node.value):
            raise SpecError(item.span, f"`{item.span.text}` is not a single finite number", _EXAMPLE)
    return items


def _unit(scope: Scope, path: str, item: Quantity) -> str:
    """The unit that the option was written in, unless the command asks for a system."""
    measure, unit = scope.parameters[path].measure, item.unit_text
    if unit and units.parse(unit).dimension == item.dimension and (scope.display.system is None or not measure):
        return unit
    return scope.display.unit(measure) if measure else scope.display.in_currency(base_units(item.dimension))


def _varied(scope: Scope, setting: Setting, samples: int | None, seed: int) -> Varied:
    calls: list[Expression] = []
    items, span = _items(scope, setting, _opened(setting.value, calls)), setting.value.span
    numbers, unit = [float(item.node.value) for item in items], _unit(scope, setting.path, items[0])
    if not calls:
        return Varied(setting.path, span, np.array(numbers), unit, False)
    word, spread = calls[0].word, SPREADS[calls[0].word]
    if spread.arguments[-1] == "count":
        count = meaning(scope, calls[0].parts[-1], {})
        numbers.append(Whole(2, MOST_SAMPLES).take(count, Slot(scope, "count", setting.path)))
    elif spread.arguments[-1] in ("step", "sd") and items[-1].offset:  # a difference of 10 degF is not 261 K
        numbers[-1] -= units.to_si(0.0, items[-1].unit[0][0])
    if not spread.holds(*numbers):
        raise SpecError(span, f"`{word}` needs {spread.rule}", f"It is `{word}({', '.join(spread.arguments)})`.")
    if spread.random and samples is None:
        raise SpecError(span, f"`{word}` needs a number of samples", "Add --samples 1000, or as many as you want.")
    chances = [stratified(samples, seed, setting.path)] if spread.random and samples else []
    with scope.blaming(span):
        return Varied(setting.path, span, spread.make(*chances, *numbers), unit, spread.random)


def samples_of(scope: Scope, settings: Sequence[Setting], samples: int | None, seed: int) -> list[Varied]:
    """Every combination of the sequences, the last changing fastest, each with the same draws of the distributions."""
    for number, setting in enumerate(settings):
        if any(other.path == setting.path for other in settings[:number]):
            raise SpecError(setting.span, f"`{setting.path}` is varied twice", "Remove one.")
    inputs = [_varied(scope, setting, samples, seed) for setting in settings]
    if samples is not None and not any(varied.random for varied in inputs):
        raise SpecError(None, "--samples is only for distributions, and no --vary has one", "Remove it.")
    shape = (*(1 if varied.random else len(varied.values) for varied in inputs), samples or 1)
    with scope.blaming(settings[-1].value.span):
        check_count(math.prod(shape))

    def along(varied: Varied, axis: int) -> Varied:
        later = math.prod(shape[axis + 1 :])
        return dataclasses.replace(varied, values=np.resize(np.repeat(varied.values, later), math.prod(shape)))

    return [along(varied, len(inputs) if varied.random else axis) for axis, varied in enumerate(inputs)]


def check_extremes(inputs: Sequence[Varied], compile_with: Callable[[Setting], object]) -> None:
    """Hold each number's least and greatest value to every check that it would meet in the spec itself."""
    for varied in inputs:
        for value in dict.fromkeys([varied.values.min(), varied.values.max()]):
            reading = float(units.from_si(value, varied.unit))
            try:
                if not math.isfinite(reading):
                    raise SpecError(None, "that is too large", "")
                compile_with(parse_setting(f"{varied.path}={reading:.14g} {varied.unit}"))
            except SpecError as error:
                cause = f"a sample has {varied.path}={reading:.5g} {varied.unit}".strip() + f": {error.cause}"
                remedy = "Narrow the distribution, or take one with bounds." if varied.random else error.remedy
                raise SpecError(varied.span, cause, remedy) from None
