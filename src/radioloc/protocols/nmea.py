"""NMEA 0183 from a receiver or its log: the RMC, GGA and ZDA sentences of any satellite system."""

import calendar
import re
from collections import Counter
from collections.abc import Iterator
from math import nan
from typing import Any, NamedTuple

import pynmea2

SENTENCE = r"\$[A-Z]{2}(?:RMC|GGA|ZDA),[-+.,0-9A-Za-z]{0,120}(?:\*[0-9A-Fa-f]{2})?"
DAMAGED, NO_LOCK = "damaged sentences", "sentences with no lock"

_FEWEST_FIELDS = {"RMC": 9, "GGA": 9, "ZDA": 4}
_SENTENCE = re.compile(SENTENCE.encode())


class Fix(NamedTuple):
    """What one sentence says. NaN is unknown: GGA has no date, and ZDA no position."""

    time_of_day_s: float
    midnight_s: float = nan  # the Unix time at which that day began
    lat: float = nan
    lon: float = nan
    alt: float = nan
    hdop: float = nan


def fixes(data: bytes, troubles: Counter[str]) -> Iterator[Fix]:
    """Parse the sentences in whole lines of bytes, among which binary messages may be mixed."""
    for found in _SENTENCE.finditer(data):
        try:
            fix = _fix(pynmea2.parse(found[0].decode()))
        except (ValueError, TypeError, AttributeError, OverflowError):  # bad fields stay as text
            troubles[DAMAGED] += 1
            continue
        if fix is None:
            troubles[NO_LOCK] += 1
        else:
            yield fix


def _fix(sentence: Any) -> Fix | None:
    kind = sentence.sentence_type
    if len(sentence.data) < _FEWEST_FIELDS[kind]:
        raise ValueError("cut short")
    if kind == "ZDA":
        return Fix(_time_of_day_s(sentence), _midnight_s(sentence)) if sentence.year else None
    if not (sentence.status == "A" if kind == "RMC" else sentence.gps_qual):
        return None
    if not (sentence.lat and sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")):
        raise ValueError("a position with no hemisphere, which the library would take for 0")
    place = sentence.latitude, sentence.longitude
    if kind == "RMC":
        return Fix(_time_of_day_s(sentence), _midnight_s(sentence), *place)
    alt_m = nan if sentence.altitude is None else float(sentence.altitude)
    return Fix(_time_of_day_s(sentence), nan, *place, alt_m, float(sentence.horizontal_dil or nan))


def _time_of_day_s(sentence: Any) -> float:
    clock = sentence.timestamp
    return 3600 * clock.hour + 60 * clock.minute + clock.second + round(clock.microsecond / 1e6, 4)


def _midnight_s(sentence: Any) -> float:
    return calendar.timegm(sentence.datestamp.timetuple())
