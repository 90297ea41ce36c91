"""Studies: physics, economics and a search, joined."""
