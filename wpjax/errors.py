"""The one exception for faults in a user's input, and the words that go with it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot give a trustworthy answer.

    Attributes:
        cause: what is wrong.
        remedy: what to do about it.
        subject: the argument at fault, such as `"skin"`, where there is one.
        item: which well or site, counted from 0, where the argument has one value for each.
    """

    def __init__(self, cause: str, remedy: str = "", *, subject: str = "", item: int | None = None) -> None:
        place = "" if item is None else f"well {item}: "
        super().__init__(f"{place}{cause}. {remedy}".strip())
        self.cause, self.remedy, self.subject, self.item = cause, remedy, subject, item


def nearest(word: str, names: Iterable[str]) -> str:
    """A sentence that suggests the name most like `word`, ending in a space, or nothing if none is close."""
    by_lower = {name.lower(): name for name in sorted(names)}
    anagrams = [name for name in by_lower if sorted(name) == sorted(word.lower())]
    exact = [word.lower()] if word.lower() in by_lower else []
    close = exact or anagrams or difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f"Did you mean `{by_lower[close[0]]}`? " if close else ""
