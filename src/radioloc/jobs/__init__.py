"""Whole tasks, the same for the command line, the nodes and Python."""
