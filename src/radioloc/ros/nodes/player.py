"""The node that replays a log."""

import logging
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.formats.logs import LogSettings, read_log
from radioloc.ros.base import BaseNode, run
from radioloc.ros.clouds import header, pack

_log = logging.getLogger(__name__)

_TICK_S = 0.02
_SETTLING_S = 1.0  # a subscriber learns of the publisher a little after the publisher does of it
_FASTEST_HZ = 10_000  # subscribers are best-effort, and cannot ask for a pause
_LONGEST_PAUSE_S = 10.0
_LONGEST_BATCH_S = 3_600.0
_MOST_IN_A_BATCH = 500
_UNTIMED_PERIOD_S = 0.1


@dataclass(frozen=True, kw_only=True)
class PlayerSettings(Settings):
    """What to replay, and how."""

    log: str = setting("", "the file: anything that `radioloc read` takes")
    speed: float = setting(1.0, "times real time; 0 is as fast as estimators take it", low=0)
    subscribers: int = setting(1, "subscribers of rss to wait for before starting", low=0)
    publish_clock: bool = setting(False, "publish the log's time on /clock")
    frame_id: str = setting("map", "frame of the log's x, y and z")


class PlayerNode(BaseNode):
    """Replays a log on `rss` with its own times and positions, then ends.

    Pauses are cut to 10 s. A log with no times plays at 10 readings a second.
    """

    NAME = "player"
    SETTINGS = (PlayerSettings, LogSettings)

    def __init__(self) -> None:
        super().__init__()
        self._settings = settings = self.settings(PlayerSettings)
        if not settings.log:
            raise InputError("set the parameter 'log' to the file to replay")
        self._readings = _playable(Path(settings.log).expanduser(), self.settings(LogSettings))
        self._due_s = _schedule_s(self._readings.time, settings.speed)
        self._played = 0
        self._started_s: float | None = None
        self._ended_s = 0.0
        self._sent = self.health.watch("rss sent", required=False)
        self._rss = self.create_publisher(PointCloud2, "rss", 100)
        self._log_clock = None
        if settings.publish_clock:
            self._log_clock = self.create_publisher(Clock, "/clock", 1)
        self.every(_TICK_S, self._tick, wall=True)

    def _tick(self) -> None:
        now_s = time.monotonic()
        if self._started_s is None:
            is_heard = self._rss.get_subscription_count() >= self._settings.subscribers
            self.health.condition("start", None if is_heard else "waiting for subscribers of rss")
            self._started_s = now_s + _SETTLING_S if is_heard else None
        elif self._played < len(self._readings):
            self._play(now_s - self._started_s)
            self._ended_s = now_s
        elif now_s > self._ended_s + _SETTLING_S:
            _log.info("played all %d readings", self._played)
            self.finish()

    def _play(self, elapsed_s: float) -> None:
        times_s, first = self._readings.time, self._played
        last = min(
            int(np.searchsorted(self._due_s, elapsed_s, side="right")),
            int(np.searchsorted(times_s, times_s[first] + _LONGEST_BATCH_S)),
            first + _MOST_IN_A_BATCH,
        )
        if self._log_clock:
            log_time_s = np.interp(elapsed_s, self._due_s, times_s)
            next_s = times_s[min(last, len(times_s) - 1)]  # the clock never outruns the readings
            self._log_clock.publish(Clock(clock=header("", min(log_time_s, next_s)).stamp))
        if last > first:
            self._rss.publish(pack(self._readings[first:last], self._settings.frame_id))
            self._played = last
            self._sent.heard(last - first)
            self.health.show("played (%)", 100 * last // len(times_s))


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


def main() -> int:
    """Run the node."""
    return run(PlayerNode)
