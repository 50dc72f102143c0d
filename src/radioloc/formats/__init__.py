"""Files, to readings."""
