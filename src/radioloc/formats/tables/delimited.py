"""Delimited text, through Arrow's reader. That takes only regular rows, so others are made so."""

import functools
import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from radioloc.core.arrays import Ints
from radioloc.core.errors import InputError
from radioloc.core.text import MIB, tidied
from radioloc.formats.csv_output import unguarded
from radioloc.formats.tables import arrays
from radioloc.formats.tables.arrays import Array
from radioloc.formats.tables.block import MOST_COLUMNS, Block, refuse_past
from radioloc.formats.tables.headings import Heading, is_of_numbers
from radioloc.formats.tables.layout import SPACES, Layout
from radioloc.formats.tables.mending import Mender
from radioloc.formats.tables.numbers import usual_decimal_mark

_BLOCK_BYTES = MIB
_MOST_ROW_BYTES = 4 * MIB
_MOST_LINES_IN_A_CELL = 100
_MOST_THREADS = 4
_SAMPLE_ROWS = 200
_QUOTE, _LINE_FEED, _CARRIAGE_RETURN = b'"\n\r'
# Within quotes, a separator and line ends are hidden from Arrow as these control characters.
_MASKS = b"\x1f\x1e\x1d"


class DelimitedText:
    """The text beneath a header. `mended_rows` counts those that had a separator in a name."""

    def __init__(self, content: bytes, layout: Layout, path: str | Path) -> None:
        self._start, self._path, self._width = layout.body_start, path, len(layout.header)
        self._separator = layout.separator.replace(SPACES, "\t")
        if layout.separator == SPACES:
            body = re.sub(rb"(?m)^[ \t]+", b"", content[self._start :])
            content = content[: self._start] + re.sub(rb"[ \t]+", b"\t", body)
        self._content, self._unmasked = content, str.maketrans("\x1f\x1e\x1d", self._marks.decode())
        opening = self._masked(content[self._start : self._start + 2**17])
        lines = opening.decode(errors="ignore").split("\n", _SAMPLE_ROWS)[:-1]
        sample = [line.split(self._separator, MOST_COLUMNS) for line in lines]
        texts = [self.cleaned(cell) for row in sample[:20] for cell in row]
        self.decimal_mark = usual_decimal_mark(texts, layout.separator)
        self._number_columns = self._plain_numbers(layout.header, sample)
        self._mender = Mender(layout.header, sample, self._separator)
        self._mended: set[tuple[int, int]] = set()

    @property
    def mended_rows(self) -> int:
        """The count of rows in which surplus cells were joined to a name."""
        return len(self._mended)

    def blocks(self) -> Iterator[Block]:
        """Read the rows, on several cores if they are many."""
        spans = list(self._spans())
        if len(spans) < 4:
            yield from map(self._block, spans)
            return
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
        try:
            yield from pool.map(self._block, spans)
        finally:
            pool.shutdown(cancel_futures=True)

    def cleaned(self, cell: str) -> str:
        """Return what a cell says. Only within quotes are blanks and accents kept as they are."""
        cell = cell.translate(self._unmasked).strip()
        if len(cell) >= 2 and cell[0] == cell[-1] == '"':
            cell = cell[1:-1].replace('""', '"')
        elif len(cell) >= 3 and cell.startswith('="') and cell[-1] == '"':  # keeps zeros in Excel
            cell = cell[2:-1]
        else:
            cell = tidied(cell.strip("\0"))
        return unguarded(cell)

    @property
    def _marks(self) -> bytes:
        return self._separator.encode() + b"\n\r"

    def _plain_numbers(self, header: Sequence[str], sample: list[list[str]]) -> set[int]:
        """Find the columns to parse while reading. Whole numbers may be names, and stay text."""
        plain = re.compile(rf"(-?\d+(\{self.decimal_mark}\d+)?([eE][-+]?\d+)?)?")
        found = set()
        for index, heading in enumerate(header):
            cells = [row[index].strip() for row in sample[:20] if index < len(row)]
            is_measure = is_of_numbers(Heading.parse(heading)) or self.decimal_mark in "".join(
                cells
            )
            if is_measure and any(cells) and all(map(plain.fullmatch, cells)):
                found.add(index)
        return found

    def _spans(self) -> Iterator[tuple[int, int]]:
        start = self._start
        while start < len(self._content):
            end = _block_end(self._content, start)
            if end - start > _BLOCK_BYTES + _MOST_ROW_BYTES:
                raise InputError("has a row longer than the limit of 4 MiB", self._path)
            yield start, end
            start = end

    def _block(self, span: tuple[int, int]) -> Block:
        text = self._masked(self._content[slice(*span)])
        columns, lines, is_overlong = self._read(text, span[0], self._number_columns)

        @functools.cache
        def as_texts() -> list[Array]:
            return self._read(self._masked(self._content[slice(*span)]), span[0], set())[0]

        def place(row: int) -> str:
            above = self._masked(self._content[slice(*span)]).split(b"\n")[: lines[row]]
            start = span[0] + sum(map(len, above)) + len(above)
            return f"line {self._content.count(10, 0, start) + 1}"

        def texts(index: int) -> Array:
            return columns[index] if arrays.is_text(columns[index]) else as_texts()[index]

        is_cut = not text.endswith(b"\n") and self._is_cut_short(span[1])
        return Block(columns, texts, place, is_overlong, is_cut)

    def _read(
        self, text: bytes, start: int, numbers: set[int]
    ) -> tuple[list[Array], Sequence[int], np.ndarray]:
        """Return the columns, the line of the text that each row is on, and which are overlong."""
        columns = None if text.startswith(b"#") else self._parsed(text, numbers)
        if columns and all(arrays.is_blank(extra).all() for extra in columns[self._width :]):
            lines: Sequence[int] = range(len(columns[0]))
            is_overlong = np.zeros(len(lines), bool)
        else:
            text, lines, is_overlong = self._made_regular(text, start)
            columns = (self._parsed(text, numbers) if lines else None) or []
        if len(columns) < self._width:
            columns += [arrays.blanks(len(lines))] * (self._width - len(columns))
        return columns[: self._width], lines, is_overlong

    def _parsed(self, text: bytes, numbers: set[int]) -> list[Array] | None:
        """Parse rows that are all as wide as the first; else return None."""
        first_end = text.find(b"\n") + 1 or len(text)
        names = [str(at) for at in range(text.count(self._marks[0], 0, first_end) + 1)]
        refuse_past(len(names), MOST_COLUMNS, "columns", self._path)
        # Arrow's threads may let go of their input after Python has begun to exit, so it is theirs.
        data = pa.allocate_buffer(len(text))
        memoryview(data).cast("B")[:] = text
        for typed in [numbers, set()] if numbers else [numbers]:
            kinds = {name: pa.float64() if int(name) in typed else pa.string() for name in names}
            try:
                table = csv.read_csv(
                    pa.BufferReader(data),
                    csv.ReadOptions(
                        use_threads=False, block_size=len(text) + 1, column_names=names
                    ),
                    csv.ParseOptions(
                        delimiter=self._separator, quote_char=False, ignore_empty_lines=False
                    ),
                    csv.ConvertOptions(
                        check_utf8=False,
                        column_types=kinds,
                        null_values=[""],
                        decimal_point=self.decimal_mark,
                    ),
                )
            except pa.ArrowInvalid:
                continue
            return [_whole(column) for column in table.columns]
        return None

    def _made_regular(self, text: bytes, start: int) -> tuple[bytes, list[int], np.ndarray]:
        """Drop comments, fill short rows, and mend or cut long ones."""
        mark, width = self._marks[:1], self._width
        rows = text.removesuffix(b"\n").replace(b"\r", b"").split(b"\n")
        widths = [row.count(mark) + 1 for row in rows]
        refuse_past(max(widths), MOST_COLUMNS, "columns", self._path)
        common = min(width, max(widths))
        if len(rows) * common > 64 * len(text) + MIB:
            raise InputError("most of its rows have far fewer cells than the header", self._path)
        lines, is_overlong = [], np.zeros(len(rows), bool)
        for line, (row, cells) in enumerate(zip(rows, widths, strict=True)):
            if cells != width and row.startswith(b"#"):
                continue
            lines.append(line)
            if cells < common:
                rows[line] = row + mark * (common - cells)
            elif cells > width:
                parts = row.decode().split(self._separator)
                if mended := self._mender.mended(parts):
                    self._mended.add((start, line))
                else:
                    is_overlong[line] = bool("".join(parts[width:]).strip(arrays.PADDING))
                rows[line] = self._separator.join(mended or parts[:width]).encode()
        return b"".join(rows[line] + b"\n" for line in lines), lines, is_overlong[lines]

    def _is_cut_short(self, end: int) -> bool:
        """Tell whether the last row lacks cells that the one above has, as when power was lost."""
        tail = self._masked(self._content[max(self._start, end - 2**17) : end])
        *above, last = tail.rsplit(b"\n", 2)
        return bool(above) and last.count(self._marks[0]) < above[-1].count(self._marks[0])

    def _masked(self, text: bytes) -> bytes:
        if _QUOTE not in text:
            return text
        body = np.frombuffer(text + b"\n", np.uint8).copy()
        quotes = _enclosing_quotes(body, self._separator)
        for mark, mask in zip(self._marks, _MASKS, strict=True):
            places = np.flatnonzero(body == mark)
            body[places[np.searchsorted(quotes, places) % 2 == 1]] = mask
        return body[:-1].tobytes()


def _whole(column: Array) -> Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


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


def _enclosing_quotes(body: np.ndarray, separator: str) -> Ints:
    """Find the quotes that open and close cells, leaving out strays such as an inch mark."""
    quotes = np.flatnonzero(body == _QUOTE)
    neighbours = np.concatenate([body.take(quotes[::2] - 1), body.take(quotes[1::2] + 1)])
    edges = [ord(separator), _LINE_FEED, _CARRIAGE_RETURN, _QUOTE]
    if len(quotes) % 2 == 0 and np.isin(neighbours, edges).all():
        return quotes
    edge = re.escape(separator) + r"\n"
    quoted_cell = rf'(?<![^{edge}]) *("[^"]*(?:""[^"]*)*") *\r?(?=[{edge}])'
    cells = re.finditer(quoted_cell.encode(), body.tobytes())
    return np.array([(cell.start(1), cell.end(1) - 1) for cell in cells], np.intp).ravel()
