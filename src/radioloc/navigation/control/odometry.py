"""The vehicle's recent states, in a frame that an estimator's reset does not move."""

import bisect
import math
from collections import deque
from dataclasses import replace

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.transforms import IDENTITY, Transform, yaw_matrix
from radioloc.navigation.control.freshness import OTHER_CLOCK_S
from radioloc.navigation.control.measurements import VehicleState, wrapped

_MOST_STATES = 2_000
_NEAR_S = 0.25  # how far beyond the odometry its velocity may be trusted
_LONGEST_GAP_S = 1.0
_LONGEST_STEP_S = 5.0  # the longest time-out that can be set
_JUMP_M = 1.0
_FASTEST_MPS = 30.0
_RESET_M, _RESET_RAD = 0.08, 0.05  # smaller steps are an estimator's usual corrections
_HARDEST_MPS2, _HARDEST_RADPS2 = 6.0, 20.0
_JITTER_S = 0.05
_ATTITUDE_LAG_S = 0.25  # an autopilot may renew the attitude only four times a second
_RESTLESS_RESETS, _RESTLESS_S = 4, 3.0
_NO_TWIST, _TWIST_SPAN_S = 1e-6, 0.2


class StateHistory:
    """States in time order, from which to read the one at a scan's or a reading's stamp.

    They are in the steady frame: the odometry's at first, and carried on through its resets.
    `anchor` is the pose of the odometry's present frame in it.
    """

    def __init__(self) -> None:
        self.anchor = IDENTITY
        self.resets = 0
        self._states: deque[VehicleState] = deque(maxlen=_MOST_STATES)
        self._reset_times_s: deque[float] = deque(maxlen=_RESTLESS_RESETS)
        self._attitude: Floats = np.eye(3)
        self._turned_s = -math.inf

    @property
    def latest(self) -> VehicleState | None:
        """The newest state, if there is any."""
        return self._states[-1] if self._states else None

    @property
    def same_attitude_s(self) -> float:
        """For how long the attitude has been the same to the last bit, as no measured one is."""
        return self._states[-1].time_s - self._turned_s if self._states else math.inf

    @property
    def is_restless(self) -> bool:
        """Whether resets come too often to be bridged."""
        times_s = self._reset_times_s
        is_full = len(times_s) == _RESTLESS_RESETS
        return is_full and self._states[-1].time_s - times_s[0] < _RESTLESS_S

    def break_before(self, state: VehicleState, was_silent: bool) -> str:
        """Say why a state cannot follow on from the latest, or nothing if it can."""
        if (latest := self.latest) is None:
            return ""
        if state.frame != latest.frame:
            return f"its frame changed from {latest.frame!r} to {state.frame!r}"
        elapsed_s = state.time_s - latest.time_s
        if not 0 < elapsed_s < (OTHER_CLOCK_S if was_silent else _LONGEST_STEP_S):
            return f"its stamp jumped by {elapsed_s:.1f} s"
        moved_m = math.dist(self.anchor.apply(state.position_m), latest.position_m)
        speed_mps = min(math.hypot(*latest.velocity_mps), _FASTEST_MPS) + 1
        is_lost = was_silent and moved_m > _JUMP_M + speed_mps * elapsed_s
        return f"it jumped by {moved_m:.1f} m" if is_lost else ""

    def add(self, given: VehicleState) -> None:
        """Append a state that follows on from the latest."""
        if self._states and not np.array_equal(given.rotation, self._attitude):
            self._turned_s = given.time_s
        self._attitude = given.rotation
        state = given.moved(self.anchor)
        if bridge := self._bridge(state):
            self.anchor, state = bridge @ self.anchor, state.moved(bridge)
            self.resets += 1
            self._reset_times_s.append(state.time_s)
        self._states.append(self._with_twist(state))

    def _with_twist(self, state: VehicleState) -> VehicleState:
        """Take the twist from the poses if there is none, as from SLAM or an older TurtleBot 3."""
        if max(*np.abs(state.velocity_mps), abs(state.yaw_rate_radps)) > _NO_TWIST:
            return state
        if (earlier := self.at(state.time_s - _TWIST_SPAN_S)) is None:
            return state
        return replace(
            state,
            velocity_mps=(state.position_m - earlier.position_m) / _TWIST_SPAN_S,
            yaw_rate_radps=float(wrapped(state.yaw_rad - earlier.yaw_rad)) / _TWIST_SPAN_S,
        )

    def _bridge(self, state: VehicleState) -> Transform | None:
        """Return what undoes a step that neither the twist nor the last step accounts for."""
        if len(self._states) < 2:
            return None
        before, last = self._states[-2], self._states[-1]
        step_s, last_step_s = state.time_s - last.time_s, last.time_s - before.time_s
        velocities_mps = [last.velocity_mps, (last.position_m - before.position_m) / last_step_s]
        places_m = [last.position_m + step_s * velocity for velocity in velocities_mps]
        place_m = min(places_m, key=lambda place_m: math.dist(place_m, state.position_m))
        slack_m = _RESET_M + _JITTER_S * math.hypot(*last.velocity_mps)
        has_jumped = math.dist(place_m, state.position_m) > slack_m + _HARDEST_MPS2 * step_s**2 / 2
        rates_radps = [last.yaw_rate_radps, wrapped(last.yaw_rad - before.yaw_rad) / last_step_s]
        errors_rad = wrapped(last.yaw_rad + step_s * np.array(rates_radps) - state.yaw_rad)
        error_rad = float(min(errors_rad, key=abs))
        turning_radps = max(abs(last.yaw_rate_radps), abs(state.yaw_rate_radps))
        slack_rad = _RESET_RAD + _ATTITUDE_LAG_S * turning_radps + _HARDEST_RADPS2 * step_s**2 / 2
        if not has_jumped and abs(error_rad) <= slack_rad:
            return None
        turn = yaw_matrix(error_rad)
        return Transform(turn, place_m - turn @ state.position_m)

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
            return replace(after, time_s=time_s, position_m=position_m, rotation=rotation)
        if abs(time_s - before.time_s) > _NEAR_S:
            return None
        since_s = time_s - before.time_s
        position_m = before.position_m + since_s * before.velocity_mps
        rotation = yaw_matrix(since_s * before.yaw_rate_radps) @ before.rotation
        return replace(before, time_s=time_s, position_m=position_m, rotation=rotation)
