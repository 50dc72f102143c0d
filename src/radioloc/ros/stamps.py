"""Judging the stamps of a live stream: repeated, late, ahead, or on a clock that was set anew."""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from radioloc.readings import Readings

LATE_S = 5.0
_AHEAD_S = 60.0
_LONGEST_BATCH_S = 86_400.0
_PROBATION_S = 1.0
_MOST_HELD_READINGS = 50_000
_MOST_REMEMBERED = 4_096


def to_seconds(stamp: Any) -> float:
    """Read a `builtin_interfaces/Time`."""
    return stamp.sec + stamp.nanosec / 1e9


@dataclass
class _Stream:
    newest_s: float = -math.inf
    held: list[tuple[Readings, float, Any]] = field(default_factory=list)
    held_readings: int = 0
    held_since_s: float = 0.0
    last_held_s: float = 0.0


class StampGate:
    """Passes batches whose stamps follow on from their stream's.

    One batch far from the rest is a bad stamp; a run of them is a new clock. So odd batches are
    held: dropped if their stream carries on as before, and passed if it does not.
    """

    def __init__(
        self,
        deliver: Callable[[Readings, Any], Any],
        dropped: Callable[[str, int], Any],
        rewound: Callable[[float, bool], Any],
    ) -> None:
        """`rewound` gets the seconds that a stream went back, and whether it was the only one."""
        self._deliver, self._dropped, self._rewound = deliver, dropped, rewound
        self._streams: dict[Hashable, _Stream] = {}
        self._digests: dict[int, float] = {}
        self._newest_s = -math.inf
        self._passed_s = -math.inf

    def reset(self) -> None:
        """Forget all stamps."""
        self._streams.clear()
        self._digests.clear()
        self._newest_s = -math.inf

    def is_repeat(self, content: Hashable) -> bool:
        """Tell whether the same stamped content came lately."""
        digest, now_s = hash(content), time.monotonic()
        if now_s - self._digests.get(digest, -math.inf) < LATE_S:
            return True
        self._digests[digest] = now_s
        _forget_oldest(self._digests)
        return False

    def put(self, key: Hashable, readings: Readings, context: Any) -> None:
        """Judge a batch from the stream named by `key`; `context` is delivered with it."""
        stream = self._streams.setdefault(key, _Stream())
        _forget_oldest(self._streams)
        middle_s = float(np.partition(readings.time, len(readings) // 2)[len(readings) // 2])
        readings = self._without(readings, np.abs(readings.time - middle_s) > _LONGEST_BATCH_S)
        now_s = time.monotonic()
        horizon_s = self._newest_s + _AHEAD_S + now_s - self._passed_s
        is_ahead = math.isfinite(self._newest_s) and readings.time.min() > horizon_s
        if is_ahead or readings.time.max() < stream.newest_s - LATE_S:
            stream.held_since_s = stream.held_since_s if stream.held else now_s
            stream.last_held_s = now_s
            stream.held.append((readings, middle_s, context))
            stream.held_readings += len(readings)
            if stream.held_readings > _MOST_HELD_READINGS:
                self._release(stream)
            return
        if stream.held and stream.newest_s < stream.held[0][1] <= stream.held[-1][1] <= middle_s:
            self._release(stream)  # not ahead after all: the other streams have caught up
        self._discard(stream)
        self._pass(stream, readings, middle_s, context)

    def review(self) -> None:
        """Settle the batches that have been held long enough. Call this now and then."""
        now_s = time.monotonic()
        for stream in list(self._streams.values()):
            if not stream.held or now_s - stream.held_since_s < _PROBATION_S:
                continue
            lasted_s = stream.last_held_s - stream.held_since_s
            is_run = len(stream.held) >= 3 and lasted_s >= _PROBATION_S
            if is_run or stream.held[0][1] > stream.newest_s:
                self._release(stream)
            elif now_s - stream.last_held_s > 2 * _PROBATION_S:
                self._discard(stream)

    def _release(self, stream: _Stream) -> None:
        held, stream.held, stream.held_readings = stream.held, [], 0
        back_s = stream.newest_s - held[0][1]
        stream.newest_s = -math.inf
        if back_s > 0:
            is_alone = self._passed_s < stream.held_since_s + _PROBATION_S / 2
            if is_alone:
                self._newest_s = -math.inf
                for other in self._streams.values():
                    other.newest_s = -math.inf
            self._rewound(back_s, is_alone)
        for batch in held:
            self._pass(stream, *batch)

    def _discard(self, stream: _Stream) -> None:
        for readings, middle_s, _ in stream.held:
            is_late = middle_s < stream.newest_s
            self._dropped("late readings" if is_late else _FAR_OFF, len(readings))
        stream.held, stream.held_readings = [], 0

    def _pass(self, stream: _Stream, readings: Readings, middle_s: float, context: Any) -> None:
        is_late = readings.time < stream.newest_s - LATE_S
        readings = self._without(readings, is_late, "late readings")
        stream.newest_s = max(stream.newest_s, middle_s)
        self._newest_s = readings.time.max(initial=self._newest_s)
        self._passed_s = time.monotonic()
        if len(readings):
            self._deliver(readings, context)

    def _without(self, readings: Readings, is_bad: Any, cause: str = "") -> Readings:
        if not is_bad.any():
            return readings
        self._dropped(cause or _FAR_OFF, int(is_bad.sum()))
        return readings[~is_bad]


_FAR_OFF = "readings stamped far from the rest"


def _forget_oldest(remembered: dict[Any, Any]) -> None:
    if len(remembered) > _MOST_REMEMBERED:
        del remembered[next(iter(remembered))]
