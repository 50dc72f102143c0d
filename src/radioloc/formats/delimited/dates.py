"""Dates and times of day in cells.

A column has few shapes, such as `0000-00-00 00:00`. Each shape is matched once, and then its
digits are read in all its rows together.
"""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.formats.delimited.cells import Bytes, Cells
from radioloc.formats.delimited.names import distinct_rows, whole_words

DAY_S = 86_400

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES_H |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
_NAMED_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*"
_DAY, _YEAR, _GAP = r"(?P<day>00?)(?:st|nd|rd|th)?", r"(?P<year>0000|00)", r"[-/.,_ ]+"
_CLOCK = (
    r"(?P<hour>00?)(?P<colon>[-:._]?)(?P<minute>00)"
    r"(?:(?P=colon)(?P<second>00)(?:[.,:](?P<fraction>0{1,9})0*)?)?"
    rf" *(?:(?P<half>[ap])\.?m\.?)? *(?P<zone>{'|'.join(_ZONES_H)})?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>00?):?(?P<zone_minute>00)?(?: utc)?)?"
)
_DATES = [
    r"(?P<year>0000)[-/.:_] ?(?P<month>00?)[-/.:_] ?(?P<day>00?)\.?",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<year>0000){_GAP}{_NAMED_MONTH}{_GAP}{_DAY}",
    rf"{_DAY}{_GAP}{_NAMED_MONTH}{_GAP}{_YEAR}",
    rf"{_NAMED_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}",
    rf"(?P<day>00?)\. ?(?P<month>00?)\. ?{_YEAR}",
    rf"(?P<day>00?)(?P<either>[-/])(?P<month>00?)[-/]{_YEAR}",
]
_PATTERNS = [
    r"(?P<minute>00?):(?P<second>00)[.,](?P<fraction>0{1,9})",
    rf"(?=00?:){_CLOCK}",
    *(rf"{_WEEKDAY}{date}(?:(?:[-t_, ]*| at ){_CLOCK})?" for date in _DATES),
    rf"{_WEEKDAY}{_NAMED_MONTH} +{_DAY} {_CLOCK} (?P<year>0000)",
]


@dataclass(frozen=True)
class Dates:
    """Unix seconds, with 01/02/2024 read both ways. A bare time of day counts from midnight."""

    day_first_s: Floats
    month_first_s: Floats


def parse_dates(cells: Cells) -> Dates:
    """Parse each cell, or give NaN. A time with no zone is taken as UTC."""
    matrix = cells.matrix(whole_words(cells))
    digits = matrix - np.uint8(ord("0"))
    shapes = matrix - digits * (digits < 10)
    examples, codes = distinct_rows(shapes)
    seconds = np.full((2, len(cells)), np.nan)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    for example, rows in zip(examples, groups, strict=False):
        if match := _matched(shapes[example].tobytes().rstrip(b"\0")):
            seconds[:, rows] = _seconds(match, digits.take(rows, axis=0))
    return Dates(*seconds)


@cache
def _patterns() -> list[re.Pattern[str]]:
    return [re.compile(f"'?{pattern}") for pattern in _PATTERNS]


def _matched(shape: bytes) -> re.Match[str] | None:
    if b"00" not in shape:
        return None
    text = re.sub(rb"[\x80-\xff]", b" ", shape).decode().lower().rstrip()  # unbreakable spaces
    return next(filter(None, (pattern.fullmatch(text) for pattern in _patterns())), None)


def _seconds(match: re.Match[str], digits: Bytes) -> Floats:
    given = {name: text for name, text in match.groupdict().items() if text}

    def number(name: str) -> Ints:
        value = np.zeros(len(digits), np.int64)
        for place in range(*match.span(name)) if name in given else ():
            value = value * 10 + digits[:, place]
        return value

    hour, minute, second = number("hour"), number("minute"), number("second")
    is_valid = (hour <= 24) & (minute < 60) & (second <= 60)
    if "half" in given:
        hour = hour % 12 + 12 * (given["half"] == "p")
    zone_s = 3600 * number("zone_hour") + 60 * number("zone_minute")
    zone_s = zone_s * (-1 if given.get("sign") == "-" else 1)
    zone_s = zone_s + 3600 * _ZONES_H[given.get("zone", "utc")]
    clock_s = np.where(is_valid, 3600 * hour + 60 * minute + second - zone_s, np.nan)
    fraction_s = number("fraction") / 10.0 ** len(given.get("fraction", ""))
    if "year" not in given:
        return clock_s + fraction_s
    year, day, month = number("year"), number("day"), number("month")
    if len(given["year"]) == 2:
        year = year + np.where(year < 70, 2000, 1900)
    if "name" in given:
        month = month + _MONTHS.index(given["name"]) + 1
    days = _days_since_1970(year, month, day)
    if "either" in given:
        days = np.stack([days, _days_since_1970(year, day, month)])
    return days * DAY_S + clock_s + fraction_s


def _days_since_1970(year: Ints, month: Ints, day: Ints) -> Floats:
    months = (year - 1970) * 12 + month - 1
    earliest = months.min()
    starts = np.arange(earliest, months.max() + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    days = starts[months - earliest] + day - 1
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[months - earliest + 1])
    return np.where(exists, days, np.nan)
