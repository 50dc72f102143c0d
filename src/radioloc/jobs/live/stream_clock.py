"""The time of a stream of readings, which runs on while the stream is silent."""

import math
from collections.abc import Callable

from radioloc.core.readings import Readings

_MOST_AHEAD_S = 2.0


class StreamClock:
    """Follows the readings' own stamps, so that a replayed log needs no /clock."""

    def __init__(self, now_s: Callable[[], float]) -> None:
        self._now_s = now_s
        self.reset()

    def reset(self) -> None:
        """Forget the stream."""
        self.newest_s, self._arrived_s = -math.inf, 0.0

    def hear(self, readings: Readings) -> None:
        """Note a batch that has just arrived."""
        self.newest_s = float(readings.time.max(initial=self.newest_s))
        self._arrived_s = self._now_s()

    @property
    def silence_s(self) -> float:
        """How long it is since the last batch."""
        return max(self._now_s() - self._arrived_s, 0.0)

    @property
    def settled_s(self) -> float:
        """How far an estimator may go, and still take a paused stream up where it stopped."""
        return self.newest_s + min(self.silence_s, _MOST_AHEAD_S)
