"""Antennas in a place, and the levels that they should see from a device at any point."""
