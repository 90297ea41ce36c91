"""Places in a spec, and errors that point at them."""

from dataclasses import dataclass

from wpjax.errors import InputError

_WIDTH = 160


@dataclass(frozen=True)
class Source:
    """A spec's text, or that of a command-line argument."""

    name: str
    text: str


@dataclass(frozen=True)
class Span:
    """The characters from `start` up to `end`."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        """What is written there, on one line and cut short if long."""
        text = " ".join(self.source.text[self.start : self.end].split())
        return text if len(text) <= 60 else text[:57] + "..."

    @property
    def line(self) -> int:
        """From 1."""
        return self.source.text.count("\n", 0, self.start) + 1

    def to(self, other: "Span") -> "Span":
        """From the start of this span to the end of the other."""
        return Span(self.source, self.start, other.end)


def printable(text: str) -> str:
    """Text that cannot steer a terminal or start a new line."""
    return "".join(char if char.isprintable() else " " if char.isspace() else "?" for char in text)


class SpecError(InputError):
    """A fault in a spec. As a string it starts with `file:line:column`, and shows the line and the remedy."""

    def __init__(self, span: Span | None, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy.strip())
        self.span = span

    def __str__(self) -> str:
        lines = [f"wpjax: error: {self.cause}"]
        if span := self.span:
            text = span.source.text
            begin = text.rfind("\n", 0, span.start) + 1
            line, column = text[begin:].partition("\n")[0], span.start - begin
            skip = max(0, column - _WIDTH // 2) if len(line) > _WIDTH else 0
            shown = line[skip : skip + _WIDTH]
            marks = "^" * max(1, min(span.end - span.start, len(shown) - (column - skip)))
            lines = [f"{span.source.name}:{span.line}:{column + 1}: error: {self.cause}"]
            lines += [f"    {shown}", f"    {' ' * (column - skip)}{marks}"] if shown.strip() else []
        return "\n".join(printable(line) for line in [*lines, self.remedy] if line)
