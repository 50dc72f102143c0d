"""Live WiFi: monitor mode, and the levels that need no privilege."""
