"""Any user's CSV, as people really save it: logs, receivers, truth, patterns.

    table = read_table(path, required=["receiver", "x", "y"])
    names, x_m = table.labels("receiver").tolist(), table.numbers("x")

A native column's name (see `Readings`) also finds its synonyms, and converts the unit in its
heading. Any other name finds the heading that has the same letters and digits.
"""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.errors import InputError
from radioloc.core.readings import Labels
from radioloc.core.text import MIB, read_utf8
from radioloc.formats.delimited import numbers, times
from radioloc.formats.delimited.blocks import Block, split_blocks
from radioloc.formats.delimited.cells import Cells
from radioloc.formats.delimited.dates import Dates, parse_dates
from radioloc.formats.delimited.header import Header
from radioloc.formats.delimited.headings import UNITS, converted
from radioloc.formats.delimited.layout import MOST_COLUMNS, SPACES, Layout, find_layout
from radioloc.formats.delimited.names import labels_of

MOST_BYTES = 2048 * MIB
MOST_ROWS = 50_000_000
_SAMPLE_ROWS = 100
_SUMMARY = re.compile(r"((grand )?totals?|summe?|gesamt|average|mean):?", re.IGNORECASE)
_log = logging.getLogger(__name__)


def read_table(
    path: str | Path,
    required: Sequence[str] = (),
    *,
    optional: Sequence[str] = (),
    named: Mapping[str, str] | None = None,
    most_bytes: int = MOST_BYTES,
    encoding: str = "",
) -> "Table":
    """Read a table that has the required columns and at least one row.

    `optional` names help to find the header. `named` gives the heading, or the number from 1,
    that a name stands for in this file.
    """
    content = read_utf8(path, most_bytes, encoding)
    if content.count(b"\r", 0, MIB) > 2 * content.count(b"\n", 0, MIB):
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    layout = find_layout(content, [*required, *optional, *(named or {}).values()])
    if len(layout.header) > MOST_COLUMNS:
        raise InputError(f"has more than the limit of {MOST_COLUMNS} columns", path)
    header = Header(path, layout, named or {})
    for name in required:
        header.index(name)
    table = Table(path, content, layout, header)
    if len(table) == 0:
        raise InputError("has a header but no rows", path)
    return table


class Table:
    """The rows beneath a header, less empty ones and comments. Columns are parsed on demand."""

    def __init__(self, path: str | Path, content: bytes, layout: Layout, header: Header) -> None:
        self.path, self.layout, self.header = path, layout, header
        self.empty_rows = 0
        self._separator = layout.separator.replace(SPACES, "\t")
        if layout.separator == SPACES:
            body = re.sub(rb"(?m)^[ \t]+", b"", content[layout.body_start :])
            content = content[: layout.body_start] + re.sub(rb"[ \t]+", b"\t", body)
        self._content = content
        self._blocks: list[Block] = []
        for block in split_blocks(content, layout.body_start, self._separator, path):
            self._add(block)
        while self._blocks and self._ends_in_summary():
            _log.info("%s: skipped the summary on %s", path, self.place(len(self) - 1))
            self._blocks = [block for block in (*self._blocks[:-1], self._blocks[-1][:-1]) if block]

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def has(self, *names: str) -> bool:
        """Tell whether the table has all these columns."""
        return all(self.header.find(name) is not None for name in names)

    def labels(self, name: str) -> Labels:
        """Return a column as text."""
        return labels_of(self._cells(name))

    def numbers(self, name: str, *, blank: float | None = None) -> Floats:
        """Return a column of finite numbers, or refuse the first cell that holds none.

        Empty cells are refused too, unless `blank` gives their value.
        """
        values = self.numbers_or_nan(name)
        is_blank = self.is_blank(name) & (blank is not None)
        self._refuse_first(np.isnan(values) & ~is_blank, name, "a number")
        return values if blank is None else np.where(is_blank, blank, values)

    def numbers_or_nan(self, name: str) -> Floats:
        """Return a column with NaN for each cell that holds no finite number."""
        unit = self.header.unit(name)
        mark = self._decimal_mark(name)

        def in_unit(value: float, typed: str) -> float:
            if typed not in UNITS.get(name, [self.header.heading(name).unit]):
                return np.nan
            return float(converted(np.array(value), name, typed)) if name in UNITS else value

        column, done = np.empty(len(self)), 0
        for quoted in self._cells(name):
            cells = quoted.bare()
            values = numbers.plain_numbers(cells, mark)
            rows = np.flatnonzero(np.isnan(values))
            rows = rows[cells.lengths[rows] > 0]
            values = converted(values, name, unit) if unit else values
            if len(rows):
                odd = labels_of([quoted[rows]])
                texts = [f"{text}{unit}" if text[-1:].isdigit() else text for text in odd.names]
                typed = [numbers.typed_number(text, mark, in_unit) for text in texts]
                values[rows] = np.array(typed)[odd.codes]
            values[np.isinf(values)] = np.nan
            column[done : done + len(values)] = values
            done += len(values)
        return column

    def times(self, name: str = "time", date_order: str = "auto") -> Floats:
        """Return a column of times in seconds, or refuse the first cell that holds none."""
        times_s = self.times_or_nan(name, date_order)
        self._refuse_first(np.isnan(times_s), name, "a time")
        return times_s

    def times_or_nan(self, name: str = "time", date_order: str = "auto") -> Floats:
        """Read numbers, dates or times of day as seconds. Dates become Unix time."""
        sample = self._sample(name).bare()
        as_numbers = numbers.plain_numbers(sample, self._decimal_mark(name))
        is_number = np.isfinite(as_numbers) & ((as_numbers < 1.9e13) | (as_numbers > 2.2e13))
        is_date = np.isfinite(np.fmax(*vars(parse_dates(sample)).values())) & ~is_number
        if is_date.sum() > is_number.sum() or (name == "date" and is_date.any()):
            parts = [parse_dates(cells.bare()) for cells in self._cells(name)]
            dates = Dates(
                np.concatenate([part.day_first_s for part in parts]),
                np.concatenate([part.month_first_s for part in parts]),
            )
            return times.resolved(dates, date_order, self.path)
        values = self.numbers_or_nan(name)
        if self.header.unit(name):
            return values
        in_seconds = converted(values, "time", times.epoch_unit(values))
        return times.from_spreadsheet_days(in_seconds, self.path)

    def is_blank(self, name: str) -> Bools:
        """Tell which cells of a column are empty."""
        return np.concatenate([cells.bare().lengths == 0 for cells in self._cells(name)])

    def is_overlong(self) -> Bools:
        """Tell which rows hold something past the header's last column."""
        width = len(self.layout.header)
        return ~np.concatenate([block.is_empty_from(width) for block in self._blocks])

    def is_cut_short(self) -> Bools:
        """Mark the last row if it lacks both cells and a line end, as when a logger loses power."""
        is_cut = np.zeros(len(self), bool)
        widths = self._blocks[-1].widths[-2:]
        is_cut[-1] = widths[-1] < widths[0] and not self._content.endswith(b"\n")
        return is_cut

    def cell(self, row: int, name: str) -> str:
        """Return one cell as it was typed, shortened to fit a message."""
        return self._row(row).column(self.header.index(name)).texts()[0][:60]

    def place(self, row: int) -> str:
        """Name the line of the file on which a row starts."""
        offset = int(self._row(row).row_offsets()[0])
        return f"line {self._content.count(10, 0, offset) + 1}"

    def error(self, row: int, cause: str) -> InputError:
        """Make the error that refuses a row."""
        return InputError(cause, self.path, self.place(row))

    def _add(self, block: Block) -> None:
        if block.widths.max() > MOST_COLUMNS:
            raise InputError(f"has more than the limit of {MOST_COLUMNS} columns", self.path)
        first_bytes = block.first_bytes()
        is_empty = (first_bytes <= ord('"')) | (first_bytes == ord(self._separator))
        is_empty[is_empty] = block[is_empty].is_empty_from(0)
        is_comment = (first_bytes == ord("#")) & (block.widths != len(self.layout.header))
        self.empty_rows += int(is_empty.sum())
        if (is_kept := ~is_empty & ~is_comment).any():
            self._blocks.append(block if is_kept.all() else block[is_kept])
        if len(self) > MOST_ROWS:
            raise InputError(f"has more than the limit of {MOST_ROWS} rows", self.path)

    def _ends_in_summary(self) -> bool:
        """Spot a spreadsheet's total, but not an emitter that happens to be called so."""
        last = self._blocks[-1]
        if not _SUMMARY.fullmatch(title := last[-1:].column(0).texts()[0]):
            return False
        return labels_of([last.column(0)]).tolist().count(title) == 1 < len(self)

    def _cells(self, name: str) -> Iterator[Cells]:
        index = self.header.index(name)
        return (block.column(index) for block in self._blocks)

    def _row(self, row: int) -> Block:
        for block in self._blocks:
            if row < len(block):
                return block[row : row + 1]
            row -= len(block)
        raise IndexError(row)

    def _sample(self, name: str) -> Cells:
        """Take cells that are not empty, from all through the first block that has any."""
        for cells in self._cells(name):
            rows: Ints = np.flatnonzero(cells.lengths)
            if len(rows):
                break
        return cells[rows[:: len(rows) // _SAMPLE_ROWS + 1]]

    def _decimal_mark(self, name: str) -> str:
        return numbers.decimal_mark(self._sample(name).texts()) or self._usual_decimal_mark

    @cached_property
    def _usual_decimal_mark(self) -> str:
        """The mark that other columns prove; failing that, the one that is there at all."""
        top = self._blocks[0][: _SAMPLE_ROWS // 5]
        texts = [text for at in range(len(self.layout.header)) for text in top.column(at).texts()]
        has_comma = any(re.fullmatch(r"-?\d+,\d+", text) for text in texts)
        return numbers.decimal_mark(texts) or ".,"[has_comma and self.layout.separator != ","]

    def _refuse_first(self, is_bad: Bools, name: str, wanted: str) -> None:
        is_overlong = self.is_overlong()
        if is_overlong.any():
            raise self.error(int(is_overlong.argmax()), "has more cells than the header")
        if is_bad.any():
            row, heading = int(is_bad.argmax()), self.header.heading(name).text
            raise self.error(row, f"{heading!r} must be {wanted}, not {self.cell(row, name)!r}")
