"""Simulator decks: keyword text and EGRID with INIT. `build.read_deck` is the way in."""
