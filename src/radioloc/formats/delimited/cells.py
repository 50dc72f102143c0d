"""Cells of one column, held as spans of the file's bytes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from radioloc.arrays import Ints
from radioloc.formats.csv_output import unguarded
from radioloc.readings import Labels, Rows

Bytes = NDArray[np.uint8]

WIDEST = 64  # longer cells are handled one by one; the text is readable this far past any cell
QUOTE, SPACE = ord('"'), ord(" ")
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Cells:
    """Cell i is `text[starts[i]:ends[i]]`, in UTF-8, with any quotes still on."""

    text: Bytes
    starts: Ints
    ends: Ints

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: Rows) -> "Cells":
        return Cells(self.text, self.starts[rows], self.ends[rows])

    @property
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
        return Cells(self.text, starts, ends)

    def bare(self) -> "Cells":
        """Leave out enclosing quotes, and blanks within them."""
        is_quoted = self.text.take(self.starts) == QUOTE
        if not is_quoted.any():
            return self
        is_quoted &= (self.text.take(self.ends - 1) == QUOTE) & (self.lengths >= 2)
        return Cells(self.text, self.starts + is_quoted, self.ends - is_quoted).trimmed()

    def matrix(self, most_bytes: int = WIDEST, multiple: int = 1) -> Bytes:
        """Return the start of each cell as a row of bytes, padded with zeros."""
        lengths = np.minimum(self.lengths, most_bytes).astype(np.uint8)
        width = -(-int(lengths.max(initial=1)) // multiple) * multiple
        windows = sliding_window_view(self.text, width).view(f"V{width}")[:, 0]
        masks = np.tri(width + 1, width, -1, dtype=np.uint8) * np.uint8(255)
        rows = windows[self.starts].view(np.uint8).reshape(-1, width)
        rows &= masks.take(lengths, axis=0)
        return rows

    def texts(self) -> list[str]:
        """Decode each cell."""
        view, spans = self.text.data, zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [_unquoted(str(view[start:end], "utf-8")) for start, end in spans]

    def labels(self) -> Labels:
        """Decode the cells, each distinct one only once."""
        if self.lengths.max(initial=0) > WIDEST:
            return Labels.of(self.texts())
        examples, codes = distinct_rows(self.matrix(multiple=8))
        return Labels.of(self[examples].texts())[codes]


def distinct_rows(matrix: Bytes) -> tuple[Ints, Ints]:
    """Return one row's number for each distinct row, and every row's place in that list."""
    words = matrix.view(np.uint64)
    hashes = np.zeros(len(words), np.uint64)
    for column in words.T:
        hashes = (hashes ^ (hashes >> np.uint64(29)) ^ column) * _HASH_FACTOR
    examples, codes = _numbered(hashes)
    if np.array_equal(words.take(examples[codes], axis=0), words):
        return examples, codes
    return _numbered(matrix.view(f"S{matrix.shape[1]}")[:, 0])  # two rows shared a hash


def _numbered(keys: Any) -> tuple[Ints, Ints]:
    distinct, codes = np.unique(keys, return_inverse=True)
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(len(codes))
    return examples, codes


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    if len(cell) >= 2 and cell[0] == cell[-1] == '"':
        cell = cell[1:-1].replace('""', '"')
    elif len(cell) >= 3 and cell.startswith('="') and cell[-1] == '"':  # keeps zeros in Excel
        cell = cell[2:-1]
    return unguarded(cell)
