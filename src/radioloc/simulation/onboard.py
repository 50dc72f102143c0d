"""The radio and the scanner that a simulated vehicle carries."""

import math

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Readings
from radioloc.simulation.indoor_channel import ChannelSettings, draw_channel
from radioloc.simulation.mission import Mission
from radioloc.simulation.sensors import Scanner, SensorSettings

SCAN_PERIOD_S = 0.1
EMITTER = "source"
_MOST_READINGS = 1_000  # in one batch, after a long gap in time


class Onboard:
    """Samples the channel and the scanner of training, at their own rates, along a true path."""

    def __init__(
        self, mission: Mission, channel: ChannelSettings, sensors: SensorSettings, seed: int
    ) -> None:
        rng = np.random.default_rng([seed, 1])
        self._channel = draw_channel(mission, channel, rng)
        self._scanner = Scanner(mission.plan, sensors, rng)
        self._rate_hz = sensors.reading_rate_hz
        self.angles_rad = self._scanner.angles_rad
        self.reach_m = sensors.scan_reach_m
        self._last: tuple[float, Floats] | None = None
        self._scan_number = -1
        self._channel.rss_dbm(0.0, mission.start_m)  # compiles now, not in flight
        self._scanner.ranges_m(mission.start_m, 0.0)

    def readings(self, time_s: float, position_m: Floats) -> Readings:
        """Return what was heard since the last call, with times but no positions."""
        (last_s, last_m), self._last = self._last or (time_s, position_m), (time_s, position_m)
        first, end = (math.floor(moment * self._rate_hz) + 1 for moment in (last_s, time_s))
        if end <= first:
            return Readings(rss=[])
        times_s = np.arange(max(first, end - _MOST_READINGS), end) / self._rate_hz
        shares = (times_s[:, None] - last_s) / (time_s - last_s)
        rss_dbm = self._channel.rss_dbm(times_s, last_m[:2] + shares * (position_m - last_m)[:2])
        is_heard = ~np.isnan(rss_dbm)
        return Readings(rss=rss_dbm[is_heard], time=times_s[is_heard], emitter=EMITTER)

    def ranges_m(self, time_s: float, position_m: Floats, yaw_rad: float) -> Floats | None:
        """Return a scan, if one is due."""
        last_number, self._scan_number = self._scan_number, math.floor(time_s / SCAN_PERIOD_S)
        if self._scan_number == last_number:
            return None
        return self._scanner.ranges_m(position_m[:2], yaw_rad)
