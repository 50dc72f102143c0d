"""The CSV of `rtl_power`, which `hackrf_sweep` and `soapy_power` also write.

A row is one hop of a sweep: date, time, lowest Hz, highest Hz, Hz a bin, samples, then the bins
in uncalibrated dB.
"""

import io
import itertools
import logging
import math
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.text import MIB, read_utf8
from radioloc.formats.tables.arrays import texts_of
from radioloc.formats.tables.dates import parse_dates
from radioloc.formats.tables.times import resolved
from radioloc.protocols.iq.settings import SdrSettings

_log = logging.getLogger(__name__)
MOST_BYTES = 512 * MIB
MOST_LINE_BYTES = 32 * MIB  # rtl_power has at most 2**21 bins
BAD_ROWS = "rows that are cut short or hold no numbers"
PART_SWEEPS = "sweeps that lack part of a channel"
_ROW_START = re.compile(r"\W*\d{1,4}[-./ ]\w+[-./ ]\d{1,4}\W*?([,;\t|])\W*\d\d?:\d\d")
_ZONE = re.compile(rb":[\d.]+ ?(?:Z|UTC|GMT|[-+]\d)")
_SPARE_BINS = 3  # cropping leaves the count of bins a little off


class _Hop(NamedTuple):
    stamp: str
    low_hz: float
    high_hz: float
    step_hz: float
    powers: Floats


def is_rtl_power(opening: str) -> bool:
    """Tell whether an early line has as many bins as its frequencies promise."""
    lines = [line for line in opening.splitlines(keepends=True) if line.strip()][:6]
    return any(_hop(line, is_whole=line.endswith(("\n", "\r"))) for line in lines)


def read_rtl_power(
    path: str | Path, settings: SdrSettings, troubles: Counter[str], encoding: str = ""
) -> Readings:
    """Give the power in each channel at each sweep or, with no channel named, in each hop."""
    text = io.TextIOWrapper(io.BytesIO(read_utf8(path, MOST_BYTES, encoding)), encoding="utf-8")
    hops = _hops(text, troubles)
    rows = list(_channels(hops, settings, troubles) if settings.frequency_hz else _whole_hops(hops))
    if not rows:
        cause = "no bin lies at frequency_hz" if settings.frequency_hz else "no row can be read"
        raise InputError(cause, path)
    if not settings.frequency_hz:
        _log.info("%s: each reading is a whole hop's power; --frequency-hz picks a channel", path)
    stamps, frequencies_hz, powers = zip(*rows, strict=True)
    return Readings(
        time=_local_times_s(stamps, path),
        rss=np.round(10 * np.log10(powers), 2),
        emitter=list(map(settings.emitter, frequencies_hz)),
        frequency=frequencies_hz,
    )


def _hop(line: str, is_whole: bool = True) -> _Hop | None:
    if len(line) > MOST_LINE_BYTES or not (start := _ROW_START.match(line)):
        return None
    line = re.sub(r"[-+]?1\.#\w+", "nan", line.replace('"', ""))  # Windows' way to print infinity
    cells = (line if start[1] == "," else line.replace(",", ".")).split(start[1])
    try:
        low_hz, high_hz, step_hz, _, *levels = map(
            float, filter(str.strip, cells[2 : None if is_whole else -1])
        )
    except ValueError:
        return None
    if not (0 <= low_hz < high_hz < 1e12 and 1e-3 < step_hz < 1e12 and levels):
        return None
    expected = round((high_hz - low_hz) / step_hz)
    if len(levels) > expected + _SPARE_BINS or (is_whole and len(levels) < expected):
        return None
    if len(levels) > expected:  # rtl_power prints its last bin twice
        levels.pop()
    with np.errstate(over="ignore"):
        powers = np.nan_to_num(10 ** (np.array(levels) / 10), posinf=0)
    return _Hop(f"{cells[0].strip()} {cells[1].strip()}", low_hz, high_hz, step_hz, powers)


def _hops(lines: Iterable[str], troubles: Counter[str]) -> Iterator[_Hop]:
    for line in lines:
        if (hop := _hop(line)) and 0 < hop.powers.sum() < math.inf:
            yield hop
        else:
            troubles[BAD_ROWS] += bool(re.match(r"\W*\d", line))


def _whole_hops(hops: Iterable[_Hop]) -> Iterator[tuple[str, float, float]]:
    for hop in hops:
        yield hop.stamp, (hop.low_hz + hop.high_hz) / 2, float(hop.powers.sum())


def _channels(
    hops: Iterable[_Hop], settings: SdrSettings, troubles: Counter[str]
) -> Iterator[tuple[str, float, float]]:
    """Give each channel's power in each sweep that covers as much of it as most sweeps do."""
    parts = []
    for sweep in _sweeps(hops):
        for hz in dict.fromkeys(settings.frequency_hz):
            powers = [_channel_power(hop, hz, settings.bandwidth_hz) for hop in sweep]
            if hop_count := np.count_nonzero(powers):
                parts.append((sweep[0].stamp, hz, sum(powers), hop_count))
    tally = Counter((hz, hop_count) for _, hz, _, hop_count in parts)
    usual = dict(sorted(tally, key=lambda each: (tally[each], each)))
    whole = [part for part in parts if part[3] >= usual[part[1]]]
    troubles[PART_SWEEPS] += len(parts) - len(whole)
    for stamp, same_time in itertools.groupby(whole, key=lambda part: part[0]):
        repeats = defaultdict(list)  # a fast sweeper may repeat a time
        for _, hz, power, _ in same_time:
            repeats[hz].append(power)
        yield from ((stamp, hz, sum(each) / len(each)) for hz, each in repeats.items())


def _sweeps(hops: Iterable[_Hop]) -> Iterator[list[_Hop]]:
    """Group hops by their frequencies, since hackrf_sweep gives each its own time."""
    sweep: dict[float, _Hop] = {}
    lowest_hz = math.inf
    for hop in hops:
        lowest_hz = min(lowest_hz, hop.low_hz)
        if sweep and (hop.low_hz in sweep or hop.low_hz == lowest_hz):
            yield list(sweep.values())
            sweep = {}
        sweep[hop.low_hz] = hop
    if sweep:
        yield list(sweep.values())


def _channel_power(hop: _Hop, frequency_hz: float, bandwidth_hz: float) -> float:
    """Sum the bins whose centres lie in the channel, or take the nearest if it is narrower."""
    from_centre_hz = hop.low_hz + hop.step_hz * np.arange(len(hop.powers)) - frequency_hz
    half_hz = max(bandwidth_hz, hop.step_hz) / 2
    return float(hop.powers[(from_centre_hz >= -half_hz) & (from_centre_hz < half_hz)].sum())


def _local_times_s(stamps: tuple[str, ...], path: str | Path) -> Floats:
    """rtl_power writes local time, which is taken to be this computer's."""
    distinct = [stamp.encode() for stamp in dict.fromkeys(stamps)]
    as_utc_s = resolved(parse_dates(texts_of(dict.fromkeys(stamps))), "auto", path)
    times_s = {}
    for stamp, utc_s in zip(distinct, as_utc_s.tolist(), strict=True):
        if math.isnan(utc_s):
            raise InputError(f"{stamp.decode()!r} is no date and time", path)
        local_s = time.mktime((*time.gmtime(utc_s)[:8], -1)) + utc_s % 1
        times_s[stamp.decode()] = utc_s if _ZONE.search(stamp) else local_s
    return np.array([times_s[stamp] for stamp in stamps])
