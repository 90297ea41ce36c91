"""Write the files that follow from the table of statements: `python dsl/generate.py`. A test fails if one is stale."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wpjax import units
from wpjax_dsl.coordinates import COORDINATES
from wpjax_dsl.expressions import CONSTANTS, FUNCTIONS
from wpjax_dsl.reference.layouts import page
from wpjax_dsl.table import Form, forms

_NOTICE = "Written by dsl/generate.py, from the table of statements and dsl/wpjax_dsl/reference."
_NAME = r"[^\W\d]\w*"
_LABEL = r"""\w[\w./-]*+|"[^"]*"|'[^']*'"""
_IS_KEY = r"(?=[ \t]*=(?!=))"
_NEXT_STATEMENT = r"^(?=[^\s#)])"


def _any(words: Iterable[str]) -> str:
    """A pattern for any of these whole words."""
    return rf"(?<![^\W\d])(?:{'|'.join(re.escape(word) for word in sorted(set(words)))})(?!\w)"


def _token(scope: str, pattern: str) -> dict[str, Any]:
    return {"name": f"{scope}.wpjax", "match": pattern}


def _block(begin: str, scopes: list[str], patterns: list[dict[str, Any]]) -> dict[str, Any]:
    """A statement, with the indented lines that continue it."""
    captures = {str(number): {"name": f"{scope}.wpjax"} for number, scope in enumerate(scopes, 1)}
    inside = [*patterns, {"include": "#value"}]
    return {"begin": begin, "beginCaptures": captures, "end": _NEXT_STATEMENT, "patterns": inside}


def _statement(form: Form) -> dict[str, Any]:
    keyword, _, kind = form.title.partition(" ")
    patterns = [
        _token("variable.parameter", _any(form.keys) + _IS_KEY),
        _token("invalid.illegal", rf"\b{_NAME}{_IS_KEY}"),
    ]
    if choices := [choice for key in form.keys.values() for choice in getattr(key.kind, "choices", ())]:
        patterns.append(_token("support.constant", _any(choices)))
    if kind:
        return _block(rf"^(study)[ \t]+({kind})\b", ["keyword.control", "support.class"], patterns)
    name = rf"(?:[ \t]+({_LABEL})(?![ \t]*=))?" if form.named else ""
    return _block(rf"^({keyword})\b{name}", ["keyword.control", "entity.name.type"][: 1 + form.named], patterns)


def grammar() -> str:
    """A TextMate grammar. It marks a statement or a key that the language does not have as invalid."""
    spellings = [name for name in units.TABLE if name != "%"]
    typed = [name.replace("deg", "°").replace("2", "²").replace("3", "³") for name in spellings]
    value = [
        _token("comment.line.number-sign", "#.*"),
        _token("string.quoted", r""""[^"]*"|'[^']*'|“[^”]*”"""),
        _token("constant.numeric", r"(?<![\w.])(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"),
        _token("support.function", _any(FUNCTIONS) + r"(?=\()"),
        _token("keyword.operator.word", _any(("and", "or", "not"))),
        _token("constant.language", _any(CONSTANTS)),
        _token("variable.language", _any(COORDINATES)),
        _token("keyword.other.unit", _any([*spellings, *typed]) + "|%"),
        _token("variable.other", _NAME),
        _token("keyword.operator", r"[<>=!]=|[-+*/^<>=·×]"),
    ]
    patterns = [
        *(_statement(form) for _, form in sorted(forms().items())),
        _block(r"^(let)\b", ["storage.type"], [_token("entity.name.variable", rf"\b{_NAME}{_IS_KEY}")]),
        _block(rf"^(?:(study)[ \t]+)?({_NAME})", ["keyword.control", "invalid.illegal"], []),
        {"include": "#value"},
    ]
    whole = {"comment": _NOTICE, "name": "wpjax", "scopeName": "source.wpjax", "fileTypes": ["wp"]}
    lines = [f" {json.dumps(key)}: {json.dumps(item)}," for key, item in whole.items()]
    listed = [",\n".join(f"  {json.dumps(rule)}" for rule in rules) for rules in (patterns, value)]
    lines += [f' "patterns": [\n{listed[0]}\n ],', f' "repository": {{"value": {{"patterns": [\n{listed[1]}\n ]}}}}']
    return "\n".join(["{", *lines, "}\n"])


def files() -> dict[Path, str]:
    """Each file, and what it should hold."""
    root = Path(__file__).parents[1]
    return {
        root / "docs/language.md": f"<!-- {_NOTICE} -->\n\n{page()}",
        root / "dsl/editor/wpjax.tmLanguage.json": grammar(),
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8")
