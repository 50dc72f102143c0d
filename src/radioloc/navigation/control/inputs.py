"""The navigator's three inputs: checked, placed by the odometry, and watched for silence."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.navigation.control.measurements import RangeScan, Sweep, VehicleState
from radioloc.navigation.control.odometry import Freshness, StateHistory

_MOST_READINGS = 200  # between plans; the rest would add nothing to their mean


@dataclass(frozen=True, kw_only=True)
class TimeoutSettings(Settings):
    """How long each input may be silent before the vehicle hovers."""

    odom_timeout_s: float = setting(0.3, "greatest age of odometry", unit="s", low=0.02, high=5)
    scan_timeout_s: float = setting(0.4, "greatest age of a scan", unit="s", low=0.02, high=5)
    rss_timeout_s: float = setting(
        0.6, "longest time without any message on rss", unit="s", low=0.02
    )


class Inputs:
    """Each `add` raises InputError for a message that it cannot use, which counts as silence."""

    def __init__(self, settings: TimeoutSettings) -> None:
        self.sweep: Sweep | None = None
        self._history = StateHistory()
        self._odometry = Freshness("odom", settings.odom_timeout_s)
        self._scan = Freshness("scan", settings.scan_timeout_s)
        self._rss = Freshness("rss", settings.rss_timeout_s)
        self._readings: deque[tuple[float, float]] = deque(maxlen=_MOST_READINGS)

    @property
    def state(self) -> VehicleState | None:
        """The newest state, however old."""
        return self._history.latest

    def has_odometry(self, now_s: float) -> bool:
        """Tell whether `state` is fresh."""
        return not self._odometry.is_stale(now_s)

    def silent(self, now_s: float) -> list[str]:
        """Name the inputs that are too old to fly by."""
        watched = (self._odometry, self._scan, self._rss)
        return [watch.name for watch in watched if watch.is_stale(now_s)]

    def add_state(self, now_s: float, state: VehicleState) -> str:
        """Take odometry. If it has begun anew, so that the map no longer holds, say how."""
        self._odometry.check(now_s, state.time_s)
        was_silent = not self.has_odometry(now_s)
        if cause := self._history.break_before(state, was_silent):
            if not was_silent:  # perhaps one bad message
                raise InputError(cause)
            self.forget()
        self._history.add(state)
        self._odometry.hear(now_s, state.time_s)
        return cause

    def add_scan(self, now_s: float, scan: RangeScan) -> None:
        """Take a scan."""
        self._scan.check(now_s, scan.time_s)
        if not scan.is_valid.any():
            raise InputError("no beam holds a range")
        if state := self._history.at(scan.time_s):
            self.sweep = Sweep.levelled(scan, state)
            self._scan.hear(now_s, scan.time_s)
        elif self.has_odometry(now_s):
            raise InputError("there is no odometry near its stamp")

    def add_readings(self, now_s: float, readings: Readings) -> None:
        """Take readings of the source, with their times. None at all is a live radio's silence."""
        if not len(readings):
            self._rss.hear(now_s)
            return
        if self.has_odometry(now_s) and self._history.at(readings.time.max()) is None:
            raise InputError("there is no odometry near their time")
        newest = readings[-_MOST_READINGS:]
        self._readings.extend(zip(newest.time.tolist(), newest.rss.tolist(), strict=True))
        self._rss.hear(now_s)

    def take_readings(self) -> tuple[Floats, Floats]:
        """Hand over the readings since the last call, and where each was taken."""
        placed = [
            (rss_dbm, *state.position_m[:2])
            for time_s, rss_dbm in self._readings
            if (state := self._history.at(time_s))
        ]
        self._readings.clear()
        columns = np.array(placed).reshape(-1, 3)
        return columns[:, 0], columns[:, 1:]

    def forget(self) -> None:
        """Start again, as if nothing had been heard."""
        self.sweep = None
        self._history.clear()
        self._readings.clear()
        for watch in (self._odometry, self._scan, self._rss):
            watch.forget()
