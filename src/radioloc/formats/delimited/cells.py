"""Cells of one column, held as spans of the file's bytes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from radioloc.core.arrays import Ints
from radioloc.core.readings import Rows
from radioloc.core.text import tidied
from radioloc.formats.csv_output import unguarded

Bytes = NDArray[np.uint8]

WIDEST = 64  # longer cells are handled one by one; the text is readable this far past any cell
QUOTE, SPACE = ord('"'), ord(" ")


@dataclass(frozen=True)
class Cells:
    """Cell i is `text[starts[i]:ends[i]]`, in UTF-8, with any quotes still on."""

    text: Bytes
    starts: Ints
    ends: Ints
    may_have_quotes: bool = True

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Cells":
        """Make cells of texts that come from elsewhere than a table."""
        encoded = [text.encode() for text in texts]
        bounds = np.cumsum([0, *map(len, encoded)])
        return cls(
            np.frombuffer(b"".join(encoded) + bytes(WIDEST), np.uint8), bounds[:-1], bounds[1:]
        )

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Rows) -> "Cells":
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    @cached_property
    def longest(self) -> int:
        """The count of bytes in the longest cell."""
        return int(self.lengths.max(initial=0))

    @cached_property
    def lengths(self) -> Ints:
        """The count of bytes in each cell."""
        return self.ends - self.starts

    def trimmed(self) -> "Cells":
        """Leave out blanks at both ends."""
        starts, ends = self.starts, self.ends
        for _ in range(WIDEST):
            is_blank = (self.text.take(ends - 1) <= SPACE) & (starts < ends)
            if not is_blank.any():
                break
            ends = ends - is_blank
        for _ in range(WIDEST):
            is_blank = (self.text.take(starts) <= SPACE) & (starts < ends)
            if not is_blank.any():
                break
            starts = starts + is_blank
        return replace(self, starts=starts, ends=ends)

    def bare(self) -> "Cells":
        """Leave out enclosing quotes, and blanks within them."""
        if (
            not self.may_have_quotes
            or not (is_quoted := self.text.take(self.starts) == QUOTE).any()
        ):
            return self
        is_quoted &= (self.text.take(self.ends - 1) == QUOTE) & (self.lengths >= 2)
        return Cells(self.text, self.starts + is_quoted, self.ends - is_quoted).trimmed()

    def matrix(self, width: int) -> Bytes:
        """Return the start of each cell as a row of bytes, padded with zeros."""
        rows = self.windows(width)
        masks = np.tri(width + 1, width, -1, dtype=np.uint8) * np.uint8(255)
        rows &= masks.take(self.lengths, axis=0, mode="clip")
        return rows

    def windows(self, width: int) -> Bytes:
        """Return a row of bytes from the start of each cell, running on past its end."""
        count = len(self.text) - width + 1
        windows = np.ndarray((count,), f"V{width}", self.text, strides=(1,))
        return windows[self.starts].view(np.uint8).reshape(-1, width)

    def texts(self) -> list[str]:
        """Decode each cell."""
        view, spans = self.text.data, zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [_unquoted(str(view[start:end], "utf-8")) for start, end in spans]


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    if len(cell) >= 2 and cell[0] == cell[-1] == '"':
        cell = cell[1:-1].replace('""', '"')
    elif len(cell) >= 3 and cell.startswith('="') and cell[-1] == '"':  # keeps zeros in Excel
        cell = cell[2:-1]
    else:
        cell = tidied(cell)
    return unguarded(cell)
