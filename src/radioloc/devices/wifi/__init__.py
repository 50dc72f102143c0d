"""WiFi: captures, monitor mode, and the levels that need no privilege."""
