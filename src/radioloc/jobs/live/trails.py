"""What has been heard of each emitter, and where, in bounded memory."""

import math
import threading
import time
from array import array
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.positions import has_position, is_geographic
from radioloc.core.readings import Readings
from radioloc.estimation.advice import thinned
from radioloc.estimation.estimate import Estimate
from radioloc.jobs.advising import Place, advised, next_place, visited_rows

if TYPE_CHECKING:
    from radioloc.floorplan.plan import FloorPlan

MOST_EMITTERS = 5000
_MOST_POINTS = 500
_ROW = 4  # numbers, as in `visited_rows`
_FOLLOWING = 0.3  # how far the level moves towards each reading
_FORGETTING_S = 2.0


class Level(NamedTuple):
    """One emitter at present."""

    emitter: str
    name: str
    rss: float
    peak: float
    readings: int
    silence_s: float


@dataclass
class _Emitter:
    name: str = ""
    rss: float = math.nan
    peak: float = -math.inf
    readings: int = 0
    heard_s: float = -math.inf
    goal: Place | None = None
    points: "array[float]" = field(default_factory=lambda: array("d"))


class Trails:
    """Any thread may add and ask. The first position decides between degrees and metres."""

    def __init__(self, floor_plan: "FloorPlan | None" = None) -> None:
        self.floor_plan = floor_plan  # no one is sent into its walls
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self._emitters: dict[str, _Emitter] = {}  # the most recently heard is last
        self.is_geographic: bool | None = None
        self.here: Place | None = None

    def add(self, readings: Readings, age_s: float = 0.0) -> None:
        """Take readings, with or without a position."""
        if self.is_geographic is None and has_position(readings).any():
            self.is_geographic = is_geographic(readings)
        rows, now_s = visited_rows(readings, bool(self.is_geographic)), time.monotonic() - age_s
        labels = readings.emitter.tolist(), readings.name.tolist()
        with self._lock:
            for key, name, row in zip(*labels, rows.tolist(), strict=True):
                known = self._emitters.pop(key, None)
                emitter = self._emitters[key] = known or _Emitter()
                emitter.name = name or emitter.name
                _follow(emitter, row[2], now_s)
                if math.isfinite(row[0] + row[1]):
                    self.here = row[0], row[1]
                    _extend(emitter, row)
            while len(self._emitters) > MOST_EMITTERS:
                del self._emitters[next(iter(self._emitters))]

    def levels(self) -> list[Level]:
        """List every emitter."""
        with self._lock:
            now_s = time.monotonic()
            return [
                Level(key, each.name, each.rss, each.peak, each.readings, now_s - each.heard_s)
                for key, each in self._emitters.items()
            ]

    def visited(self, emitter: str) -> Floats:
        """List an emitter's places, each with its mean level and its number of readings."""
        with self._lock:
            return np.array(self._emitters.get(emitter, _Emitter()).points).reshape(-1, _ROW)

    def advised(self, estimate: Estimate) -> Estimate:
        """Add the advice where to go from here."""
        emitter, here = self._emitters.get(estimate.emitter), self.here
        if not (emitter and here) or self.is_geographic != (estimate.frame is not None):
            return estimate
        visited = self.visited(estimate.emitter)
        estimate = advised(estimate, visited, here, self.floor_plan, emitter.goal)
        emitter.goal = next_place(estimate)
        return estimate


def _follow(emitter: _Emitter, rss: float, now_s: float) -> None:
    is_fresh = now_s - emitter.heard_s < _FORGETTING_S
    emitter.rss = emitter.rss + _FOLLOWING * (rss - emitter.rss) if is_fresh else rss
    emitter.peak, emitter.heard_s = max(emitter.peak, emitter.rss), now_s
    emitter.readings += 1


def _extend(emitter: _Emitter, row: list[float]) -> None:
    emitter.points.extend(row)
    if len(emitter.points) > _ROW * _MOST_POINTS:
        fewer = thinned(np.array(emitter.points).reshape(-1, _ROW), _MOST_POINTS * 3 // 4)
        emitter.points = array("d", fewer.tobytes())
