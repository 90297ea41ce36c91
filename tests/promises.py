"""What has been released must keep working. `released/` records it, and may gain but never lose.

`released/surface.txt` has every public name, statement and command. Each released example has its spec as it was, and
the keys and figures of its JSON. `python tests/promises.py` adds whatever is new; run it for a release.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer

import wpjax
import wpjax_dsl
from wpjax import units
from wpjax_dsl import cli, shipped
from wpjax_dsl.model import Model
from wpjax_dsl.table import forms

RELEASED = Path(__file__).parent / "released"
QUICKER = {"geothermal": ["--set=thermal.steps=12"]}
# These say how an answer was reached, or are one of several that are as good. Only their keys are promised.
INCIDENTAL = re.compile(
    r"\b(seconds|steps|iterations|balance_error|residual|misfit|gap|history|warnings)\b|^place\.wells"
)


def _signature(function):
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        plain = isinstance(each.default, int | float | str | tuple | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=..."
        words.append({each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "") + each.name + default)
    return f"({', '.join(word for word in words if word != 'self' and word[0] != '_')})"


def _python(name, thing):
    if inspect.ismodule(thing):
        own = [key for key, item in vars(thing).items() if getattr(item, "__module__", None) == thing.__name__]
        for key in getattr(thing, "__all__", None) or [key for key in own if not key.startswith("_")]:
            yield from _python(f"{name}.{key}", getattr(thing, key))
        return
    yield name + (_signature(thing) if callable(thing) else "")
    if inspect.isclass(thing):
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        for key, member in inspect.getmembers(thing):
            if key not in (*fields, *dir(Exception)) and (key == "__call__" or not key.startswith("_")):
                yield f"{name}.{key}" + (_signature(member) if inspect.isfunction(member) else "")


def _language():
    for title, form in forms().items():
        keys = [name + ("" if key.required else f"={key.default or '...'}") for name, key in form.keys.items()]
        yield f"spec {title}(*, {', '.join(keys)})"
        for name, key in form.keys.items():
            yield from (f"spec {title} {name}={choice}" for choice in getattr(key.kind, "choices", ()))
    for name, unit in units.TABLE.items():
        yield f"unit {name} is {unit.size:.9g}" + (f" from {unit.offset:.9g}" if unit.offset else "")


def _commands():
    top = typer.main.get_command(cli.app)
    for title, command in {"": top, **top.commands}.items():
        name, words = f"command {title}".strip(), {"argument": [], "option": []}
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts]
            words[each.param_type_name] += [flag + ("" if each.required else "=...") for flag in flags]
            usage, _ = each.get_help_record(typer.Context(command)) or ("", "")
            yield from (f"{name} {flags[0]} {choice}" for choice in re.findall(r"\w+(?=\|)|(?<=\|)\w+", usage))
        yield f"{name}({', '.join([*words['argument'], '*', *words['option']])})".replace(", *)", ")")


def surface():
    """One line for each thing that a user can name today."""
    modules = [wpjax, wpjax_dsl, *filter(None, [getattr(wpjax, "report", None)])]
    python = [line for module in modules for line in _python(module.__name__, module)]
    return sorted({*python, *_python("wpjax_dsl.Model", Model), *_language(), *_commands()})


def _arguments(line):
    """The names that go by position, and every argument's default, which is None if it is required."""
    words = [word.partition("=") for word in re.split(r", (?![^(]*\))", line.partition("(")[2][:-1]) if word]
    names = [name for name, _, _ in words]
    first = next((k for k, name in enumerate(names) if name.startswith("*")), len(names))
    return names[:first], {name: default or ("..." if "*" in name else None) for name, _, default in words}


def _serves(new, old):
    """Whether every call of the old signature means the same to the new."""
    (order, defaults), (old_order, old_defaults) = _arguments(new), _arguments(old)
    kept = all(
        name in defaults and (default in (None, defaults[name]) or (default == "..." and defaults[name]))
        for name, default in old_defaults.items()
        if name != "*"
    )
    return (
        kept and order[: len(old_order)] == old_order and all(defaults[name] for name in {*defaults} - {*old_defaults})
    )


def broken(promised, today):
    """A sentence for each promised line that today's lines do not keep."""
    now = {line.partition("(")[0]: line for line in today}
    found = {old: now.get(old.partition("(")[0]) for old in promised}
    return [f"{old} is now {new or 'gone'}" for old, new in found.items() if not new or not _serves(new, old)]


def _leaves(path, item):
    if isinstance(item, dict) and "unit" in item and "value" in item:
        yield path, item["value"], item["unit"]
    elif isinstance(item, dict):
        for key, part in item.items():
            yield from _leaves(f"{path}.{key}".lstrip("."), part)
    elif isinstance(item, list) and item and isinstance(item[0], dict):
        yield from _leaves(f"{path}.last", item[-1])
    else:
        yield path, item, ""


def figures(answer):
    """The JSON as {path: (value, unit)}, with the last row of each table, and the shape of each map or series."""
    parts = {key: item for key, item in answer.items() if key != "studies"} | {s["name"]: s for s in answer["studies"]}
    return {
        path: ("any" if INCIDENTAL.search(path) else f"shape {np.shape(value)}" if np.size(value) > 3 else value, unit)
        for path, value, unit in _leaves("", parts)
    }


def run_released(command, name, *flags):
    """The JSON of an example as it was released, once that is known to hold all that it held then."""
    text = (RELEASED / f"{name}.wp").read_text("utf-8")
    answer = command.json(text, *QUICKER.get(name, ()), *flags)
    now, then = figures(answer), json.loads((RELEASED / f"{name}.json").read_text("utf-8"))
    for path, (value, unit) in then.items():
        rounded = np.size(value) and np.asarray(value).dtype.kind == "f"
        assert now.get(path) == (pytest.approx(value, rel=2e-4, abs=0) if rounded else value, unit), path
    return answer


def _freeze(name):
    spec = shipped.FOLDER / f"{name}.wp"
    words = [sys.executable, "-m", "wpjax_dsl", "run", spec, "--json", "--units=si", *QUICKER.get(name, ())]
    answer = json.loads(subprocess.check_output(words), parse_float=lambda text: float(f"{float(text):.6g}"))
    lines = [f" {json.dumps(path)}: {json.dumps(figure)}" for path, figure in figures(answer).items()]
    (RELEASED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    (RELEASED / spec.name).write_bytes(spec.read_bytes())


if __name__ == "__main__":
    record, today = RELEASED / "surface.txt", surface()
    if faults := broken(record.read_text("utf-8").splitlines(), today):
        sys.exit("\n".join(faults))
    record.write_text("\n".join(today) + "\n", "utf-8")
    for name in shipped.examples():
        if not (RELEASED / f"{name}.wp").exists():
            _freeze(name)
