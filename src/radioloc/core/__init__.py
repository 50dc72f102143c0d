"""The data type, frames, settings, errors, files, compilation and parallel work."""
