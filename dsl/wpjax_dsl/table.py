"""The table of statements and studies. A module in `statements` or `studies` enters itself; nothing else lists them."""

import functools
import importlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from wpjax_dsl.kinds import Kind

if TYPE_CHECKING:
    from wpjax_dsl.expressions import Names
    from wpjax_dsl.figures import Figures
    from wpjax_dsl.scope import Clause, Scope

Build = TypeVar("Build", bound=Callable[["Scope", "Clause"], Any])
Facts = Callable[["Scope", "Clause"], "Figures"]
Offer = Callable[["Scope", "Clause"], "Names"]


@dataclass(frozen=True)
class Key:
    """One key of a statement.

    Attributes:
        about: a few words on what it is.
        default: its value when left out, as a spec would write it.
    """

    kind: Kind
    about: str
    required: bool = False
    default: str | None = None


@dataclass(frozen=True)
class Form:
    """A statement, or a kind of study.

    Attributes:
        title: the keyword, or `study KIND`.
        named: it takes a name, and may stand many times.
        build: compiles one such statement.
        facts: the figures that it adds to the report's `model`.
        names: the maps that it offers to a `where`.
    """

    title: str
    keys: dict[str, Key]
    named: bool
    build: Callable[["Scope", "Clause"], Any]
    facts: Facts | None = None
    names: Offer | None = None


_FORMS: dict[str, Form] = {}


def statement(
    title: str, keys: dict[str, Key], *, named: bool = False, facts: Facts | None = None, names: Offer | None = None
) -> Callable[[Build], Build]:
    """Enter a function in the table as the compiler of a statement. The title must be written out."""

    def enter(build: Build) -> Build:
        _FORMS[title] = Form(title, keys, named, build, facts, names)
        return build

    return enter


class _Table(Mapping[str, Form]):
    """The titles are read from the modules' text, so that a run imports only the statements that its spec has."""

    def __init__(self) -> None:
        self._homes = {
            title: f"wpjax_dsl.{folder}.{path.stem}"
            for folder in ("statements", "studies")
            for path in sorted((Path(__file__).parent / folder).glob("*.py"))
            for title in re.findall(r'@statement\(\s*"([^"]+)"', path.read_text("utf-8"))
        }

    def __getitem__(self, title: str) -> Form:
        importlib.import_module(self._homes[title])
        return _FORMS[title]

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __len__(self) -> int:
        return len(self._homes)


@functools.cache
def forms() -> Mapping[str, Form]:
    """Every statement and study, by title."""
    return _Table()


def keywords() -> list[str]:
    """Every word that can start a statement."""
    return sorted({"let", *(title.split()[0] for title in forms())})
