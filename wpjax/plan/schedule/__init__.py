"""Geothermal drilling schedules (Adiga, O'Sullivan and Philpott)."""
