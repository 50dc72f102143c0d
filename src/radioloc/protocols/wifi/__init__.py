"""802.11 captures and the output of `iw`."""
