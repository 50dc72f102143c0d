"""The rows of a table that give no reading."""

import numpy as np

from radioloc.core.arrays import Bools, Ints
from radioloc.core.errors import InputError
from radioloc.formats.explanation import SET_ASIDE, mention, warn
from radioloc.formats.table import Table


class Skipped:
    """Collects the readings to leave out, and says how many for each reason.

    `rows` gives each reading's row, where a row may hold several.
    """

    def __init__(self, table: Table, rows: Ints | None = None) -> None:
        self._table, self._rows = table, rows
        self._is_skipped = np.zeros(len(table if rows is None else rows), bool)
        self._reasons: list[str] = []

    def add(self, is_bad: Bools, reason: str) -> None:
        """Skip these readings; `reason` follows their count, as in "3 with no position"."""
        if is_bad.any() and len(found := np.flatnonzero(is_bad & ~self._is_skipped)):
            row = int(found[0] if self._rows is None else self._rows[found[0]])
            where = f"{'first on ' * (len(found) > 1)}{self._table.place(row)}"
            self._reasons.append(f"{len(found)} {reason} ({where})")
            self._is_skipped[found] = True

    def add_rows(self, is_bad: Bools, reason: str) -> None:
        """Skip all the readings of these rows."""
        self.add(is_bad if self._rows is None else is_bad[self._rows], reason)

    def kept(self) -> Bools | slice:
        """Say what was skipped and select the rest, or refuse the file if nothing is left."""
        count, reasons = int(self._is_skipped.sum()), "; ".join(self._reasons)
        path, empty_rows = self._table.path, self._table.empty_rows
        if count == len(self._is_skipped):
            raise InputError(f"has no usable rows: {reasons or 'no cell holds a level'}", path)
        if empty_rows:
            mention(path, SET_ASIDE, f"skipped {empty_rows} empty row{'s' * (empty_rows > 1)}")
        if not count:
            return slice(None)
        warn(path, SET_ASIDE, f"skipped {count} of {len(self._is_skipped)} rows: {reasons}")
        return ~self._is_skipped
