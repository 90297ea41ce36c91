"""Fit a field to what its wells were seen to do."""
