"""Choose sites and their starts, within limits."""
