"""Names in cells. A column repeats a few names many times, so each is decoded only once."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from radioloc.core.arrays import Ints
from radioloc.core.readings import Labels
from radioloc.formats.delimited.cells import WIDEST, Bytes, Cells

_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)
_SLOT_BITS = 16
_WORD_BYTES = 8


def labels_of(parts: Iterable[Cells]) -> Labels:
    """Decode a column that comes in parts, numbering its names in order of first appearance."""
    coder = _Coder()
    codes = np.concatenate([coder.codes(cells) for cells in parts])
    return Labels(codes, tuple(coder.code_of))


def whole_words(cells: Cells) -> int:
    """Return a width of matrix that holds the cells, and that `distinct_rows` can take."""
    return min(-(-max(cells.longest, 1) // _WORD_BYTES) * _WORD_BYTES, WIDEST)


def distinct_rows(matrix: Bytes) -> tuple[Ints, Ints]:
    """Return where each distinct row first appears, and every row's place in that list."""
    words = matrix.view(np.uint64)
    examples, codes = _numbered(_hashes(words))
    if np.array_equal(words.take(examples[codes], axis=0), words):
        return examples, codes
    return _numbered(matrix.view(f"S{matrix.shape[1]}")[:, 0])  # two rows shared a hash


class _Coder:
    """Looks cells up in a table of those seen before, with one cell in each slot of a hash."""

    def __init__(self) -> None:
        self.code_of: dict[str, int] = {}
        self._width = 0
        self._slot_words = np.zeros((0, 0), np.uint64)
        self._slot_codes = np.zeros(0, np.int32)

    def codes(self, cells: Cells) -> Ints:
        if cells.longest > WIDEST:
            return self._decoded(cells)
        if whole_words(cells) > self._width:
            self._width = whole_words(cells)
            self._slot_words = np.zeros((self._width // _WORD_BYTES, 1 << _SLOT_BITS), np.uint64)
            self._slot_codes = np.full(1 << _SLOT_BITS, -1, np.int32)
        matrix = cells.matrix(self._width)
        words = matrix.view(np.uint64)
        slots = (_hashes(words) >> np.uint64(64 - _SLOT_BITS)).view(np.int64)
        codes = self._slot_codes.take(slots)
        is_new = codes < 0
        for held, column in zip(self._slot_words, words.T, strict=True):
            is_new |= held.take(slots) != column
        if len(rows := np.flatnonzero(is_new)):
            examples, places = distinct_rows(matrix[rows])
            codes[rows] = self._decoded(cells[rows[examples]])[places]
            stored = rows[np.unique(slots[rows], return_index=True)[1]]
            self._slot_words[:, slots[stored]] = words[stored].T
            self._slot_codes[slots[stored]] = codes[stored]
        return codes

    def _decoded(self, cells: Cells) -> Ints:
        code_of = self.code_of
        return np.array(
            [code_of.setdefault(text, len(code_of)) for text in cells.texts()], np.int32
        )


def _hashes(words: Ints) -> Ints:
    hashes = words[:, 0] * _HASH_FACTOR
    for column in words.T[1:]:
        hashes = (hashes ^ (hashes >> np.uint64(29)) ^ column) * _HASH_FACTOR
    return hashes


def _numbered(keys: Any) -> tuple[Ints, Ints]:
    _, examples, codes = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(examples)
    return examples[order], np.argsort(order)[codes]
