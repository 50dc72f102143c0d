"""A table's rows as readings: the native CSV and everything like it."""

import logging
from collections.abc import Collection
from typing import Any

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import COLUMNS, LABEL_COLUMNS, Readings
from radioloc.formats.delimited.dates import DAY_S
from radioloc.formats.delimited.times import past_midnight
from radioloc.formats.table import Table
from radioloc.formats.validity import has_no_lock, is_placeholder

_log = logging.getLogger(__name__)
_FARTHEST_M = 1e8
_COORDINATE_RANGES = {"lat": (-90, 90), "lon": (-180, 360), "alt": (-_FARTHEST_M, _FARTHEST_M)}
_COORDINATE_RANGES |= dict.fromkeys("xyz", (-_FARTHEST_M, _FARTHEST_M))
_FRACTIONS_S = {"nanosec": 1e-9, "nsec": 1e-9, "nsecs": 1e-9, "usec": 1e-6}


class Skipped:
    """Collects the rows to leave out, and says how many for each reason."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._is_skipped = np.zeros(len(table), bool)
        self._reasons: list[str] = []

    def add(self, is_bad: Bools, reason: str) -> None:
        """Skip these rows; `reason` follows their count, as in "3 with no position"."""
        rows = np.flatnonzero(is_bad & ~self._is_skipped)
        if len(rows):
            where = f"{'first on ' * (len(rows) > 1)}{self._table.place(int(rows[0]))}"
            self._reasons.append(f"{len(rows)} {reason} ({where})")
            self._is_skipped[rows] = True

    @property
    def is_kept(self) -> Bools:
        """Tell which rows are left."""
        return ~self._is_skipped

    def applied(self, readings: Readings) -> Readings:
        """Return the rows that are left, or refuse the file if there are none."""
        count, reasons = int(self._is_skipped.sum()), "; ".join(self._reasons)
        path, empty_rows = self._table.path, self._table.empty_rows
        if count == len(readings):
            raise InputError(f"has no usable rows: {reasons}", path)
        if empty_rows:
            _log.info("%s: skipped %d empty row%s", path, empty_rows, "s" * (empty_rows > 1))
        if count:
            _log.warning("%s: skipped %d of %d rows: %s", path, count, len(readings), reasons)
        return readings[self.is_kept] if count else readings


def table_columns(table: Table, date_order: str, without: Collection[str] = ()) -> dict[str, Any]:
    """Parse every column that has a native meaning."""
    columns: dict[str, Any] = {}
    for name in COLUMNS:
        if name == "time" and table.has(name):
            columns[name] = table_times_s(table, date_order)
        elif name not in (*_COORDINATE_RANGES, *without) and table.has(name):
            columns[name] = (table.labels if name in LABEL_COLUMNS else table.numbers_or_nan)(name)
    if "frequency" in columns and not table.header.unit("frequency"):
        columns["frequency"] = _in_hertz(columns["frequency"], table)
    return columns | position_columns(table)


def position_columns(table: Table) -> dict[str, Floats]:
    """Parse `x, y, z` and `lat, lon, alt`, and refuse the first impossible coordinate."""
    for first, second in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        if table.has(first):
            table.header.index(second)
    columns = {name: table.numbers_or_nan(name) for name in _COORDINATE_RANGES if table.has(name)}
    for name, values in columns.items():
        low, high = _COORDINATE_RANGES[name]
        if (is_impossible := (values < low) | (values > high)).any():
            row, heading = int(is_impossible.argmax()), table.header.heading(name).text
            cause = f"{heading!r} is {table.cell(row, name)}, which is not from {low:g} to {high:g}"
            raise table.error(row, cause)
    if "lon" in columns:
        columns["lon"][columns["lon"] > 180] -= 360
    for height, other_height, plane in (("z", "alt", "x"), ("alt", "z", "lat")):
        is_alone = plane in columns and not {"x", "lat"} <= set(columns)
        if is_alone and other_height in columns and height not in columns:
            columns[height] = columns.pop(other_height)
    return columns


def valid_readings(table: Table, columns: dict[str, Any], skipped: Skipped) -> Readings:
    """Make readings of the columns, leaving out the rows that cannot be used."""
    readings = Readings(**columns)
    _skip_overlong(table, skipped)
    skipped.add(table.is_cut_short(), "cut short")
    skipped.add(np.isnan(readings.rss), "with no number for rss")
    skipped.add(is_placeholder(readings.rss), 'with a placeholder for "no reading" as rss')
    for name in set(readings.columns) - {"rss", *LABEL_COLUMNS}:
        if np.isnan(columns[name]).all():
            _refuse_unreadable(table, name)
    is_local = np.isfinite(readings.x) & np.isfinite(readings.y)
    is_geographic = np.isfinite(readings.lat) & np.isfinite(readings.lon)
    if is_local.any() or is_geographic.any():
        is_at_receiver = np.array([name != "" for name in readings.receiver.names])
        is_placed = is_local | is_geographic
        is_at_receiver[readings.receiver.codes[is_placed]] = False  # so it is one that moves
        skipped.add(~is_placed & ~is_at_receiver[readings.receiver.codes], "with no position")
        if not is_local.any():
            skipped.add(has_no_lock(readings.lat, readings.lon), "at 0, 0 (no GPS lock)")
    if np.isfinite(readings.time).any() and np.isnan(readings.time).any():
        skipped.add(np.isnan(readings.time) & ~table.is_blank("time"), "with an unreadable time")
    if readings.has("noise"):
        noise = np.where(is_placeholder(readings.noise), np.nan, readings.noise)
        readings = readings.replace(noise=noise)
    return skipped.applied(readings)


def _refuse_unreadable(table: Table, name: str) -> None:
    """Refuse a time or a position in which no cell could be read, since something is amiss."""
    if name in ("time", "x", "y", "lat", "lon") and table.has(name):
        texts = table.labels(name)
        has_digits = np.array([any(map(str.isdigit, text)) for text in texts.names])[texts.codes]
        if has_digits.any():
            row, heading = int(has_digits.argmax()), table.header.heading(name).text
            raise table.error(
                row,
                f"{table.cell(row, name)!r} cannot be read as {name}, nor can the rest of "
                f"{heading!r}; --column {name}= leaves that column out",
            )


def _skip_overlong(table: Table, skipped: Skipped) -> None:
    is_overlong = table.is_overlong()
    if is_overlong.mean() < 0.9:
        skipped.add(is_overlong, "with more cells than the header")
    elif table.layout.separator == ",":
        cause = "has more cells than the header; decimal commas need another separator, or quotes"
        raise table.error(int(is_overlong.argmax()), cause)
    else:
        _log.warning("%s: its rows are longer than its header; the surplus is ignored", table.path)


def table_times_s(table: Table, date_order: str) -> Floats:
    """Read the time, with any date or fraction that stands in a column of its own."""
    times_s, heading = table.times_or_nan("time", date_order), table.header.heading("time")
    for name, size_s in _FRACTIONS_S.items():
        is_whole_seconds = "sec" in heading.whole_key and not np.any(times_s % 1 > 0)
        if is_whole_seconds and table.has(name):
            return times_s + table.numbers_or_nan(name) * size_s
    is_known = np.isfinite(times_s)
    if not is_known.any() or times_s[is_known].max() > 2 * DAY_S:
        return times_s
    if ":" not in table.cell(int(is_known.argmax()), "time"):
        return times_s
    if table.has("date") and np.isfinite(dates_s := table.times_or_nan("date", date_order)).any():
        return dates_s // DAY_S * DAY_S + times_s
    return past_midnight(times_s)


def _in_hertz(frequency: Floats, table: Table) -> Floats:
    """Scanners write 2437 for MHz, and nobody locates a transmitter of 2437 Hz."""
    highest = np.max(frequency, initial=0, where=np.isfinite(frequency))
    if not 0 < highest < 1e5:
        return frequency
    unit, size_hz = ("MHz", 1e6) if highest >= 10 else ("GHz", 1e9)
    _log.info("%s: taking the frequency to be in %s", table.path, unit)
    return frequency * size_hz
