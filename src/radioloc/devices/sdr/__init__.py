"""Live software-defined radios."""
