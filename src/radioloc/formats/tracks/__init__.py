"""Where a receiver was and when, for readings that have a time but no position."""
