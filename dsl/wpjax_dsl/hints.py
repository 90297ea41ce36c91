"""What was probably meant, where a spec is written in the words or the syntax of another tool.

A near miss in spelling is `nearest`'s job. These are the misses that it would get wrong: `C` is not `cP`.
"""

import re
from collections.abc import Mapping

from wpjax.errors import nearest

_NAMES = {
    "degC": "C celsius degc",
    "degF": "F fahrenheit degf",
    "degR": "R rankine",
    "K": "degk kelvin",
    "m": "metre metres meter meters",
    "yr": "yrs annum",
    "month": "mo",
    "tonne": "t tonnes",
    "bbl": "barrel barrels",
    "1e3": "thousand",
    "1e6": "million M MM",
    "1e9": "billion",
    "log": "ln",
}
_KEYS = {
    "cells": "nx ny nz dims dimens shape size",
    "step": "dx dy dz cell_size size",
    "k": "perm permx kx permeability",
    "ky": "permy",
    "kz": "permz kv",
    "phi": "poro porosity",
    "h": "thickness pay",
    "T": "temp temperature",
    "p": "pressure pinit",
    "mu": "viscosity",
    "c": "ct compressibility",
    "gravity": "sg",
    "bhp": "pwf fbhp pressure",
    "at": "x y position location",
    "cell": "i j",
    "well": "capex cost",
    "discount": "rate interest",
    "count": "wells n number",
    "until": "duration horizon years time end",
    "worst": "objective risk cvar",
}
_STATEMENTS = {
    "aquifer": "Only a `tank` has an aquifer, as `influx=`; in a `thermal` reservoir it is `recharge`.",
    "injector": "Wells only produce. See `injection=` of `tank`, `injector=` of `study cover`, and `reinjection`.",
    "producer": "Write `well`.",
    "fluid": "Write `gas` or `oil`.",
    "reservoir": "Write `grid` and `rock`; or `rectangle`, or `tank`.",
    "deck": 'Write `grid deck="FIELD.DATA"`.',
}
_SYNTAX = {
    r"[][{}]": "Put a list in parentheses: `(9, 9)`.",
    r"(?<=/)/|--|;|!(?!=)": "A comment starts with `#`, and each statement has a line of its own.",
    r"&|\|": "Write `and` or `or`.",
    r"[$€£]": "Put the currency after the number: `10e6 USD`, or `10 MMUSD`.",
    r"\d*\.\.|(?<=\d):\d": "List the values: `(1, 2, 3)`. Only --vary takes a `range(first, last, step)`.",
    r"(?<=\w)\.[^\W\d]": 'Put a file or a path in quotes: `"perm.csv"`, `"rock.kh"`.',
    r":": "Leave it out: a statement is `keyword [name] key=value ...`.",
}
_DECK = re.compile(r"(?m)^(RUNSPEC|SPECGRID|DIMENS)\b")


def _meant(word: str, table: Mapping[str, str]) -> list[str]:
    return [name for name, others in table.items() if word in others.split()]


def for_name(word: str) -> str:
    """A sentence for a name in a value that is no unit or function here, or nothing."""
    meant = _meant(word if len(word) < 3 else word.lower(), _NAMES)
    if meant and meant[0][0].isdigit():
        return f"Put it in the number, as in `{meant[0]}`, or in the unit, as in `MMUSD` or `Mscf`. "
    if re.fullmatch(r"x\d+(x\d+)?", word):
        return "Write a size as a list: `(9, 9)`. "
    return f"Did you mean `{meant[0]}`? " if meant else ""


def for_key(word: str, title: str, keys: Mapping[str, list[str]]) -> str:
    """A sentence for a key that the statement `title` does not have, or nothing. `keys` has every statement's."""
    if meant := [name for name in _meant(word.lower(), _KEYS) if name in keys[title]]:
        return f"Did you mean `{meant[0]}`? "
    owners = [f"`{other}`" for other in keys if word in keys[other] and not other.startswith("study ")]
    elsewhere = f"It is a key of {' and '.join(sorted(owners))}. " if 0 < len(owners) <= 2 else ""
    return nearest(word, keys[title]) + elsewhere


def for_statement(word: str, titles: list[str]) -> str:
    """A sentence for a keyword that starts no statement, or nothing."""
    if f"study {word}" in titles:
        return f"Did you mean `study {word}`? "
    return (
        f"{_STATEMENTS[word]} "
        if word in _STATEMENTS
        else nearest(word, {title.split()[0] for title in titles} | {"let"})
    )


def for_syntax(text: str, position: int) -> str:
    """The remedy for what the parser did not expect at a position, or nothing."""
    if _DECK.search(text):
        return 'This looks like a deck. Name it in a spec, as `grid deck="..."`; `wpjax example heron` shows how.'
    return next((remedy for pattern, remedy in _SYNTAX.items() if re.compile(pattern).match(text, position)), "")
