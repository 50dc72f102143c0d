"""Following moving devices as their readings arrive."""

import math
from collections.abc import Callable
from typing import Any

from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tracking.settings import TrackSettings
from radioloc.estimation.tracking.window import Tracks
from radioloc.jobs.live.site import LiveSite
from radioloc.jobs.live.stream_clock import StreamClock
from radioloc.jobs.live.worker import Host, Worker
from radioloc.jobs.track import tracker_on

_POLL_S = 0.1


class LiveTracking:
    """Takes readings at `put`, and calls `publish(estimates, time_s)` after each step."""

    def __init__(
        self,
        host: Host,
        site: LiveSite,
        settings: TrackSettings,
        publish: Callable[[list[Estimate], float], Any],
    ) -> None:
        self._host, self._site, self._settings, self._send = host, site, settings, publish
        self._stream = StreamClock(host.now_s)
        self._reset()
        period_s = min(_POLL_S, settings.step_s)
        self.put = Worker(
            host, self._update, self._publish, self._reset, period_s=period_s, always=True
        ).put

    def _reset(self) -> None:
        floor = self._site.floor
        self._tracker = tracker_on(floor, self._settings) if floor else None
        self._stream.reset()
        self._unpublished: Tracks | None = None
        self._next_step_s = -math.inf
        self._show(Tracks.concatenate([]), self._host.now_s())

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
        self._host.health.drain(self._tracker.dropped)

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
        self._send(estimates, time_s)
