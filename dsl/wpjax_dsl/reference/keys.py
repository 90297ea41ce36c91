"""A statement's keys as rows: what the table of statements knows of each, with the prose's notes.

A note is a list item, "- `key`, `other` [what they take]: what they mean". It replaces the table's few words. The
part in brackets is needed only for a kind of value that `takes` does not know.
"""

import re
from dataclasses import dataclass

from wpjax.measures import usual_unit
from wpjax_dsl import kinds
from wpjax_dsl.statements.tank import PerStage
from wpjax_dsl.table import Form

_LIST = re.compile(r"(?:^- .*\n?(?:^  .*\n?)*)+", re.MULTILINE)
_NOTE = re.compile(r"(`\w+`(?:, `\w+`)*)(?: \[(.*?)\])?: (.*)")
_UNBOUNDED = 10**6
_NAMES = {"productivity index of a block": "index", "heat capacity per volume": "heat capacity"}


@dataclass(frozen=True)
class Row:
    """One key, or several that share a note. `takes` is None if nothing says what they take."""

    names: tuple[str, ...]
    required: bool
    takes: str | None
    meaning: str


def _number(kind: kinds.Number) -> str:
    if kind.measure == "number":
        bounds = f" from {kind.least:g} to {kind.most:,g}" if kind.most < _UNBOUNDED else ""
        return f"number{bounds}{', or map' * kind.map}"
    usual = [usual_unit(kind.measure, system, oil=oil) for system in ("field", "metric") for oil in (False, True)]
    units = ", ".join(f"`{unit}`" for unit in dict.fromkeys([*usual, *["yr"] * (kind.measure == "time")]))
    return f"{_NAMES.get(kind.measure, kind.measure)} ({units}){', or map' * kind.map}"


def _several(kind: kinds.Several) -> str | None:
    if len(kind.kinds) > 3:
        return takes(kinds.Series(kind.kinds[0], len(kind.kinds)))
    shape = re.sub(r"\(.*?\)", r"`\g<0>`", kind.shape.removesuffix(", with a unit").removesuffix(", counting from 1"))
    first = kind.kinds[0]
    alike = isinstance(first, kinds.Number) and len(set(kind.kinds)) == 1
    return f"{shape}: {takes(first)}" if alike else shape


def takes(kind: kinds.Kind) -> str | None:
    """A kind of value in a few words."""
    match kind:
        case kinds.Number():
            return _number(kind)
        case kinds.Whole(least, most):
            return f"whole number from {least}" + (f" to {most:,}" if most < _UNBOUNDED else "")
        case kinds.Words(choices) if choices:
            return ", ".join(f"`{choice}`" for choice in choices[:-1]) + f" or `{choices[-1]}`"
        case kinds.Words():
            return "list of names" if isinstance(kind, kinds.WordList) else "name"
        case kinds.Several():
            return _several(kind)
        case kinds.ListOf(item) if each := takes(item):
            return f"list of {each}"
        case kinds.Series(item, most) if each := takes(item):
            return f"{each}, or a list of up to {most:,}"
        case PerStage(item) if each := takes(item):
            return f"{each}, or one for each stage"
    return {kinds.File: "file", kinds.Flag: "`true` or `false`", kinds.Where: "condition"}.get(type(kind))


def parted(form: Form, prose: str) -> tuple[str, list[Row], str]:
    """A statement's prose before its keys, the keys in the table's order, and the prose after them."""
    found = _LIST.search(prose)
    before, listed, after = (prose[: found.start()], found[0], prose[found.end() :]) if found else (prose, "", "")
    notes: dict[str, tuple[tuple[str, ...], str | None, str]] = {}
    for item in re.split(r"^- ", listed, flags=re.MULTILINE)[1:]:
        note = _NOTE.fullmatch(" ".join(item.split()))
        names = tuple(re.findall(r"\w+", note[1])) if note else ()
        if not note or not form.keys.keys() >= set(names):
            raise LookupError(f"this is no note on a key of `{form.title}`: {item}")
        notes |= dict.fromkeys(names, (names, note[2], note[3]))
    rows = []
    for name, key in form.keys.items():
        about = key.about[0].upper() + key.about[1:] if re.match(r"[a-z]{2}|a ", key.about) else key.about
        names, taken, meaning = notes.get(name, ((name,), None, about))
        if name == names[0]:
            meaning += f". By default `{key.default}`" if key.default else ""
            rows.append(Row(names, key.required, takes(key.kind) if taken is None else taken, meaning))
    return before.strip(), rows, after.strip()
