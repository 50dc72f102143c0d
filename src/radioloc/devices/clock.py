"""Placing a device's own time on this computer's clock."""

import math
import time

import numpy as np

from radioloc.core.arrays import Floats

_MOST_DRIFT = 3e-4  # cheap crystals are off by up to 100 ppm
_LONGEST_BACKLOG_S = 600.0


class DeviceClock:
    """Takes the quickest delivery yet as having had no delay, as in Olson, "A Passive Solution to
    the Sensor Synchronization Problem". So a backlog gets the times at which it was measured.
    """

    def __init__(self) -> None:
        self._offset_s = math.inf
        self._device_s = 0.0
        self._late_since_s = math.inf
        self.lag_s = 0.0

    def observe(self, device_s: float, most_lag_s: float) -> bool:
        """Note that data of this device time has just arrived, and tell whether it is fresh."""
        now_s = time.monotonic()
        drift_s = _MOST_DRIFT * abs(device_s - self._device_s)
        self._offset_s = min(self._offset_s + min(drift_s, 0.1), now_s - device_s)
        self._device_s = device_s
        self.lag_s = now_s - device_s - self._offset_s
        is_fresh = self.lag_s <= most_lag_s
        self._late_since_s = math.inf if is_fresh else min(self._late_since_s, now_s)
        return is_fresh

    def translated(self, device_times_s: Floats, most_lag_s: float) -> Floats:
        """Return Unix times for a batch that has just arrived. An unknown time becomes now."""
        known_s = device_times_s[~np.isnan(device_times_s)]
        if len(known_s):
            self.observe(float(known_s.max()), most_lag_s)
            # A backlog is never that long, or that slow to clear: the clock has been set back.
            if self.late_for_s > most_lag_s or self.lag_s > _LONGEST_BACKLOG_S:
                self._offset_s = math.inf
                self.observe(float(known_s.max()), most_lag_s)
        return np.nan_to_num(np.round(device_times_s + self.to_unix_s, 6), nan=time.time())

    @property
    def late_for_s(self) -> float:
        """For how long nothing fresh has arrived. A backlog clears quickly; a slow link never."""
        return max(0.0, time.monotonic() - self._late_since_s)

    @property
    def to_unix_s(self) -> float:
        """What to add to a device time to get Unix time."""
        return self._offset_s + time.time() - time.monotonic()
