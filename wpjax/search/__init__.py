"""Searches over batched objectives. Nothing here knows any physics."""
