"""Which column holds the time, and in which unit."""

import re
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.formats.explanation import mention, record, warn
from radioloc.formats.table import Table
from radioloc.formats.tables import times
from radioloc.formats.tables.column import Column
from radioloc.formats.tables.dates import DAY_S, days_since_1970, is_dated, unix_time_s
from radioloc.formats.tables.headings import UNITS, converted

_FRACTIONS_S = {"nanosec": 1e-9, "nsec": 1e-9, "nsecs": 1e-9, "usec": 1e-6, "time usec": 1e-6}
_ANY_TIME = re.compile(r"time|stamp|date|\b(utc|epoch|seen|ts|when)\b|\bat$")
_UNIVERSAL = re.compile(r"utc|gmt|gps|gnss|unix|epoch")
_UNITS_BY_HEADING = {"millis": "ms", "micros": "us"}
_FLAG, _UNIT_FLAG = "--column time=HEADING", "--column time_s=HEADING"
_CALENDAR = "year+month+day+hour+minute+second"
_SAMPLE_ROWS = 5000
_MOST_CANDIDATES = 8


class _Clock(NamedTuple):
    column: Column
    times_s: Floats
    guessed_unit: str = ""

    @property
    def stamps(self) -> int:
        """How many distinct times its first rows have."""
        known_s = self.times_s[np.isfinite(self.times_s)][:_SAMPLE_ROWS]
        return len(np.unique(known_s))


def read_clocks(table: Table, date_order: str) -> list[Floats]:
    """Return the best column's times, then those on any clock of the other kind.

    One kind has dates. The other counts from a boot or a start.
    """
    header = table.header
    if header.is_settled("time") and not table.has("time"):
        return []
    groups = [[header.index("time")]] if header.is_settled("time") else header.candidates("time")
    listed = [table.columns[at] for group in groups for at in group][:_MOST_CANDIDATES]
    clocks = [_read(table, column, date_order) for column in listed]
    if not header.is_settled("time"):
        clocks += _by_values(table, listed, date_order)
    if not clocks:
        header.choose("time", [])
        return []
    best, *others = _ranked(clocks) if len(clocks) > 1 else clocks
    if not header.is_settled("time"):
        header.settle("time", [best.column.index])
    if best.column is not clocks[0].column:
        finding = f"taking {best.column.heading.text!r} as time, and not"
        mention(table.path, "time", f"{finding} {clocks[0].column.heading.text!r}", _FLAG)
    if best.guessed_unit:
        unit = {"ms": "milliseconds", "us": "microseconds"}[best.guessed_unit]
        finding = f"taking {best.column.heading.text!r} to count {unit} since boot"
        warn(table.path, "time", finding, _UNIT_FLAG)
    others = [each for each in others if is_dated(each.times_s) != is_dated(best.times_s)]
    return [_once_set(best.times_s, table), *(each.times_s for each in others if each.stamps > 1)]


def _by_values(table: Table, listed: list[Column], date_order: str) -> list[_Clock]:
    """Find dates under headings such as `created_at`, and in a GPS week with its milliseconds."""
    likely = [
        column
        for column in table.unused()
        if column not in listed and _ANY_TIME.search(column.heading.words)
    ]
    if not likely and not listed:
        likely = [column for column in table.unused()[:50] if _holds_full_dates(column)]
    clocks = [_read(table, column, date_order) for column in likely[:_MOST_CANDIDATES]]
    clocks.sort(key=lambda clock: -clock.stamps)
    if table.header.places_of("GWk+GMS"):
        week, milliseconds = (table.columns[at] for at in table.header.places_of("GWk+GMS"))
        clocks.append(
            _Clock(milliseconds, unix_time_s(week.numbers(), milliseconds.numbers() / 1e3))
        )
    if parts := [table.columns[at] for at in table.header.places_of(_CALENDAR)]:
        *date, hour, minute, second = (part.numbers() for part in parts)
        clocks.append(_Clock(parts[-1], _midnight_s(*date) + 3600 * hour + 60 * minute + second))
    return [clock for clock in clocks if is_dated(clock.times_s)]


def _holds_full_dates(column: Column) -> bool:
    return bool(column.sample) and ":" in column.sample[0] and column.holds_dates


def _ranked(clocks: list[_Clock]) -> list[_Clock]:
    """Prefer a column that is filled, then one that changes, then one with dates."""
    filled = [np.count_nonzero(np.isfinite(clock.times_s)) for clock in clocks]
    stamps = [clock.stamps for clock in clocks]

    def merit(at: int) -> tuple[bool, bool, bool, bool]:
        is_fine = stamps[at] > max(stamps) / 20 and (stamps[at] > 1 or max(stamps) == 1)
        is_real = is_dated(clocks[at].times_s)
        is_local = any(_is_local(clocks[at], other) for other in clocks)
        return bool(filled[at] >= 0.7 * max(filled)), is_fine, is_real, not is_local

    best, *others = (clocks[at] for at in sorted(range(len(clocks)), key=merit, reverse=True))
    for other in others:
        best = _refined(best, other)
    return [best, *others]


def _is_local(clock: _Clock, other: _Clock) -> bool:
    """Tell whether a clock stands whole hours from one whose heading says that it is UTC."""
    is_universal = [
        bool(_UNIVERSAL.search(each.column.heading.whole_key)) for each in (clock, other)
    ]
    apart_s = (clock.times_s - other.times_s)[:_SAMPLE_ROWS]
    apart_s = np.abs(apart_s[np.isfinite(apart_s)])
    if is_universal != [False, True] or not len(apart_s):
        return False
    return bool(1700 < np.median(apart_s) < 15 * 3600 and (np.median(apart_s) + 30) % 900 < 60)


def _refined(dated: _Clock, other: _Clock) -> _Clock:
    """Where a clock with no dates keeps step, it fills the gaps and gives the fractions."""
    if not is_dated(dated.times_s) or is_dated(other.times_s):
        return dated
    is_set = dated.times_s > 1e8
    apart_s = (dated.times_s - other.times_s)[is_set & np.isfinite(other.times_s)]
    if not len(apart_s) or np.ptp(apart_s) > 2:
        return dated
    is_kept = is_set & (other.stamps < 2 * dated.stamps)
    return dated._replace(times_s=np.where(is_kept, dated.times_s, other.times_s + apart_s.max()))


def _read(table: Table, column: Column, date_order: str) -> _Clock:
    is_chosen = table.header.is_settled("time")
    unit = table.header.unit("time") if is_chosen else column.heading.unit
    unit = unit or _UNITS_BY_HEADING.get(column.heading.key, "")
    if unit and unit not in UNITS["time"]:
        return _Clock(column, np.full(len(table), np.nan))
    if column.heading.key == "date" and len(column.sample[0] if column.sample else "") == 8:
        return _Clock(column, column.dates(date_order, table.path))
    times_s = column.times(unit, date_order, table.path)
    if column.holds_dates:
        return _Clock(column, _with_date(times_s, column, table, date_order))
    if not unit and _is_hhmmss(times_s):
        mention(table.path, "time", f"taking {column.heading.text!r} as hhmmss", _UNIT_FLAG)
        of_day_s = times_s - 40 * (times_s // 100) - 2400 * (times_s // 10_000)
        return _Clock(column, _with_date(of_day_s, column, table, date_order))
    if not unit and (guess := _boot_unit(times_s, is_native=column.heading.key == "time")):
        return _Clock(column, converted(times_s, "time", guess), guess)
    if "sec" in column.heading.whole_key and not np.any(times_s % 1 > 0):
        for name, size_s in _FRACTIONS_S.items():
            if table.has(name) and table.column(name) is not column:
                return _Clock(column, times_s + table.numbers_or_nan(name) * size_s)
    return _Clock(column, times_s)


def _with_date(times_s: Floats, column: Column, table: Table, date_order: str) -> Floats:
    """Give times of day the date that stands in a column of its own, or count on past midnight."""
    if not np.fmax.reduce(times_s) <= 2 * DAY_S:
        return times_s
    own = set(column.heading.words.split())  # UTC TIME goes with UTC DATE, and not LOCAL DATE
    for other in sorted(table.columns, key=lambda each: not own & set(each.heading.words.split())):
        if other is not column and re.search(r"\b(date|datum|day)$", other.heading.words):
            dates_s = other.dates(date_order, table.path)
            dates_s = dates_s if is_dated(dates_s) else _from_ddmmyy(other.numbers())
            if is_dated(dates_s):
                record(table.path, "date", repr(other.heading.text))
                return dates_s // DAY_S * DAY_S + times_s
    return times.past_midnight(times_s)


def _is_hhmmss(values: Floats) -> bool:
    """Tell NMEA's times of day, which never count from 60 to 99, and so leap at each minute."""
    first = values[:_SAMPLE_ROWS]
    first = first[np.isfinite(first)]
    is_valid = (first >= 0) & (first < 240_000) & (first % 100 < 60) & (first // 100 % 100 < 60)
    return bool(
        is_valid.all()
        and len(np.unique(first % 100)) > 10
        and len(np.unique(first // 100)) > 1
        and np.median(np.diff(first)) < 20
        and first.min() > 100
    )


def _from_ddmmyy(dates: Floats) -> Floats:
    return _midnight_s(2000 + dates % 100, dates // 100 % 100, dates // 10_000)


def _midnight_s(year: Floats, month: Floats, day: Floats) -> Floats:
    year = np.where(year < 100, year + 2000, year)
    whole = (np.nan_to_num(part).clip(0, 3000).astype(int) for part in (year, month, day))
    return DAY_S * days_since_1970(*whole)


def _boot_unit(values: Floats, is_native: bool) -> str:
    """Tell a count of micro- or milliseconds by steps that would make no sense as seconds."""
    first = values[:_SAMPLE_ROWS]
    first = first[np.isfinite(first)]
    steps = np.diff(first)
    if (steps > 0).sum() < 5 or (steps < 0).mean() > 0.1 or (first % 1 > 0).any():
        return ""
    low, step, high = np.quantile(steps[steps > 0], [0.25, 0.5, 0.75])
    if step % 3600 == 0 or (step < 1e4 and (is_native or step < 100 or step % 60 == 0)):
        return ""
    if first.min() > 1e9:  # half an hour after boot, microseconds pass for the Unix time of today
        is_steady = high < 1.5 * low and abs(step / DAY_S - round(step / DAY_S)) > 0.002
        return "us" if is_steady and step >= 1e4 and np.ptp(first) > 365 * DAY_S / 4 else ""
    return "us" if step >= 1e5 or (step >= 1e4 and first.max() > 2e7) else "ms"


def _once_set(times_s: Floats, table: Table) -> Floats:
    """Forget the times that a logger wrote before its clock was set, such as those of 1970."""
    if not is_dated(times_s) or not np.fmin.reduce(times_s) < 1e9:
        return times_s
    is_unset = times_s < min(float(np.nanmedian(times_s)) - 5 * 365 * DAY_S, 1e9)
    if is_unset.any():
        finding = f"{is_unset.sum()} rows are dated before the clock was set, and get no time"
        warn(table.path, "time", finding)
    return np.where(is_unset, np.nan, times_s)
