"""Counting people as their probe requests arrive."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.census import Tally
from radioloc.estimation.occupancy.counter import LONGEST_CENSUS_S, Count
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.jobs.count import counter_on
from radioloc.jobs.live.stream_clock import StreamClock
from radioloc.jobs.live.worker import Host, Worker
from radioloc.jobs.site_files import Floor
from radioloc.protocols.wifi.pseudonyms import PrivacySettings


class LiveCounting:
    """Takes probe requests at `put`, and publishes the latest window's count every period."""

    def __init__(
        self,
        host: Host,
        floor: Floor | None,
        settings: CountSettings,
        privacy: PrivacySettings,
        period_s: float,
        publish: Callable[[Count], Any],
    ) -> None:
        self._health, self._send = host.health, publish
        self._new_counter = partial(counter_on, floor, settings, privacy)
        self._stream = StreamClock(host.now_s)
        self._reset()
        self.put = Worker(
            host, self._update, self._publish, self._reset, period_s=period_s, always=True
        ).put

    def _reset(self) -> None:
        self._counter = self._new_counter()
        self._stream.reset()
        self._advanced_s = -math.inf
        self._tallies: deque[tuple[float, Tally]] = deque()

    def _update(self, readings: Readings) -> None:
        self._stream.hear(readings)
        self._counter.update(readings)
        if self._stream.newest_s >= self._advanced_s + 1:  # so that an overload sheds old readings
            self._advanced_s = self._stream.newest_s
            self._counter.advance(self._advanced_s)

    def _publish(self, _: float) -> None:
        if math.isinf(self._stream.newest_s):
            return
        self._counter.advance(self._stream.settled_s)
        end_s, window_s = (
            self._stream.newest_s + self._stream.silence_s,
            self._counter.settings.window,
        )
        span_s = min(window_s, LONGEST_CENSUS_S)
        self._tallies.append((end_s, self._counter.tally(end_s - span_s, end_s)))
        while len(self._tallies) > 1 and not 0 <= end_s - self._tallies[0][0] < window_s - span_s:
            self._tallies.popleft()
        self._send(
            self._counter.count(end_s - window_s, end_s, [tally for _, tally in self._tallies])
        )
        self._health.show("addresses remembered", len(self._counter))
        self._health.drain(self._counter.dropped)
