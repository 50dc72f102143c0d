"""Checking sniffers' clocks against one another, by the frames that several of them heard."""

import logging

import numpy as np

from radioloc.core.readings import Readings

_log = logging.getLogger(__name__)
_TOLERANCE_S = 0.5
_FEWEST_FRAMES = 5


def clock_offsets_s(readings: Readings) -> dict[tuple[str, str], float]:
    """Measure how far each receiver's clock is ahead of an earlier-listed one's.

    A frame is known by its sender and sequence number. Numbers come round again, so an offset is
    given only where most of the shared frames agree on it.
    """
    readings = readings[np.isfinite(readings.sequence) & np.isfinite(readings.time)]
    frames = readings.emitter.codes.astype(np.int64) * 4096 + (readings.sequence % 4096).astype(int)
    heard = {}
    for name, rows in readings.receiver.groups():
        distinct, firsts = np.unique(frames[rows], return_index=True)
        heard[name] = distinct, readings.time[rows[firsts]]
    offsets_s = {}
    for number, (name, (own_frames, own_s)) in enumerate(heard.items()):
        for other, (other_frames, other_s) in list(heard.items())[:number]:
            _, own, others = np.intersect1d(own_frames, other_frames, True, return_indices=True)
            gaps_s = own_s[own] - other_s[others]
            if len(gaps_s) >= _FEWEST_FRAMES:
                offset_s = float(np.median(gaps_s))
                if np.median(np.abs(gaps_s - offset_s)) < 1 + 0.01 * min(abs(offset_s), 500):
                    offsets_s[name, other] = offset_s
                    break
    return offsets_s


def warn_of_clocks(readings: Readings, must_overlap: bool) -> None:
    """Warn of receivers whose clocks disagree, or which never listened at the same time."""
    offsets_s = clock_offsets_s(readings)
    for (name, other), offset_s in offsets_s.items():
        if abs(offset_s) > _TOLERANCE_S:
            way = "ahead of" if offset_s > 0 else "behind"
            _log.warning(
                "clocks disagree: %r is %.1f s %s %r, by the frames that both heard",
                name,
                abs(offset_s),
                way,
                other,
            )
    spans_s = {
        name: (readings.time[rows].min(), readings.time[rows].max())
        for name, rows in readings.receiver.groups()
    }
    if not must_overlap or len(spans_s) < 2:
        return
    compared = {name for pair in offsets_s for name in pair}
    for name, (first_s, last_s) in spans_s.items():
        gap_s = min(
            max(first_s - end_s, start_s - last_s)
            for other, (start_s, end_s) in spans_s.items()
            if other != name
        )
        if gap_s > 60 and name not in compared:
            _log.warning(
                "clocks may disagree: the readings of %r are %.0f s from any other receiver's",
                name,
                gap_s,
            )
