"""With receivers that stand still, a hunt also follows devices and counts people."""

from collections import deque

import numpy as np

from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.occupancy.bursts import probe_requests
from radioloc.estimation.occupancy.counter import Count
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.estimation.tracking.settings import TrackSettings
from radioloc.jobs.advising import from_metres
from radioloc.jobs.live.count import LiveCounting
from radioloc.jobs.live.site import LiveSite, SiteSettings
from radioloc.jobs.live.track import LiveTracking
from radioloc.jobs.live.worker import Host
from radioloc.protocols.wifi.pseudonyms import PrivacySettings

_TAIL_STEPS = 30
_COUNT_PERIOD_S = 2.0


class FixedReceivers:
    """Keeps the latest `tracks`, each with the places that it came through, and `count`."""

    def __init__(self, host: Host, settings: SiteSettings, zones: str) -> None:
        self._host, self._site = host, LiveSite(settings, host.health, zones=zones)
        assert self._site.floor
        self.floor = self._site.floor
        self.tracks: list[tuple[Estimate, list[list[float]]]] = []
        self.count: Count | None = None
        self._tails: dict[str, deque[list[float]]] = {}
        self._tracking = LiveTracking(host, self._site, TrackSettings(), self._on_tracks)
        self._counting: LiveCounting | None = None

    def hear(self, readings: Readings) -> None:
        """Take readings. People are counted once there are probe requests among them."""
        if not len(readings := self._site.known(readings)):
            return
        self._tracking.put(readings)
        if readings.has("fingerprint") and len(probes := probe_requests(readings)):
            self._counting = self._counting or LiveCounting(
                self._host,
                self.floor,
                CountSettings(),
                PrivacySettings(),
                _COUNT_PERIOD_S,
                self._on_count,
            )
            self._counting.put(probes)

    def _on_tracks(self, estimates: list[Estimate], _: float) -> None:
        self._tails = {
            each.emitter: self._tails.get(each.emitter) or deque(maxlen=_TAIL_STEPS)
            for each in estimates
        }
        for each in estimates:
            self._tails[each.emitter].extend(
                from_metres(each, np.array([each.position_m])).round(8).tolist()
            )
        self.tracks = [(each, list(self._tails[each.emitter])) for each in estimates]

    def _on_count(self, count: Count) -> None:
        self.count = count
