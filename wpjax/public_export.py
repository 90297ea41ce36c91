"""Public names."""

from wpjax.io.export.deck import write_deck
from wpjax.io.export.schedule import write_schedule
from wpjax.io.export.timeline import Timeline, timeline

__all__ = ["Timeline", "timeline", "write_deck", "write_schedule"]
