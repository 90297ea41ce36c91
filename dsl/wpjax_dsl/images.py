"""Figures as the bytes of files: the same on every run, whatever the user's matplotlib settings."""

import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

_DOTS, _PIXELS = 150, 96  # to the inch: in a file, and on a page
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "wpjax"}
_METADATA: dict[str, Any] = {"png": {"Software": None}, "svg": dict.fromkeys(("Date", "Creator", "Format", "Type"))}


@dataclass(frozen=True)
class Image:
    """One figure.

    Attributes:
        size: on a page, in pixels.
        files: its bytes by format.
    """

    name: str
    caption: str
    size: tuple[int, int]
    files: dict[str, bytes]


def _image(name: str, figure: Figure, formats: Sequence[str]) -> Image:
    files = {}
    for kind in formats:
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=_DOTS, metadata=_METADATA[kind])
        figure.set_layout_engine("none")  # laid out once is enough
        files[kind] = buffer.getvalue()
    width, height = (round(inches * _PIXELS) for inches in figure.get_size_inches())
    return Image(name, str(figure.get_label()), (width, height), files)


def render(draw: Callable[[], Mapping[str, Figure]], formats: Sequence[str]) -> tuple[list[Image], list[str]]:
    """Some figures in each of some formats, "png" and "svg"; and sentences on what the files lack."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph|Matplotlib currently does not support")
        images = [_image(name, figure, formats) for name, figure in draw().items()]
    lacking = "png" in formats and any(re.match("Glyph", str(warning.message)) for warning in caught)
    return images, [
        "--out: The PNG figures' font lacks some letters of the names. The SVG figures have them."
    ] * lacking
