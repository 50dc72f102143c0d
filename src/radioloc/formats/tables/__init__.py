"""The parts of `formats.table`: a file's rows as Arrow columns, and their numbers and dates."""
