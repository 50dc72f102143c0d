"""Searching a building for a transmitter: environments, learning, policies and safety."""
