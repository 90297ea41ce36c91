"""The public names of matching."""

from wpjax.plan.match.history import Match, match
from wpjax.plan.match.measurements import Measured
from wpjax.plan.match.unknowns import Unknown

__all__ = ["Match", "Measured", "Unknown", "match"]
