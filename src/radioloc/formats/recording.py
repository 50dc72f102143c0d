"""Recording live readings to a CSV file that holds whole lines after a kill or a full disk."""

import contextlib
import csv
import fcntl
import itertools
import os
import stat
import time
from collections.abc import Sequence
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.readings import LABEL_COLUMNS, Readings
from radioloc.formats.csv_output import csv_row, csv_rows, unguarded

_SYNC_PERIOD_S = 1.0
_SEARCH_BYTES = 2**16
_ROWS_AT_ONCE = 20_000


class Recording:
    """Appends to a file, so that starting again never loses an earlier recording."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path, self._columns = path, columns
        self._header = csv_row(columns).encode()
        self._synced_s = time.monotonic()
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        try:
            self._is_on_disk = stat.S_ISREG(os.fstat(self._file).st_mode)
            self._size = self._resume() if self._is_on_disk else 0
        except BaseException:
            os.close(self._file)
            raise

    def write(self, readings: Readings) -> None:
        """Append a batch. Call it with empty ones too, so that the last reaches the disk."""
        data = csv_rows(readings, self._columns).encode(errors="replace") if len(readings) else b""
        data = self._header + data if data and not self._size else data
        try:
            unwritten = memoryview(data)
            while unwritten:
                unwritten = unwritten[os.write(self._file, unwritten) :]
            self._size += len(data)
            if self._is_on_disk and time.monotonic() - self._synced_s > _SYNC_PERIOD_S:
                os.fsync(self._file)
                self._synced_s = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._file, self._size)
            cause = f"cannot be written: {error.strerror}; it keeps what it had"
            raise InputError(cause, self._path) from error

    def earlier(self) -> Readings:
        """Read back exactly what the file holds, less any line that a power failure damaged."""
        if not self._size or not self._is_on_disk:
            return Readings(rss=[])
        parts = []
        with self._path.open(encoding="utf-8", errors="replace", newline="") as stream:
            # A power failure can leave a stretch of zeros in the place of lines.
            lines = (line for line in itertools.islice(stream, 1, None) if "\0" not in line)
            rows = filter(None, map(self._parsed, csv.reader(lines)))
            try:
                while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
                    columns = zip(self._columns, zip(*block, strict=True), strict=True)
                    parts.append(Readings(**dict(columns)))
            except csv.Error as error:
                raise InputError(f"is damaged ({error}); choose a new file", self._path) from error
        return Readings.concatenate(parts)

    def _parsed(self, cells: list[str]) -> list[str | float] | None:
        try:
            return [
                unguarded(cell) if name in LABEL_COLUMNS else float(cell or "nan")
                for name, cell in zip(self._columns, cells, strict=True)
            ]
        except ValueError:
            return None

    def close(self) -> None:
        """Put the rest on disk."""
        try:
            if self._is_on_disk:
                os.fsync(self._file)
        finally:
            os.close(self._file)

    def _resume(self) -> int:
        """Check what the file holds, and cut off a last line that a power failure left partial."""
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise InputError("another recording is writing to it", self._path) from error
        if not self._header.startswith(os.pread(self._file, len(self._header), 0)):
            raise InputError(
                "holds something other than these columns; choose a new file", self._path
            )
        end = os.fstat(self._file).st_size
        while end:
            start = max(0, end - _SEARCH_BYTES)
            line_end = os.pread(self._file, end - start, start).rfind(b"\n")
            end = start + line_end + 1
            if line_end >= 0:
                break
        os.ftruncate(self._file, end)
        return end
