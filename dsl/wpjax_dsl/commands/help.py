"""`wpjax help`."""

import shutil
from typing import Annotated, Any

import typer

from wpjax.errors import nearest
from wpjax_dsl.reference import layouts
from wpjax_dsl.reference.sections import general, sections, statements, studies
from wpjax_dsl.source import SpecError

_SYNONYMS = {"let": "syntax", "read": "maps", "study": "studies"}


def _unknown(word: str, commands: list[str]) -> SpecError:
    from wpjax_dsl.table import forms

    if owners := [title for title, form in forms().items() if word in form.keys]:
        remedy = f"It is a key of {', '.join(f'`{title}`' for title in owners)}: try `wpjax help {owners[0]}`."
    elif word.startswith("study "):
        remedy = nearest(word.removeprefix("study "), studies()) + f"The studies are {', '.join(studies())}."
    else:
        remedy = nearest(word, [*statements(), *studies(), *general(), *commands]) + "`wpjax help` lists the topics."
    return SpecError(None, f"there is no help on `{word}`", remedy)


def help(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TOPIC]", help="Such as rock, study infill or units. Leave it out to list them."),
    ] = None,
) -> None:
    """Describe a statement or a study of the spec language."""
    given, top = " ".join(" ".join(words or ["statements"]).split()), context.find_root()
    topic, width = _SYNONYMS.get(given.lower(), given.lower()), min(max(shutil.get_terminal_size().columns, 60), 120)
    group: Any = top.command
    if topic in ("statements", "studies"):
        print(layouts.contents(width, only_studies=topic == "studies"))
    elif found := [title for title in (topic, f"study {topic}") if title in sections()]:
        print(layouts.plain(found[0], width))
    elif command := group.commands.get(topic):
        print(command.get_help(typer.Context(command, top, topic)))
    else:
        raise _unknown(given, list(group.commands))
