"""Playing a log back as the stream that it once was."""

from pathlib import Path

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.formats.logs import LogSettings, read_log
from radioloc.jobs.inputs import File, path_of

_FASTEST_HZ = 10_000  # subscribers are best-effort, and cannot ask for a pause
_LONGEST_PAUSE_S = 10.0
_LONGEST_BATCH_S = 3_600.0
_MOST_IN_A_BATCH = 500
_UNTIMED_PERIOD_S = 0.1


class Replay:
    """Hands out a log's readings as they fall due. A speed of 0 is the fastest."""

    def __init__(self, log: File, settings: LogSettings, speed: float) -> None:
        self.readings = _playable(path_of(log), settings)
        self._due_s = _schedule_s(self.readings.time, speed)
        self.played = 0

    def __len__(self) -> int:
        return len(self.readings)

    def skip(self, count: int) -> float:
        """Pass over the first readings, and return the time that they would have taken."""
        self.played = min(count, len(self))
        return float(self._due_s[self.played - 1]) if self.played else 0.0

    def take(self, elapsed_s: float) -> tuple[Readings, float]:
        """Return the next batch, and the log's time. Some readings must be left."""
        times_s, first = self.readings.time, self.played
        self.played = min(
            int(np.searchsorted(self._due_s, elapsed_s, side="right")),
            int(np.searchsorted(times_s, times_s[first] + _LONGEST_BATCH_S)),
            first + _MOST_IN_A_BATCH,
        )
        next_s = times_s[min(self.played, len(self) - 1)]  # the clock never outruns the readings
        log_time_s = min(np.interp(elapsed_s, self._due_s, times_s), next_s)
        return self.readings[first : self.played], float(log_time_s)


def _playable(path: Path, settings: LogSettings) -> Readings:
    readings = read_log(path, settings)
    if not len(readings):
        raise InputError("holds no readings", path)
    if not readings.has("emitter"):
        readings = readings.replace(emitter=path.stem)
    rows, is_timed = np.arange(len(readings)), np.isfinite(readings.time)
    if not is_timed.any():
        return readings.replace(time=_UNTIMED_PERIOD_S * (rows + 1))
    times_s = np.interp(rows, rows[is_timed], readings.time[is_timed])
    return readings.replace(time=times_s).in_time_order()


def _schedule_s(times_s: Floats, speed: float) -> Floats:
    """Return when each reading is due, in seconds from the start."""
    pauses_s = np.diff(times_s, prepend=times_s[0]) / (speed or np.inf)
    due_s = np.cumsum(np.minimum(pauses_s, _LONGEST_PAUSE_S))
    soonest_s = np.arange(len(times_s)) / _FASTEST_HZ
    return np.maximum.accumulate(due_s - soonest_s) + soonest_s
