"""Writing CSV that reads back exactly, and in which no name can run as a spreadsheet formula."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from radioloc.core.files import atomic_writer
from radioloc.core.readings import COLUMNS, Labels, Readings
from radioloc.core.text import tidied

_FORMULA = re.compile(r"'*\s*[-=+@\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#]|\s$')
_ROWS_AT_ONCE = 20_000


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text


def csv_row(cells: Iterable[Any]) -> str:
    """Make one line, with its line feed. Numbers keep every digit; None and NaN are left empty."""
    return ",".join(map(_cell, cells)) + "\n"


def csv_rows(readings: Readings, columns: Sequence[str]) -> str:
    """Make a line for each reading, to go beneath the header `csv_row(columns)`."""
    cells = [_column_cells(getattr(readings, name)) for name in columns]
    return "\n".join([*map(",".join, zip(*cells, strict=True)), ""])


class ReadingsWriter:
    """Writes batches as native CSV, flushing each, so that a recording keeps what it had.

    The columns are those named, or else those of the first batch that has any rows.
    """

    def __init__(self, stream: TextIO, columns: Sequence[str] = ()) -> None:
        self._stream = stream
        self._columns = [name for name in COLUMNS if name in columns]
        self._has_header = False

    def write(self, readings: Readings) -> None:
        """Append the batch."""
        if not self._has_header and (len(readings) or self._columns):
            self._columns = self._columns or list(readings.columns)
            self._stream.write(csv_row(self._columns))
            self._has_header = True
        for start in range(0, len(readings), _ROWS_AT_ONCE):
            self._stream.write(csv_rows(readings[start : start + _ROWS_AT_ONCE], self._columns))
        self._stream.flush()


def write_readings(readings: Readings, path: str | Path) -> None:
    """Save readings as a native CSV file, atomically."""
    with atomic_writer(path) as stream:
        text = io.TextIOWrapper(stream, encoding="utf-8", errors="replace", newline="")
        ReadingsWriter(text, readings.columns).write(readings)
        text.detach()


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    text = "" if value is None else guarded(str(value))
    needs_quotes = _NEEDS_QUOTES.search(text) or tidied(text) != text
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _column_cells(column: Any) -> list[str]:
    if isinstance(column, Labels):
        used = column.compacted()
        return Labels(used.codes, tuple(map(_cell, used.names))).tolist()
    cells = [text.removesuffix(".0") for text in map(repr, column.tolist())]
    for row in np.flatnonzero(np.isnan(column)).tolist():
        cells[row] = ""
    return cells
