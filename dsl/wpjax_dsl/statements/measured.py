"""What a well was seen to do."""

from wpjax_dsl.table import Key

KEYS: dict[str, Key] = {}
"""The keys that `well` takes for `study match`."""
