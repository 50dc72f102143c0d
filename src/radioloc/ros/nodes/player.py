"""The node that replays a log."""

import logging
import time
from dataclasses import dataclass

from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2

from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting
from radioloc.formats.logs import LogSettings
from radioloc.jobs.live.replay import Replay
from radioloc.ros.base import BaseNode, run
from radioloc.ros.clouds import header, pack

_log = logging.getLogger(__name__)

_TICK_S = 0.02
_SETTLING_S = 1.0  # a subscriber learns of the publisher a little after the publisher does of it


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
        self._replay = Replay(settings.log, self.settings(LogSettings), settings.speed)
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
        elif self._replay.played < len(self._replay):
            self._play(now_s - self._started_s)
            self._ended_s = now_s
        elif now_s > self._ended_s + _SETTLING_S:
            _log.info("played all %d readings", len(self._replay))
            self.finish()

    def _play(self, elapsed_s: float) -> None:
        batch, log_time_s = self._replay.take(elapsed_s)
        if self._log_clock:
            self._log_clock.publish(Clock(clock=header("", log_time_s).stamp))
        if len(batch):
            self._rss.publish(pack(batch, self._settings.frame_id))
            self._sent.heard(len(batch))
            self.health.show("played (%)", 100 * self._replay.played // len(self._replay))


def main() -> int:
    """Run the node."""
    return run(PlayerNode)
