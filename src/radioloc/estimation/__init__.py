"""Readings, to positions and counts."""
