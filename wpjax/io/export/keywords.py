"""The syntax of Eclipse-style keywords."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from wpjax.pytree import Numbers

GROUP = "PLAN"
_LONGEST_NAME, _WIDTH = 8, 120  # Eclipse reads no more of a name, and 132 characters of a line


def _ascii(text: str) -> str:
    bare = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.sub(r"[^ -~]", "_", bare)


def comment(*lines: str) -> str:
    """Comment lines, which no text can break out of."""
    return "".join("-- " + re.sub("['\"]", "`", _ascii(line))[:_WIDTH].rstrip() + "\n" for line in lines)


def deck_names(names: Sequence[str]) -> list[str]:
    """Wells' names as a deck can hold them: short, plain and distinct. One that already is so is kept."""
    plain = [re.sub(r"[^\w./+-]|^\W|(?<=-)-", "_", _ascii(name))[:_LONGEST_NAME] or "_" for name in names]
    taken, chosen = {"FIELD", GROUP}, list(plain)
    for k in sorted(range(len(names)), key=lambda k: plain[k] != names[k]):
        number = 1
        while chosen[k].upper() in taken:
            number += 1
            chosen[k] = f"{plain[k][: _LONGEST_NAME - 1 - len(str(number))]}_{number}"
        taken.add(chosen[k].upper())
    return chosen


def listed(words: Sequence[str]) -> str:
    """The first few of some words, for a sentence."""
    return ", ".join(words[:6]) + (f" and {len(words) - 6:,} more" if len(words) > 6 else "")


def renamings(names: Sequence[str]) -> list[str]:
    """A sentence on the names that `deck_names` changes, if it changes any."""
    changed = [f"{name} is {label}" for name, label in zip(names, deck_names(names), strict=True) if name != label]
    return [f"A deck's names are up to 8 plain characters, so there {listed(changed)}."] if changed else []


def record(*items: object) -> str:
    """One line of items, with its slash."""
    return " " + " ".join(f"{item:.10g}" if isinstance(item, float) else str(item) for item in items) + " /\n"


def records(keyword: str, rows: Iterable[Sequence[object]]) -> str:
    """A keyword with a list of records; nothing if there are none."""
    body = "".join(record(*row) for row in rows)
    return body and f"{keyword}\n{body}/\n"


def array(keyword: str, values: Numbers) -> str:
    """A keyword with a list of numbers, or with an (nx, ny, nz) map. Equal neighbours get a repeat count."""
    flat = np.asarray(values, float).T.ravel()
    starts = np.flatnonzero(np.append(True, flat[1:] != flat[:-1]))
    runs = zip(np.diff(starts, append=len(flat)).tolist(), flat[starts].tolist(), strict=True)
    words = [f"{value:.10g}" if count == 1 else f"{count}*{value:.10g}" for count, value in runs]
    across = _WIDTH // (1 + max(map(len, words)))
    lines = "\n ".join(" ".join(words[k : k + across]) for k in range(0, len(words), across))
    return f"{keyword}\n {lines} /\n"
