"""The navigator, free of ROS: from senses and start and stop, to a safe velocity and its reason."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.navigation.belief.search_state import PilotSettings
from radioloc.navigation.control.inputs import Inputs, TimeoutSettings
from radioloc.navigation.control.measurements import VehicleState
from radioloc.navigation.control.planning_loop import Search
from radioloc.navigation.control.route_follower import warm_up_following
from radioloc.navigation.control.safety import (
    SafetySettings,
    climb_mps,
    safe_velocity_mps,
    yaw_rate_radps,
)
from radioloc.navigation.pilot import Pilot, warm_up
from radioloc.navigation.policies.base import Policy

IDLE, CLIMBING, SEARCHING, HOVERING, ARRIVED = (
    "idle",
    "climbing",
    "searching",
    "hovering",
    "arrived",
)
_AT_ALTITUDE_M = 0.25
_MAP_THICKENING_M = 0.02  # noise and cells make the pilot's walls thicker than the real ones
_WIDEST_ROUTE_M = 0.55  # the most clearance that the pilot's map can tell


@dataclass(frozen=True, eq=False)
class Command:
    """What to do now, in the odometry's frame, and why."""

    phase: str
    reason: str = ""
    velocity_mps: Floats = field(default_factory=lambda: np.zeros(3))
    yaw_rate_radps: float = 0.0

    @property
    def status(self) -> str:
        """The phase and its reason, as in "hovering: no rss"."""
        return f"{self.phase}: {self.reason}" if self.reason else self.phase


class Navigator:
    """Feed `inputs`, with odometry through `add_state`, and call `command` at a steady rate."""

    def __init__(
        self,
        policy: Policy,
        safety: SafetySettings | None = None,
        timeouts: TimeoutSettings | None = None,
        pilot: PilotSettings | None = None,
        executor: Executor | None = None,
    ) -> None:
        """Planning runs on the executor, or without one, inside `command`."""
        warm_up(policy)
        warm_up_following()
        safety, pilot = safety or SafetySettings(), pilot or PilotSettings()
        self.inputs = Inputs(timeouts or TimeoutSettings())
        self.prior_map: FloorPlan | None = None
        self._policy, self._safety, self._executor = policy, safety, executor
        clearance_m = max(pilot.route_clearance_m, safety.keep_out_m - _MAP_THICKENING_M)
        self._pilot_settings = replace(pilot, route_clearance_m=min(clearance_m, _WIDEST_ROUTE_M))
        self._search = self._new_search()
        self._is_started = self._has_climbed = False
        self._idle_reason = ""
        self._altitude_m: float | None = None

    @property
    def route_m(self) -> Floats | None:
        """The corners of the route ahead."""
        return self._search.route_m if self._is_started else None

    def start(self) -> None:
        """Begin a search, or go on with one that was stopped. Raises InputError if it cannot."""
        if self.inputs.state and (cause := self._bad_start(self.inputs.state)):
            raise InputError(cause)
        if self._search.has_arrived:
            self._search = self._new_search()
        if not self._is_started:
            self._is_started, self._has_climbed = True, False
            self._altitude_m = self._safety.altitude_m

    def stop(self) -> None:
        """Stay still until started again."""
        self._is_started, self._idle_reason = False, ""

    def abandon(self, reason: str) -> None:
        """Stop, and forget the search, because what it learnt no longer holds."""
        if self._is_started:
            self._is_started, self._idle_reason = False, reason
        self._search = self._new_search()

    def add_state(self, now_s: float, state: VehicleState) -> None:
        """Take odometry."""
        if cause := self.inputs.add_state(now_s, state):
            self.abandon(f"odom began anew: {cause}")

    def command(self, now_s: float) -> Command:
        """Decide what to do now."""
        command = self._decide(now_s)
        if command.phase != SEARCHING:
            self._search.pause()
        return command

    def _decide(self, now_s: float) -> Command:
        if not self._is_started:
            return Command(IDLE, self._idle_reason)
        state, search = self.inputs.state, self._search
        silent = self.inputs.silent(now_s)
        if state is None or not self.inputs.has_odometry(now_s):
            return Command(ARRIVED) if search.has_arrived else Command(HOVERING, "no odom")
        if self._altitude_m is None:
            self._altitude_m = float(state.position_m[2])
        rising_mps = np.array([0.0, 0.0, climb_mps(state, self._altitude_m, self._safety)])
        if search.has_arrived:
            return Command(ARRIVED, "", rising_mps)
        if silent:
            return Command(HOVERING, "no " + " or ".join(silent), rising_mps * self._has_climbed)
        if not self._has_climbed:
            if cause := self._bad_start(state):
                self.abandon(cause)
                return Command(IDLE, cause)
            if abs(state.position_m[2] - self._altitude_m) > _AT_ALTITUDE_M:
                return Command(CLIMBING, "", rising_mps)
            self._has_climbed = True
        return self._fly(now_s, state, rising_mps)

    def _fly(self, now_s: float, state: VehicleState, rising_mps: Floats) -> Command:
        search, sweep = self._search, self.inputs.sweep
        assert sweep is not None
        search.update(now_s, self.inputs, self.prior_map)
        if search.has_arrived:
            return Command(ARRIVED, "", rising_mps)
        hindrance = search.hindrance(now_s)
        wanted_mps = np.zeros(2) if hindrance else search.velocity_mps(now_s, state, sweep)
        velocity_mps = np.append(
            safe_velocity_mps(wanted_mps, state, sweep, self._safety), rising_mps[2]
        )
        phase = HOVERING if hindrance else SEARCHING
        return Command(phase, hindrance, velocity_mps, yaw_rate_radps(wanted_mps, sweep))

    def _bad_start(self, state: VehicleState) -> str:
        position_m, plan = state.position_m[:2], self.prior_map
        place = f"the start ({position_m[0]:.2f}, {position_m[1]:.2f})"
        if (self._safety.fence_gaps_m(position_m) < 0).any():
            return f"{place} is outside the geofence"
        if plan and plan.look_up(plan.cells, position_m, math.nan) == OCCUPIED:
            return f"{place} is inside a wall of the map"
        return ""

    def _new_search(self) -> Search:
        pilot = Pilot(self._policy, self._pilot_settings)
        if box_m := self._safety.geofence_m:
            pilot.set_fence(box_m[:2], box_m[2:])
        return Search(pilot, self._safety, self._executor)
