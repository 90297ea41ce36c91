"""The syntax tree."""

from dataclasses import dataclass
from pathlib import Path

from wpjax_dsl.source import Source, Span


@dataclass(frozen=True)
class Expression:
    """A value as written.

    Attributes:
        form: number, text, name, call, tuple or operator.
        word: the digits, the text, the name, the function or the operator; " " for two things side by side.
    """

    form: str
    word: str
    span: Span
    parts: tuple["Expression", ...] = ()
    depth: int = 1


@dataclass(frozen=True)
class Argument:
    """`key=value`; the span is the key's."""

    key: str
    span: Span
    value: Expression


@dataclass(frozen=True)
class Statement:
    """`keyword [name] key=value ...`; the span is the keyword's."""

    keyword: str
    span: Span
    name: str | None
    name_span: Span
    arguments: tuple[Argument, ...]


@dataclass(frozen=True)
class Spec:
    """A parsed file."""

    path: Path
    source: Source
    statements: tuple[Statement, ...]


@dataclass(frozen=True)
class Setting:
    """`PATH=VALUE` from the command line; the span is the path's."""

    path: str
    span: Span
    value: Expression
