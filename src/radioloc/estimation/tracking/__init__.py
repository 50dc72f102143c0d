"""Following moving devices that fixed receivers hear."""
