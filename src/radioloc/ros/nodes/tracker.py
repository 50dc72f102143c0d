"""The node that follows moving devices."""

import math

from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tracking.settings import HeightSettings, TrackSettings
from radioloc.estimation.tracking.tracker import Tracker
from radioloc.estimation.tracking.window import Tracks
from radioloc.ros.base import BaseNode, run
from radioloc.ros.estimate_output import TracksOutput
from radioloc.ros.reading_input import ReadingInput
from radioloc.ros.site_input import SiteInput, SiteSettings
from radioloc.ros.stream_clock import StreamClock
from radioloc.ros.worker import Worker

_POLL_S = 0.1


class TrackerNode(BaseNode):
    """Follows the devices that fixed receivers hear, with the tracker of `radioloc track`.

    At every step, `tracks` holds each device's position, velocity and covariance, and
    `silence_s`, the time since it was heard. A clock that jumps back starts it afresh.
    With no `receivers` file, readings must carry their receiver's position, and each new
    receiver starts it afresh too.
    """

    NAME = "tracker"
    SETTINGS = (SiteSettings, TrackSettings, HeightSettings)

    def __init__(self) -> None:
        super().__init__()
        self._settings = self.settings(TrackSettings)
        self._site = SiteInput(self, self.settings(HeightSettings).device_height_m)
        self._output = TracksOutput(self)
        self._stream = StreamClock(self)
        self._reset()
        worker = Worker(
            self,
            self._update,
            self._publish,
            self._reset,
            period_s=min(_POLL_S, self._settings.step_s),
            always=True,
        )
        ReadingInput(self, worker.put, prepare=self._site.known)

    def _reset(self) -> None:
        floor = self._site.floor
        self._tracker = (
            Tracker(floor.site, self._settings, self._site.calibration) if floor else None
        )
        self._stream.reset()
        self._unpublished: Tracks | None = None
        self._next_step_s = -math.inf
        self._show(Tracks.concatenate([]), self.now_s())

    def _update(self, readings: Readings) -> None:
        if self._site.learn_receivers(readings):
            self._reset()
        if self._tracker is None:
            return
        self._stream.hear(readings)
        self._tracker.update(readings)
        self._advance(self._stream.newest_s)  # here, so that an overload sheds old readings

    def _advance(self, until_s: float) -> None:
        if self._tracker is None or math.isinf(until_s) or until_s < self._next_step_s:
            return
        for tracks in self._tracker.advance(until_s):
            self._unpublished = tracks
        self._next_step_s = (until_s // self._settings.step_s + 1) * self._settings.step_s
        while self._tracker.dropped:
            cause, count = self._tracker.dropped.popitem()
            self.health.dropped(f"readings with {cause}", count)

    def _publish(self, _: float) -> None:
        self._advance(self._stream.settled_s)
        tracks, self._unpublished = self._unpublished, None
        if tracks:
            self._show(tracks, float(tracks.times_s[0]))
        elif (
            self._is_showing
            and self._stream.silence_s > self._settings.coast_s + self._settings.step_s
        ):
            self._show(Tracks.concatenate([]), self._stream.newest_s + self._stream.silence_s)

    def _show(self, tracks: Tracks, time_s: float) -> None:
        self._is_showing = len(tracks) > 0
        estimates = [
            Estimate(
                name,
                tracks.positions_m[row],
                tracks.covariances_m2[row],
                float(tracks.radii95_m[row]),
                int(tracks.readings[row]),
                frame=self._site.floor.frame if self._site.floor else None,
                details={"vx": vx, "vy": vy, "silence_s": float(tracks.silences_s[row])},
            )
            for row, (name, (vx, vy)) in enumerate(
                zip(tracks.emitters.tolist(), tracks.velocities_m_s.tolist(), strict=True)
            )
        ]
        self._output.publish(estimates, time_s, self._site.frame_id)


def main() -> int:
    """Run the node."""
    return run(TrackerNode)
