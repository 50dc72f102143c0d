"""The readings that a node keeps of its tags, in bounded memory."""

import math
from collections import Counter

import numpy as np

from radioloc.core.readings import Readings

MOST_READINGS = 100_000
MOST_TAGS = 5_000
_COLUMNS = ("time", "emitter", "receiver", "channel", "x", "y", "z", "lat", "lon", "yaw")


class History:
    """Forgets what is older than the window. When full, it thins out the most read tags."""

    def __init__(self, window_s: float = math.inf) -> None:
        self._window_s = window_s
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self._kept = Readings(rss=[])
        self._fresh: list[Readings] = []
        self._fresh_count = 0
        self._totals: Counter[str] = Counter()
        self._rng = np.random.default_rng(0)

    def add(self, readings: Readings) -> None:
        """Take timed readings."""
        needed = {name: getattr(readings, name) for name in _COLUMNS if readings.has(name)}
        self._fresh.append(Readings(readings.rss, **needed))
        self._fresh_count += len(readings)
        if self._fresh_count > MOST_READINGS / 4 or len(self._fresh) > 1000:
            self._tidy()

    def readings(self) -> Readings:
        """Return what is kept, oldest first."""
        self._tidy()
        return self._kept

    def totals(self) -> dict[str, int]:
        """Count the readings ever taken of each tag that is still kept."""
        self._tidy()
        return dict(self._totals)

    def _tidy(self) -> None:
        if not self._fresh_count:
            self._fresh = []
            return
        fresh = Readings.concatenate(self._fresh)
        self._fresh, self._fresh_count = [], 0
        self._totals.update({name: len(rows) for name, rows in fresh.emitter.groups()})
        kept = Readings.concatenate([self._kept, fresh])
        kept = self._thinned(_of_latest_tags(kept[kept.time >= fresh.time.max() - self._window_s]))
        self._kept = kept.replace(emitter=kept.emitter.compacted())
        self._totals = Counter({name: self._totals[name] for name in self._kept.emitter.names})

    def _thinned(self, readings: Readings) -> Readings:
        """Draw at random, since every second reading might always be of the same antenna."""
        if len(readings) <= MOST_READINGS:
            return readings
        counts = np.bincount(readings.emitter.codes)
        quota = float(counts.max())
        while np.minimum(counts, quota).sum() > 0.7 * MOST_READINGS:
            quota *= 0.9
        return readings[self._rng.random(len(readings)) * counts[readings.emitter.codes] < quota]


def _of_latest_tags(readings: Readings) -> Readings:
    codes = readings.emitter.codes
    if len(readings.emitter.names) <= MOST_TAGS:
        return readings
    last_rows = np.full(len(readings.emitter.names), -1)
    np.maximum.at(last_rows, codes, np.arange(len(codes)))
    return readings[last_rows[codes] >= np.sort(last_rows)[-MOST_TAGS]]
