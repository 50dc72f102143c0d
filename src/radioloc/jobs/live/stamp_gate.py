"""Judging the stamps of a live stream: repeated, late, ahead, or on a clock that was set anew."""

import math
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from radioloc.core.arrays import Bools
from radioloc.core.readings import Readings

LATE_S = 5.0
_AHEAD_S = 60.0
_LONGEST_BATCH_S = 86_400.0
_PROBATION_S = 1.0
_MOST_HELD_READINGS = 50_000
_MOST_REMEMBERED = 4_096
_LATE = "late readings"
_FAR_OFF = "readings stamped far from the rest"


@dataclass(eq=False)
class _Stream:
    newest_s: float = -math.inf
    held: list["_Batch"] = field(default_factory=list)
    held_readings: int = 0
    held_since_s: float = 0.0
    last_held_s: float = 0.0


@dataclass
class _Batch:
    readings: Readings
    middle_s: float
    streams: list[_Stream]
    context: Any

    @property
    def previous_s(self) -> float:
        """How far the slowest of its streams had come."""
        known_s = [stream.newest_s for stream in self.streams if stream.newest_s > -math.inf]
        return min(known_s, default=-math.inf)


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

    def put(self, keys: Sequence[Hashable], readings: Readings, context: Any) -> None:
        """Judge a batch from the streams that `keys` name; `context` is delivered with it."""
        middle_s = float(np.partition(readings.time, len(readings) // 2)[len(readings) // 2])
        readings = self._without(readings, np.abs(readings.time - middle_s) > _LONGEST_BATCH_S)
        batch = _Batch(readings, middle_s, [self._stream(key) for key in keys], context)
        horizon_s = self._newest_s + _AHEAD_S + time.monotonic() - self._passed_s
        is_ahead = math.isfinite(self._newest_s) and readings.time.min() > horizon_s
        if is_ahead or readings.time.max() < batch.previous_s - LATE_S:
            self._hold(batch)
            return
        for stream in batch.streams:
            if stream.held and all(
                held.previous_s < held.middle_s <= middle_s for held in stream.held
            ):
                self._release(stream)  # not ahead after all: the other streams have caught up
            self._discard(stream)
        self._pass(batch)

    def review(self) -> None:
        """Settle the batches that have been held long enough. Call this now and then."""
        now_s = time.monotonic()
        holders = [stream for stream in self._streams.values() if stream.held]
        for stream in sorted(holders, key=lambda stream: stream.held_since_s):
            if now_s - stream.held_since_s < _PROBATION_S:
                break
            lasted_s = stream.last_held_s - stream.held_since_s
            is_run = len(stream.held) >= 3 and lasted_s >= _PROBATION_S
            if is_run or stream.held[0].middle_s > stream.held[0].previous_s:
                self._release(stream)
            elif now_s - stream.last_held_s > 2 * _PROBATION_S:
                self._discard(stream)

    def _stream(self, key: Hashable) -> _Stream:
        if key not in self._streams:
            self._streams[key] = _Stream()
            _forget_oldest(self._streams)
        return self._streams[key]

    def _hold(self, batch: _Batch) -> None:
        stream = next((stream for stream in batch.streams if stream.held), batch.streams[0])
        stream.last_held_s = time.monotonic()
        if not stream.held:
            stream.held_since_s = stream.last_held_s
        stream.held.append(batch)
        stream.held_readings += len(batch.readings)
        if stream.held_readings > _MOST_HELD_READINGS:
            self._release(stream)

    def _release(self, stream: _Stream) -> None:
        held, stream.held, stream.held_readings = stream.held, [], 0
        if (back_s := held[0].previous_s - held[0].middle_s) > 0:
            is_alone = self._passed_s < stream.held_since_s + _PROBATION_S / 2
            rewound = [member for batch in held for member in batch.streams]
            for member in self._streams.values() if is_alone else rewound:
                member.newest_s = -math.inf
            self._newest_s = -math.inf if is_alone else self._newest_s
            self._rewound(back_s, is_alone)
        for batch in held:
            self._pass(batch)

    def _discard(self, stream: _Stream) -> None:
        for batch in stream.held:
            self._dropped(
                _LATE if batch.middle_s < batch.previous_s else _FAR_OFF, len(batch.readings)
            )
        stream.held, stream.held_readings = [], 0

    def _pass(self, batch: _Batch) -> None:
        is_late = batch.readings.time < batch.previous_s - LATE_S
        readings = self._without(batch.readings, is_late, _LATE)
        for stream in batch.streams:
            stream.newest_s = max(stream.newest_s, batch.middle_s)
        self._newest_s = readings.time.max(initial=self._newest_s)
        self._passed_s = time.monotonic()
        if len(readings):
            self._deliver(readings, batch.context)

    def _without(self, readings: Readings, is_bad: Bools, cause: str = _FAR_OFF) -> Readings:
        if not is_bad.any():
            return readings
        self._dropped(cause, int(is_bad.sum()))
        return readings[~is_bad]


def _forget_oldest(remembered: dict[Any, Any]) -> None:
    if len(remembered) > _MOST_REMEMBERED:
        del remembered[next(iter(remembered))]
