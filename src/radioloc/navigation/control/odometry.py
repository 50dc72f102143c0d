"""The vehicle's recent states, and how old each of its inputs is."""

import bisect
import math
from collections import deque

import numpy as np

from radioloc.core.errors import InputError
from radioloc.navigation.control.measurements import VehicleState

_MOST_STATES = 2_000
_NEAR_S = 0.25  # how far beyond the odometry its velocity may be trusted
_LONGEST_GAP_S = 1.0
_LONGEST_STEP_S = 5.0  # the longest time-out that can be set
_OTHER_CLOCK_S = 60.0
_JUMP_M = 1.0
_FASTEST_MPS = 30.0


class Freshness:
    """Tells when an input has stopped. One that repeats a stamp, or runs late, has stopped too."""

    def __init__(self, name: str, timeout_s: float) -> None:
        self.name = name
        self.timeout_s = timeout_s
        self.forget()

    def forget(self) -> None:
        """Start again, as if nothing had been heard."""
        self._heard_s = self._stamp_s = -math.inf

    def check(self, now_s: float, stamp_s: float) -> None:
        """Refuse a message that is no news."""
        if self.timeout_s < now_s - stamp_s < _OTHER_CLOCK_S:
            raise InputError(f"its stamp is {now_s - stamp_s:.1f} s old")
        is_new_clock = self.is_stale(now_s) and stamp_s < self._stamp_s - _LONGEST_GAP_S
        if stamp_s <= self._stamp_s and not is_new_clock:
            raise InputError("a late or repeated stamp")

    def hear(self, now_s: float, stamp_s: float = math.inf) -> None:
        """Note a usable message. Its stamp counts only if it is on our clock."""
        self._heard_s = stamp_s if 0 < now_s - stamp_s < _OTHER_CLOCK_S else now_s
        self._stamp_s = stamp_s

    def is_stale(self, now_s: float) -> bool:
        """Tell whether the input is too old to fly by."""
        return abs(now_s - self._heard_s) > self.timeout_s


class StateHistory:
    """States in time order, from which to read the one at a scan's or a reading's stamp."""

    def __init__(self) -> None:
        self._states: deque[VehicleState] = deque(maxlen=_MOST_STATES)

    @property
    def latest(self) -> VehicleState | None:
        """The newest state, if there is any."""
        return self._states[-1] if self._states else None

    def break_before(self, state: VehicleState, was_silent: bool) -> str:
        """Say why a state cannot follow on from the latest, or nothing if it can."""
        if (latest := self.latest) is None:
            return ""
        if state.frame != latest.frame:
            return f"its frame changed from {latest.frame!r} to {state.frame!r}"
        elapsed_s = state.time_s - latest.time_s
        if not 0 < elapsed_s < (_OTHER_CLOCK_S if was_silent else _LONGEST_STEP_S):
            return f"its stamp jumped by {elapsed_s:.1f} s"
        moved_m = math.dist(state.position_m, latest.position_m)
        speed_mps = min(math.hypot(*latest.velocity_mps), _FASTEST_MPS) + 1
        return f"it jumped by {moved_m:.1f} m" if moved_m > _JUMP_M + speed_mps * elapsed_s else ""

    def add(self, state: VehicleState) -> None:
        """Append a state that follows on from the latest."""
        self._states.append(state)

    def clear(self) -> None:
        """Forget every state."""
        self._states.clear()

    def at(self, time_s: float) -> VehicleState | None:
        """Interpolate the state, unless no odometry is near that time."""
        states = self._states
        if not states:
            return None
        index = bisect.bisect(states, time_s, key=lambda state: state.time_s)
        before, after = states[max(index - 1, 0)], states[min(index, len(states) - 1)]
        span_s = after.time_s - before.time_s
        if 0 < span_s <= _LONGEST_GAP_S:
            share = (time_s - before.time_s) / span_s
            position_m = before.position_m + share * (after.position_m - before.position_m)
            rotation = before.rotation + share * (after.rotation - before.rotation)
            rotation /= np.maximum(np.linalg.norm(rotation, axis=0), 1e-9)
            return VehicleState(time_s, position_m, rotation, after.velocity_mps, after.frame)
        if abs(time_s - before.time_s) > _NEAR_S:
            return None
        position_m = before.position_m + (time_s - before.time_s) * before.velocity_mps
        return VehicleState(time_s, position_m, before.rotation, before.velocity_mps, before.frame)
