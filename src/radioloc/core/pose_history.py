"""A robot's recent poses, interpolated to the time of each reading."""

import bisect
import math
from typing import Any

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings

_MOST_POSES = 10_000
_HOLD_S = 0.25  # how far from a pose it may stand in for the reading's own
_FAR_AHEAD_S = 5_000.0


class PoseHistory:
    """Recent values of some columns, in time order and in one frame."""

    def __init__(self, *columns: str) -> None:
        self.columns = columns
        self.frame = ""
        self.times_s: list[float] = []
        self.rows: list[tuple[float, ...]] = []
        self._odd_poses = 0

    def clear(self) -> None:
        """Forget every pose."""
        del self.times_s[:], self.rows[:]

    def add(self, time_s: float, frame: str, row: tuple[float, ...]) -> None:
        """Append a pose. One that does not follow on is refused, unless more like it come."""
        if oddity := self._oddity(time_s, frame):
            self._odd_poses += 1
            is_hiccup = frame == self.frame and abs(time_s - self.times_s[-1]) < 1.0
            if is_hiccup or self._odd_poses < 3:
                raise InputError(oddity)
            self.clear()  # a new clock, or a new frame for the caller to judge
        self._odd_poses, self.frame = 0, frame
        self.times_s.append(time_s)
        self.rows.append(row)
        if len(self.rows) > 2 * _MOST_POSES:
            del self.times_s[:_MOST_POSES], self.rows[:_MOST_POSES]

    def place(self, readings: Readings, longest_gap_s: float) -> Readings:
        """Return those of the readings that the poses cover, with their columns."""
        first = max(bisect.bisect_left(self.times_s, readings.time.min()) - 1, 0)
        last = bisect.bisect_right(self.times_s, readings.time.max()) + 1
        times_s, rows = np.array(self.times_s[first:last]), np.array(self.rows[first:last])
        after = np.searchsorted(times_s, readings.time)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(times_s) - 1)
        since_s, until_s = readings.time - times_s[before], times_s[after] - readings.time
        span_s = since_s + until_s
        is_between = (before < after) & (span_s <= longest_gap_s)
        share = np.where(is_between, since_s / np.maximum(span_s, 1e-12), until_s < since_s)
        columns = {}
        for name, values in zip(self.columns, rows.T, strict=True):
            step = values[after] - values[before]
            half_turn = {"yaw": math.pi, "lon": 180.0}.get(name)
            columns[name] = _wrapped(values[before] + share * _wrapped(step, half_turn), half_turn)
        is_near = np.minimum(np.abs(since_s), np.abs(until_s)) <= _HOLD_S
        return readings.replace(**columns)[is_between | is_near]

    def _oddity(self, time_s: float, frame: str) -> str:
        if not self.times_s:
            return ""
        if frame != self.frame:
            return f"wrong frame {frame!r}, not {self.frame!r}"
        step_s = time_s - self.times_s[-1]
        if step_s <= 0:
            return "a late or repeated stamp"
        return "a stamp far ahead" if step_s > _FAR_AHEAD_S else ""


def _wrapped(values: Any, half_turn: float | None) -> Any:
    return values if half_turn is None else (values + half_turn) % (2 * half_turn) - half_turn
