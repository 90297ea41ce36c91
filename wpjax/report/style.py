"""What all figures share: their size, their colours, and text that is never markup."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from wpjax.errors import InputError
from wpjax.pytree import Numbers

# Okabe and Ito's colours, which readers with any common form of colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE, YELLOW = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#F0E442",
)  # fmt: skip
INK, GREY, PALE = "#1A1A1A", "#8C8C8C", "#DEDEDE"
WIDTH = 6.6  # inches: the text of a printed page


class Picture(Figure):
    """A figure that a notebook can show though pyplot does not know it. Its label is its caption."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=110)
        return buffer.getvalue()


def chart(caption: str, rows: int = 1, columns: int = 1, *, height: float = 3.6, **options: Any) -> list[Axes]:
    """The panels of a new figure, by rows."""
    figure = Picture((WIDTH, height), layout="constrained", facecolor="white")
    figure.set_label(caption)
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#ECECEC")
        axes.set_axisbelow(True)
    return panels


def literal(figure: Figure) -> Figure:
    """Keep every text of a figure from being read as mathtext or TeX."""
    for text in figure.findobj(Text):
        text.set(parse_math=False, usetex=False)
    return figure


def finish(axes: Axes, title: str, key: Sequence[Artist] = (), columns: int = 3) -> Figure:
    """The figure of a panel, with its title, and below it a legend of some artists."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold")
    if key:
        labels = [str(artist.get_label()) for artist in key]
        figure.legend(key, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    return literal(figure)


def short(name: object, most: int = 16) -> str:
    """A user's name on one line. A long one loses its middle, since names often differ only at an end."""
    text = "".join(char if char.isprintable() else " " for char in str(name))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def well_names(names: Sequence[str] | None, count: int) -> list[str]:
    """The names of the wells in place: W1, W2... by default."""
    if names is not None and (isinstance(names, str) or len(names) != count):
        raise InputError(f"`names` does not list {count} wells", "Give one name for each in place.", subject="names")
    return [f"W{k + 1}" for k in range(count)] if names is None else [short(name) for name in names]


def require(ok: Numbers, subject: str) -> None:
    """Refuse a result that failed: its figures would be empty."""
    if not np.all(ok):
        raise InputError(
            f"`{subject}` is not `ok`, so there is nothing to draw", "`wpjax.check` says why.", subject=subject
        )
