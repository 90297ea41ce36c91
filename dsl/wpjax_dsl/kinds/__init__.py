"""The kinds of value that a key can take. Each checks a value and turns it into what a statement needs."""

from wpjax_dsl.kinds.lists import CELL, ListOf, Series, Several, rows_of
from wpjax_dsl.kinds.numbers import DURATION, MOMENT, Number, Whole, fraction, positive
from wpjax_dsl.kinds.slot import Kind, Slot
from wpjax_dsl.kinds.words import File, Flag, Where, WordList, Words

__all__ = [
    "CELL", "DURATION", "MOMENT", "File", "Flag", "Kind", "ListOf", "Number", "Series", "Several", "Slot", "Where",
    "Whole", "WordList", "Words", "fraction", "positive", "rows_of",
]  # fmt: skip
