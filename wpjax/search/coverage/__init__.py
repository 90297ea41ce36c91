"""Weighted maximum coverage, with bounds."""
