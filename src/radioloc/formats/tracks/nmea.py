"""NMEA 0183 logs: the RMC, GGA and ZDA sentences of any satellite system."""

import functools
import logging
import math
import operator
import re
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.text import MIB, read_bytes, read_utf8
from radioloc.formats.delimited.dates import DAY_S
from radioloc.formats.delimited.times import past_midnight
from radioloc.formats.tracks.track import Track

MOST_BYTES = 512 * MIB
SENTENCE = r"\$([A-Z]{2}(RMC|GGA|ZDA),[-+.,0-9A-Za-z]{0,120})(?:\*([0-9A-Fa-f]{2}))?"

_log = logging.getLogger(__name__)
_Fix = tuple[float, float, float, float, float]  # time of day, midnight, lat, lon, alt


def read_nmea(path: str | Path) -> Track:
    """Read the fixes. With no RMC or ZDA to give the date, times count from midnight."""
    sentence = re.compile(SENTENCE.encode())
    content = read_bytes(path, MOST_BYTES)  # as bytes, since receivers mix in binary messages
    if not sentence.search(content):
        content = read_utf8(path, MOST_BYTES)
    fixes: list[_Fix] = []
    damaged = unlocked = 0
    for found in sentence.finditer(content):
        try:
            if found[3] and int(found[3], 16) != functools.reduce(operator.xor, found[1]):
                raise ValueError("wrong checksum")
            fix = _PARSERS[found[2]](found[1].decode().split(","))
        except (ValueError, IndexError, OverflowError):
            damaged += 1
            continue
        unlocked += fix is None
        fixes += [fix] if fix else []
    if not fixes:
        cause = f"has no fix: {unlocked} sentences have no lock and {damaged} are damaged"
        raise InputError(cause, path)
    if damaged or unlocked:
        _log.warning(
            "%s: skipped %d damaged sentences and %d with no lock", path, damaged, unlocked
        )
    clock_s, midnight_s, lat, lon, alt = np.array(fixes).T
    rows = np.flatnonzero(np.isfinite(lat))
    rows = rows[np.argsort(np.isnan(alt[rows]), kind="stable")]  # of two at one time, GGA wins
    columns = {"lat": lat[rows], "lon": lon[rows], "alt": alt[rows]}
    return Track.of(_dated(clock_s, midnight_s)[rows], columns, str(path))


def _dated(clock_s: Floats, midnight_s: Floats) -> Floats:
    """Give each sentence the date that puts it nearest in time to the last dated one."""
    dated = np.flatnonzero(np.isfinite(midnight_s))
    if len(dated) == 0:
        return past_midnight(clock_s)
    last = dated[np.maximum(np.searchsorted(dated, np.arange(len(clock_s)), "right") - 1, 0)]
    return midnight_s[last] + DAY_S * np.rint((clock_s[last] - clock_s) / DAY_S) + clock_s


def _rmc(fields: list[str]) -> _Fix | None:
    if fields[2] != "A":
        return None
    day, month, year = (int(fields[9][at : at + 2]) for at in (0, 2, 4))
    midnight_s = _midnight_s(year + (2000 if year < 80 else 1900), month, day)
    return _clock_s(fields[1]), midnight_s, _degrees(*fields[3:5]), _degrees(*fields[5:7]), math.nan


def _gga(fields: list[str]) -> _Fix | None:
    if fields[6] in ("", "0"):
        return None
    alt_m = float(fields[9] or "nan")
    return _clock_s(fields[1]), math.nan, _degrees(*fields[2:4]), _degrees(*fields[4:6]), alt_m


def _zda(fields: list[str]) -> _Fix | None:
    if not fields[4]:
        return None
    midnight_s = _midnight_s(int(fields[4]), int(fields[3]), int(fields[2]))
    return _clock_s(fields[1]), midnight_s, math.nan, math.nan, math.nan


_PARSERS = {b"RMC": _rmc, b"GGA": _gga, b"ZDA": _zda}


def _midnight_s(year: int, month: int, day: int) -> float:
    return datetime(year, month, day, tzinfo=timezone.utc).timestamp()


def _clock_s(text: str) -> float:
    return 3600 * int(text[:2]) + 60 * int(text[2:4]) + float(text[4:])


def _degrees(text: str, hemisphere: str) -> float:
    degrees, minutes = divmod(float(text), 100)
    return (degrees + minutes / 60) * (1, 1, -1, -1)[("N", "E", "S", "W").index(hemisphere)]
