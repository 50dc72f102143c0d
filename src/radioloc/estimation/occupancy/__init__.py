"""Counting people from the probe requests of their devices."""
