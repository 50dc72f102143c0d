"""Handing readings to the locator, whose cost is by the emitter and hardly by the reading."""

import time
from collections.abc import Mapping

import numpy as np

from radioloc.core.readings import Readings
from radioloc.jobs.live.scheduler import Estimator

_SHARE_OF_TIME = 0.05
_LONGEST_WAIT_S = 20.0


class Intake:
    """The watched emitter's readings go in at once. In a crowd, the others' wait some seconds."""

    def __init__(self, locator: Estimator) -> None:
        self._locator = locator
        self.reset()

    def reset(self) -> None:
        """Forget what is waiting."""
        self._new: list[Readings] = []
        self._held: list[Readings] = []
        self._watched, self._due_s = "", 0.0

    @property
    def is_holding(self) -> bool:
        """Whether any readings have yet to go in."""
        return any(map(len, self._held))

    def add(self, readings: Readings) -> None:
        """Take more readings."""
        self._new.append(readings)

    def counts(self, watched: str) -> Mapping[str, int]:
        """Hand over what is due, and say how many readings the locator has of each emitter."""
        new, self._new = Readings.concatenate(self._new), []
        if time.monotonic() < self._due_s and watched == self._watched:
            is_watched = np.array([name == watched for name in new.emitter.names], bool)
            self._locator.update(new[is_watched[new.emitter.codes]])
            self._held.append(new[~is_watched[new.emitter.codes]])
            return self._locator.counts()
        started_s = time.monotonic()
        self._locator.update(Readings.concatenate([*self._held, new]))
        counts, now_s = self._locator.counts(), time.monotonic()
        self._held, self._watched = [], watched
        self._due_s = now_s + min((now_s - started_s) / _SHARE_OF_TIME, _LONGEST_WAIT_S)
        return counts
