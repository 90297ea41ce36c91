"""The same sections laid out twice: as the manual's page, and as plain text for a terminal."""

import itertools
import re
import textwrap
from typing import TYPE_CHECKING

from wpjax_dsl.reference.sections import Section, general, sections, statements, studies

if TYPE_CHECKING:
    from wpjax_dsl.reference.keys import Row


def _parted(topic: str) -> "tuple[str, list[Row], str]":
    from wpjax_dsl.reference.keys import parted  # only here, because the table of statements loads JAX
    from wpjax_dsl.table import forms

    return parted(forms()[topic], sections()[topic].body)


def _markdown(topic: str, section: Section) -> str:
    if not section.is_statement:
        return f"{section.heading}\n\n{section.body}"
    before, rows, after = _parted(topic)
    lines = ["| Key | Takes | Meaning |", "|---|---|---|"]
    for row in rows:
        names = ", ".join(f"**`{name}`**" if row.required else f"`{name}`" for name in row.names)
        lines.append(f"| {names} | {row.takes} | {row.meaning} |")
    return "\n\n".join(filter(None, (section.heading, before, "\n".join(lines), after)))


def page() -> str:
    """The whole reference in Markdown."""
    return "\n\n".join(_markdown(topic, section) for topic, section in sections().items()) + "\n"


def _fill(text: str, width: int, first: str = "", rest: str | None = None) -> str:
    """Wrap Markdown, never inside code, with each link as the page that it goes to."""
    text = re.sub(r"\[([^][]+)\]\(#[\w-]+\)", r"\1", " ".join(text.split()))
    text = re.sub(r"\[([^][]+)\]\((\w+\.md)[#\w-]*\)", r"\1 (docs/\2)", text).replace("\\|", "|")
    kept = re.sub(r"`[^`]*`", lambda code: code[0].replace(" ", "\0"), text)
    indent = " " * len(first) if rest is None else rest
    lines = textwrap.wrap(
        kept, width, initial_indent=first, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines or [first.rstrip()]).replace("\0", " ")


def _columns(rows: list[tuple[str, str]], width: int) -> str:
    """Terms, with their text in one column; the text of a long term starts on the next line."""
    side = min(max(len(term) for term, _ in rows), width // 3) + 4
    return "\n".join(
        _fill(text, width, f"  {term}".ljust(side))
        if len(term) + 4 <= side
        else f"{_fill(term, width, '  ')}\n{_fill(text, width, ' ' * side)}"
        for term, text in rows
    )


def _prose(markdown: str, width: int) -> list[str]:
    blocks = []
    for block in filter(None, re.split(r"\n\n+", markdown)):
        if block.startswith("```"):
            blocks.append(textwrap.indent("\n".join(block.splitlines()[1:-1]), "    "))
        elif block.startswith("|"):
            cells = [re.split(r"(?<!\\)\|", line)[1:-1] for line in block.splitlines() if not line.startswith("|-")]
            blocks.append(_columns([(first.strip(), "; ".join(rest)) for first, *rest in cells], width))
        elif block.startswith("- "):
            blocks.append("\n".join(_fill(item, width, "- ") for item in re.split(r"(?m)^- ", block)[1:]))
        else:
            blocks.append(_fill(block, width))
    return blocks


def _keys(rows: "list[Row]", width: int) -> str:
    lines = []
    for row in rows:
        names = ", ".join(row.names) + " (required)" * row.required
        lines += [
            _fill(f"{names}: {row.takes}" if row.takes else names, width, "  "),
            _fill(row.meaning, width, " " * 6),
        ]
    return "\n".join(lines)


def plain(topic: str, width: int) -> str:
    """One section, for a terminal of this width."""
    section = sections()[topic]
    if not section.is_statement:
        return "\n\n".join([topic, *_prose(section.body, width)])
    before, rows, after = _parted(topic)
    return "\n\n".join([topic, *_prose(before, width), _keys(rows, width), *_prose(after, width)])


def contents(width: int, *, only_studies: bool = False) -> str:
    """The statements and studies, each with its first sentence."""
    groups = {"Statements": statements(), "Studies": [f"study {kind}" for kind in studies()]}
    blocks = [
        f"{title}\n{_columns([(topic, sections()[topic].summary) for topic in topics], width)}"
        for title, topics in itertools.islice(groups.items(), int(only_studies), None)
    ]
    ending = "For the keys of one, run `wpjax help rock` or `wpjax help study infill`. Other topics:"
    return "\n\n".join([*blocks, _fill(f"{ending} {', '.join(general())}.", width)])
