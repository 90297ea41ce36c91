"""The reference's prose, by topic. It is read without JAX, so that a shell's completion need not wait."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

_FILES = ("basics.md", "statements.md", "studies.md", "limits.md")


@dataclass(frozen=True)
class Section:
    """A heading and the Markdown under it.

    Attributes:
        is_statement: it describes a statement or a study. Its list, if it has one, holds notes on the keys.
    """

    heading: str
    body: str
    is_statement: bool

    @property
    def summary(self) -> str:
        """Its first sentence."""
        return re.split(r"\.(?: |$)", " ".join(self.body.split()), maxsplit=1)[0]


@functools.cache
def sections() -> dict[str, Section]:
    """Every section in the page's order, by its topic: `units`, `rock` or `study infill`."""
    text = "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in _FILES)
    _, *parts = re.split(r"^(#+ [`A-Z].*)\n", text, flags=re.MULTILINE)
    return {
        heading.strip("# `").lower(): Section(heading, body.strip(), heading.endswith("`"))
        for heading, body in zip(parts[::2], parts[1::2], strict=True)
    }


def statements() -> list[str]:
    """The keywords that have a section, less `study`."""
    return [topic for topic, section in sections().items() if section.is_statement and " " not in topic]


def studies() -> list[str]:
    """The kinds of study."""
    return [topic.removeprefix("study ") for topic in sections() if topic.startswith("study ")]


def general() -> list[str]:
    """The topics that are no statement and have text of their own."""
    found = [topic for topic, section in sections().items() if section.heading.startswith("## ")]
    return [topic for topic in found if topic not in ("statements", "studies")]
