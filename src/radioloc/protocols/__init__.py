"""Bytes to records, for a device and its recording alike."""
