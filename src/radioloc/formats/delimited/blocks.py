"""Splitting delimited text into rows and cells, in blocks that fit the processor's cache."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from radioloc.core.arrays import Bools, Ints
from radioloc.core.errors import InputError
from radioloc.core.readings import Rows
from radioloc.formats.delimited.cells import QUOTE, WIDEST, Bytes, Cells

_BLOCK_BYTES = 1 << 20
_MOST_BLOCK_BYTES = 5 << 20
_MOST_LINES_IN_A_CELL = 100
_LINE_FEED, _CARRIAGE_RETURN = ord("\n"), ord("\r")


@dataclass(frozen=True)
class Block:
    """Whole rows of a file. Cell k of the block lies between `marks[k]` and `marks[k + 1]`."""

    text: Bytes
    offset: int  # of the text in the file
    marks: Ints
    first_cells: Ints  # of each row
    widths: Ints  # each row's count of cells
    has_quotes: bool
    has_blanks: bool

    def __len__(self) -> int:
        return len(self.widths)

    def __getitem__(self, rows: Rows) -> "Block":
        return replace(self, first_cells=self.first_cells[rows], widths=self.widths[rows])

    def column(self, index: int) -> Cells:
        """Return a column's cells; empty ones for rows that end before it."""
        if index < (width := self._common_width):
            starts = np.add(self.marks[index:-1:width], 1, dtype=np.intp)
            ends = self.marks[index + 1 :: width].astype(np.intp)
        else:
            places = self.first_cells + np.minimum(index, self.widths - 1).astype(np.intp)
            ends = self.marks.take(places + 1).astype(np.intp)
            starts = np.where(index < self.widths, self.marks.take(places) + 1, ends)
        cells = Cells(self.text, starts, ends, self.has_quotes)
        return cells.trimmed() if self.has_blanks else cells

    def first_bytes(self) -> Bytes:
        """Return the byte that each row starts with."""
        return self.text.take(self.marks.take(self.first_cells) + 1)

    @cached_property
    def _common_width(self) -> int:
        """The width of every row, if they are all as wide and none was left out; else 0."""
        width = int(self.widths.max(initial=0))
        is_whole = width * len(self) == len(self.marks) - 1 == self.widths.sum()
        return width if is_whole else 0

    def row_offsets(self) -> Ints:
        """Return where each row starts in the file."""
        return self.marks.take(self.first_cells).astype(np.intp) + 1 + self.offset

    def is_empty_from(self, index: int) -> Bools:
        """Tell which rows hold nothing in this column or any later one."""
        is_empty = self.widths <= index
        open_rows = np.flatnonzero(~is_empty)
        while len(open_rows):
            open_rows = open_rows[self[open_rows].column(index).bare().lengths == 0]
            index += 1
            has_ended = self.widths[open_rows] <= index
            is_empty[open_rows[has_ended]] = True
            open_rows = open_rows[~has_ended]
        return is_empty


def split_blocks(content: bytes, start: int, separator: str, path: str | Path) -> Iterator[Block]:
    """Split the content from `start` on. A quoted cell may hold separators and line ends."""
    while start < len(content):
        end = _block_end(content, start)
        if end - start > _MOST_BLOCK_BYTES:
            raise InputError("has a row longer than the limit of 4 MiB", path)
        if end + WIDEST <= len(content):
            text, length = np.frombuffer(content, np.uint8, offset=start), end - start
        else:
            last = content[start:end].removesuffix(b"\n") + b"\n"
            text, length = np.frombuffer(last + bytes(WIDEST), np.uint8), len(last)
        body = text[:length]
        marks = np.flatnonzero((body == ord(separator)) | (body == _LINE_FEED))
        present = {byte for byte in b'" \t\r\0' if content.find(byte, start, end) >= 0}
        if QUOTE in present:
            marks = marks[np.searchsorted(_enclosing_quotes(body, separator), marks) % 2 == 0]
        bounds = np.flatnonzero(np.concatenate([[True], body.take(marks) == _LINE_FEED]))
        bounds = bounds.astype(np.int32)
        marks = np.concatenate([[-1], marks], dtype=np.int32)
        has_blanks = bool(present - {QUOTE, ord(separator)})
        yield Block(text, start, marks, bounds[:-1], np.diff(bounds), QUOTE in present, has_blanks)
        start = end


def _block_end(content: bytes, start: int) -> int:
    """End the block after a line that leaves no quote open, if there is one nearby."""
    first_end = end = content.find(b"\n", start + _BLOCK_BYTES) + 1 or len(content)
    if content.find(b'"', start, end) < 0:
        return end
    quotes = content.count(b'"', start, end)
    for _ in range(_MOST_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end if end - first_end <= _BLOCK_BYTES else first_end
        start, end = end, content.find(b"\n", end) + 1 or len(content)
        quotes += content.count(b'"', start, end)
    return first_end


def _enclosing_quotes(body: Bytes, separator: str) -> Ints:
    """Find the quotes that open and close cells, leaving out strays such as an inch mark."""
    quotes = np.flatnonzero(body == QUOTE)
    neighbours = np.concatenate([body.take(quotes[::2] - 1), body.take(quotes[1::2] + 1)])
    edges = [ord(separator), _LINE_FEED, _CARRIAGE_RETURN, QUOTE]
    if len(quotes) % 2 == 0 and np.isin(neighbours, edges).all():
        return quotes
    edge = re.escape(separator) + r"\n"
    quoted_cell = rf'(?<![^{edge}]) *("[^"]*(?:""[^"]*)*") *\r?(?=[{edge}])'
    cells = re.finditer(quoted_cell.encode(), body.tobytes())
    return np.array([(cell.start(1), cell.end(1) - 1) for cell in cells], np.intp).ravel()
