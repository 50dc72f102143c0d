"""A track, and joining readings to it by time."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.formats.delimited.dates import DAY_S
from radioloc.formats.validity import has_no_lock

POSITION_COLUMNS = ("x", "y", "z", "lat", "lon", "alt")

_log = logging.getLogger(__name__)
_USUAL_GAP_S, _USUAL_GAP_STEPS = 60.0, 30  # GPS units log seldom while nothing changes
_HOLD_S = 0.25  # how far from a fix it may stand in for the reading's own
_HALF_TURNS = {"yaw": np.pi, "lon": 180.0}
_FARTHEST_M = 1e8


@dataclass(frozen=True, eq=False)
class Track:
    """Columns of `Readings`, at rising times. `source` names it in messages."""

    times_s: Floats
    columns: dict[str, Floats]
    source: str
    recording_lag_s: Floats | None = None  # in a bag: when each pose was recorded, less its stamp

    @classmethod
    def of(
        cls,
        times_s: Floats,
        columns: dict[str, Floats],
        source: str,
        recorded_s: Floats | None = None,
    ) -> "Track":
        """Sort the fixes, and leave out repeats and those with no time, position or lock."""
        if "lat" in columns:
            lat, lon = columns["lat"], columns["lon"]
            is_sound = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ~has_no_lock(lat, lon)
        else:
            is_sound = np.hypot(columns["x"], columns["y"]) < _FARTHEST_M
        rows = np.flatnonzero(is_sound & np.isfinite(times_s))
        if len(rows) == 0:
            raise InputError("has no point with both a time and a position", source)
        if skipped := len(times_s) - len(rows):
            _log.warning("%s: skipped %d points with no time, position or lock", source, skipped)
        rows = rows[np.unique(times_s[rows], return_index=True)[1]]
        kept = {name: all_[rows] for name, all_ in columns.items() if np.isfinite(all_[rows]).any()}
        lag_s = None if recorded_s is None else (recorded_s - times_s)[rows]
        return cls(times_s[rows], kept, source, lag_s)

    def on_recorder_clock(self) -> "Track":
        """Return the track timed by when a bag recorded each pose, rather than by its stamp."""
        lag_s = 0.0 if self.recording_lag_s is None else self.recording_lag_s
        return Track.of(self.times_s + lag_s, self.columns, self.source)

    def covers(self, times_s: Floats, longest_gap_s: float | None) -> Bools:
        """Tell which times lie at a fix, or between two that are close enough in time."""
        if longest_gap_s is None:
            step_s = float(np.median(np.diff(self.times_s))) if len(self.times_s) > 1 else 0.0
            longest_gap_s = max(_USUAL_GAP_S, _USUAL_GAP_STEPS * step_s)
        padded_s = np.concatenate([[-np.inf], self.times_s, [np.inf]])
        after = np.searchsorted(self.times_s, times_s) + 1
        since_s, until_s = times_s - padded_s[after - 1], padded_s[after] - times_s
        return (since_s + until_s <= longest_gap_s) | (np.minimum(since_s, until_s) <= _HOLD_S)

    def at(self, times_s: Floats) -> dict[str, Floats]:
        """Interpolate every column, angles the short way round."""
        columns = {}
        for name, values in self.columns.items():
            is_known, half_turn = np.isfinite(values), _HALF_TURNS.get(name)
            known = values[is_known]
            known = np.unwrap(known, period=2 * half_turn) if half_turn else known
            between = np.interp(times_s, self.times_s[is_known], known)
            turns = np.rint(between / (2 * half_turn)) * 2 * half_turn if half_turn else 0
            columns[name] = between - turns
        return columns


def joined(
    readings: Readings, track: Track, path: str | Path, longest_gap_s: float | None = None
) -> Readings:
    """Give readings the track's position at their time, dropping aloud those it does not cover."""
    if not np.isfinite(readings.time).any():
        raise InputError(f"has no times by which to join it to {track.source}", path)
    candidates = [track, *_on_other_clocks(track, readings.time)]
    coverage = [candidate.covers(readings.time, longest_gap_s) for candidate in candidates]
    best = int(np.argmax([is_covered.sum() for is_covered in coverage]))
    is_covered = coverage[best]
    if not is_covered.any():
        raise InputError(_why_apart(readings.time, track), path)
    if not is_covered.all():
        _log.warning(
            "%s: skipped %d of %d readings that lie outside %s (%s) or in a gap of it",
            *(path, (~is_covered).sum(), len(readings), track.source, _span(track.times_s)),
        )
    covered = readings[is_covered].replace(**dict.fromkeys(POSITION_COLUMNS))
    columns = candidates[best].at(covered.time)
    if np.isfinite(covered.yaw).any():  # an antenna's own heading beats its vehicle's
        columns.pop("yaw", None)
    return covered.replace(**columns)


def _on_other_clocks(track: Track, times_s: Floats) -> list[Track]:
    """Where one side has dates and the other only times of day, lend the date."""
    others = []
    if track.recording_lag_s is not None and abs(np.median(track.recording_lag_s)) > 1:
        others.append(track.on_recorder_clock())
    first_s = float(np.nanmin(times_s))
    if track.recording_lag_s is None and (first_s < 2 * DAY_S) != (track.times_s[0] < 2 * DAY_S):
        days = np.rint((first_s - track.times_s[0]) / DAY_S)
        others.append(replace(track, times_s=track.times_s + days * DAY_S))
    return others


def _why_apart(times_s: Floats, track: Track) -> str:
    first_s, last_s = float(np.nanmin(times_s)), float(np.nanmax(times_s))
    cause = f"its times ({_span(times_s)}) do not overlap {track.source} ({_span(track.times_s)})"
    if first_s <= track.times_s[-1] and last_s >= track.times_s[0]:
        return f"its times all fall in gaps of {track.source}; --track-gap-s allows longer ones"
    apart_s = (track.times_s[0] + track.times_s[-1] - first_s - last_s) / 2
    if 1 <= abs(zone_h := round(apart_s / 1800) / 2) <= 14:
        return f"{cause}; if it is in local time, try --clock-offset-s {zone_h * 3600:.0f}"
    return f"{cause}; --clock-offset-s {track.times_s[0] - first_s:.3f} starts them together"


def _span(times_s: Floats) -> str:
    ends_s = float(np.nanmin(times_s)), float(np.nanmax(times_s))
    if not 1e8 < ends_s[0] <= ends_s[1] < 1e11:
        return "{:.1f} to {:.1f} s".format(*ends_s)
    first, last = (datetime.fromtimestamp(end_s, timezone.utc) for end_s in ends_s)
    return f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC"
