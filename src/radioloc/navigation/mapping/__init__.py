"""The map that the vehicle builds, and routes over it."""
