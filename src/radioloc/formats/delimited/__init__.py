"""The parts of `formats.table`: delimited text is parsed a column at a time, in NumPy.

`numpy.loadtxt` stops at the first empty cell, `csv` is five times too slow for a city's survey,
and pandas takes longer to import than a usual log takes to read.
"""
