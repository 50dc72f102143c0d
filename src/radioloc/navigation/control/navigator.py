"""The navigator, free of ROS: from senses and start and stop, to a safe velocity and its reason."""

import math
from concurrent.futures import Executor
from dataclasses import replace

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.transforms import IDENTITY, Transform
from radioloc.estimation.estimate import Estimate
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.navigation.belief.search_state import PilotSettings
from radioloc.navigation.control.command import (
    ARRIVED,
    CLIMBING,
    HOVERING,
    IDLE,
    SEARCHING,
    Command,
)
from radioloc.navigation.control.controller import Controller
from radioloc.navigation.control.free_space import FreeSpace, warm_up_free_space
from radioloc.navigation.control.homing import Homing
from radioloc.navigation.control.inputs import Inputs, TimeoutSettings
from radioloc.navigation.control.measurements import VehicleState
from radioloc.navigation.control.planning_loop import NO_ROUTE, Search, moved_estimate, moved_plan
from radioloc.navigation.control.robot import GOALS, HOLONOMIC, RobotSettings
from radioloc.navigation.control.route_follower import ProgressChecker
from radioloc.navigation.control.safety import SafetySettings, climb_mps
from radioloc.navigation.control.supervisor import DISARMED, Supervisor, SupervisorSettings
from radioloc.navigation.control.trail import Trail
from radioloc.navigation.pilot import Pilot, warm_up
from radioloc.navigation.policies.base import Policy

DISAGREEMENT = "scan contradicts odom: check the attitude, and the scanner's mount and stamps"
FROZEN = "the attitude in odom is frozen"
_AT_ALTITUDE_M = 0.25
_AIRBORNE_M = 0.15
_MAP_THICKENING_M = 0.02  # noise and cells make the pilot's walls thicker than the real ones
_WIDEST_ROUTE_M = 0.55  # the most clearance that the pilot's map can tell
_NARROW_VIEW_SHARE = 0.15  # a scanner that is blind to more may have the way out behind it
_FROZEN_S = 0.5
_STEADY_S = 0.5  # for which scans and odometry must be back before the vehicle goes on
_SETTLING_S = 1.5  # until the scans that were contradicted are no longer compared with
_STUCK_S, _NAV2_STUCK_S = 4.0, 15.0
_DAWDLING = 2.0  # doors and corners make the way home take this much longer than at top speed
_LANDING_S = 10.0


class Navigator:
    """Feed `inputs` and `supervisor`, and odometry to `add_state`, and call `command` steadily.

    A prior map lies in `map_frame` if TF knows that, and otherwise in the odometry's frame.
    """

    def __init__(
        self,
        policy: Policy,
        safety: SafetySettings | None = None,
        timeouts: TimeoutSettings | None = None,
        pilot: PilotSettings | None = None,
        executor: Executor | None = None,
        robot: RobotSettings | None = None,
        supervisor: SupervisorSettings | None = None,
    ) -> None:
        """Planning runs on the executor, or without one, inside `command`."""
        warm_up(policy)
        warm_up_free_space()
        self.safety, self.robot = safety or SafetySettings(), robot or RobotSettings()
        self.inputs = Inputs(timeouts or TimeoutSettings(), self.safety, self.robot)
        self.supervisor = Supervisor(supervisor or SupervisorSettings())
        self.prior_map: FloorPlan | None = None
        self.map_frame = ""
        self.holds_when_idle = False
        self._policy, self._executor = policy, executor
        pilot = pilot or PilotSettings()
        clearance_m = max(pilot.route_clearance_m, self.safety.keep_out_m - _MAP_THICKENING_M)
        self._pilot_settings = replace(pilot, route_clearance_m=min(clearance_m, _WIDEST_ROUTE_M))
        self._controller = Controller(self.inputs, self.safety, self.robot)
        self._is_started = self._has_climbed = False
        self._idle_reason = ""
        self._altitude_m: float | None = None
        self._ground_m = 0.0
        self._lapse = (-math.inf, "")  # until when to hover, and why
        self._trail: Trail | None = None
        self._homing: Homing | None = None
        self._given_map: FloorPlan | None = None
        self._remounts = 0
        self._new_search()

    @property
    def route_m(self) -> Floats | None:
        """The corners of the route ahead, in the fixed frame."""
        route_m = (self._homing or self._search).route_m
        if route_m is None or not self._is_started or not (to := self.to_fixed):
            return None
        return to.apply(route_m)

    @property
    def goal_m(self) -> Floats | None:
        """Where the route that is being followed ends, in the fixed frame."""
        return self.route_m[-1] if self._controller.is_going and self.route_m is not None else None

    @property
    def estimate(self) -> Estimate | None:
        """The belief that steers, in the fixed frame. It is renewed once a second."""
        estimate, to_fixed = self._search.estimate, self.to_fixed
        return moved_estimate(estimate, to_fixed) if estimate and to_fixed else None

    @property
    def to_fixed(self) -> Transform | None:
        """What takes the frame of `inputs` to the fixed one, if that is known."""
        pose = self.inputs.pose_of(self.robot.frame_id)
        return pose and pose.inverse

    def start(self, now_s: float | None = None) -> None:
        """Begin a search, or go on with one that was stopped. Raises InputError if it cannot."""
        cause, state = "" if now_s is None else self.supervisor.veto(now_s), self.inputs.state
        if cause := cause or (self._bad_start(state) if state else ""):
            raise InputError(cause)
        if self._homing and self._homing.has_stopped:
            self.abandon("")
        elif self._search.has_arrived or self._search.has_searched_all:
            self._new_search()
        self._homing = None
        self._engage()

    def come_back(self, now_s: float) -> None:
        """Return to where the mission began, and land. Raises InputError if it cannot."""
        if cause := self.supervisor.veto(now_s) or ("" if self._trail else "no mission has begun"):
            raise InputError(cause)
        if not (self._homing and self._is_started):
            self._turn_back("")
        self._engage()

    def stop(self, reason: str = "") -> None:
        """Stay still until started again."""
        self._is_started, self._idle_reason = False, reason

    def abandon(self, reason: str) -> None:
        """Stop, and forget the search and the way home, because what was learnt no longer holds."""
        if self._is_started:
            self.stop(reason)
        self._trail = self._homing = None
        self._new_search()

    def add_state(self, now_s: float, state: VehicleState) -> None:
        """Take odometry."""
        history = self.inputs.history
        if cause := self.inputs.add_state(now_s, state):
            self.abandon(f"odom began anew: {cause}")
        elif history.anchor is not IDENTITY and not (self._is_started or self._trail):
            self.inputs.forget()  # nothing is at stake yet, so take the odometry at its word
            self.inputs.add_state(now_s, state)
            self._controller.rest(IDLE)

    def command(self, now_s: float) -> Command:
        """Decide what to do now."""
        command = self._decide(now_s)
        if not self._controller.is_going:
            (self._homing or self._search).progress.pause()
        return command

    def distrust(self, now_s: float) -> str:
        """Say why the odometry cannot be flown by, or nothing if it can."""
        history = self.inputs.history
        if self.inputs.odom.is_stale(now_s):
            return "no odom"
        if self.supervisor.has_autopilot and history.same_attitude_s > _FROZEN_S:
            return FROZEN
        if history.is_restless:
            return "odom keeps jumping"
        is_contradicted = self.inputs.placer.disagrees and not self.inputs.scan.is_stale(now_s)
        return DISAGREEMENT if is_contradicted else ""

    def _decide(self, now_s: float) -> Command:
        inputs, controller = self.inputs, self._controller
        state, doubt, veto = inputs.state, self.distrust(now_s), self.supervisor.veto(now_s)
        if self._trail and state and not doubt:
            space = None if inputs.scan.is_stale(now_s) else inputs.local_map.space
            self._trail.add(state.position_m[:2], space)
        homing = self._homing if self._is_started and controller.flies else None
        if homing and (homing.is_down or (homing.has_stopped and veto == DISARMED)):
            return homing.stay_down(self.supervisor.has_autopilot and not veto)
        if self._is_started and veto:
            self.stop(veto)
        if self._is_started and doubt == DISAGREEMENT:
            if controller.is_testing:
                self.abandon(DISAGREEMENT)
            controller.retest()  # a wheel that slipped once will pass
        if not self._is_started:
            if self.holds_when_idle and not (veto or doubt or self._idle_reason == DISAGREEMENT):
                return controller.hold(now_s, IDLE, self._idle_reason, 0.0)
            return controller.rest(IDLE, self._idle_reason)
        if state is None or doubt:
            self._lapse = now_s + (_SETTLING_S if doubt == DISAGREEMENT else _STEADY_S), doubt
            return controller.rest(HOVERING, doubt)
        if self._altitude_m is None:
            self._altitude_m = float(state.position_m[2])
        return self._fly(now_s, state, climb_mps(state, self._altitude_m, self.safety))

    def _fly(self, now_s: float, state: VehicleState, rising_mps: float) -> Command:
        controller, space = self._controller, self.inputs.local_map.space
        self._watch_limits(now_s)
        if self._homing and self._homing.has_stopped:
            return self._homing.end(now_s, state)
        if self._search.has_arrived and not self._homing:
            return controller.hold(now_s, ARRIVED, "", rising_mps)
        if (lapse := self._lapse_of_inputs(now_s)) or space is None:
            # Backing away from a wall that is wrongly placed may lead into it.
            if lapse == DISAGREEMENT or (self._trail is None and not self.holds_when_idle):
                return controller.rest(HOVERING, lapse)
            return controller.hold(now_s, HOVERING, lapse, rising_mps * self._has_climbed)
        if self._trail is None:
            if cause := self._bad_start(state):
                self.abandon(cause)
                return controller.rest(IDLE, cause)
            self._trail = Trail(state.position_m[:2], self.safety)
            self._ground_m = float(state.position_m[2])
            self.supervisor.begin(now_s)
            controller.retest()
        if controller.flies and not self._has_climbed and self._altitude_m is not None:
            z_m = state.position_m[2]
            if abs(z_m - self._altitude_m) > _AT_ALTITUDE_M:
                if abs(z_m - self._ground_m) < _AIRBORNE_M:
                    return controller.rest(CLIMBING, "", rising_mps)
                return controller.hold(now_s, CLIMBING, "", rising_mps)
        self._has_climbed = True
        if self._homing:
            return self._homing.go(now_s, state, space, rising_mps)
        return self._seek(now_s, state, space, rising_mps)

    def _watch_limits(self, now_s: float) -> None:
        if self._trail and not self._homing:
            way_home_s = _DAWDLING * self._trail.length_m / self.safety.max_speed_mps + _LANDING_S
            if cause := self.supervisor.cause_to_return(now_s, way_home_s):
                self._turn_back(cause)
        homing = self._homing
        if (
            homing
            and not homing.has_stopped
            and self._controller.flies
            and self.supervisor.is_nearly_flat
        ):
            homing.stop_here("the battery is flat")

    def _turn_back(self, reason: str) -> None:
        assert self._trail and self.inputs.state
        route_m = self._trail.route_m(self.inputs.state.position_m[:2])
        self._homing = Homing(reason, route_m, self._controller, self.safety, self._progress())

    def _lapse_of_inputs(self, now_s: float) -> str:
        """Say what is missing, or was so lately that flying on would be a stutter."""
        silent = self.inputs.silent(now_s)
        silent = [name for name in silent if name != "rss" or not self._homing]
        if "scan" in silent:
            self._lapse = now_s + _STEADY_S, "no " + " or ".join(silent)
        elif silent:
            return "no rss"
        if self._trail is None and not silent:
            self._lapse = -math.inf, ""
        if now_s < self._lapse[0]:
            return self._lapse[1]
        return "" if self.to_fixed else f"no tf to {self.robot.frame_id}"

    def _seek(
        self, now_s: float, state: VehicleState, space: FreeSpace, rising_mps: float
    ) -> Command:
        if self._remounts != self.inputs.remounts:  # its map was drawn with the wrong mount
            self._new_search()
        search = self._search
        if not search.has_begun:
            search.begin(self._world_pose(self.robot.frame_id))
        if self.prior_map is not None and self.prior_map is not self._given_map:
            self._given_map = self.prior_map
            search.give_map(moved_plan(self.prior_map, self._world_pose(self.map_frame)))
        search.update(now_s, self.inputs)
        if search.has_arrived:
            return self._controller.hold(now_s, ARRIVED, "", rising_mps)
        if hindrance := search.hindrance(now_s):
            looks_round = hindrance == NO_ROUTE and bool(space.is_blind.mean() > _NARROW_VIEW_SHARE)
            return self._controller.hold(now_s, HOVERING, hindrance, rising_mps, looks_round)
        wanted_mps = search.velocity_mps(now_s, state, space)
        return self._controller.go(now_s, SEARCHING, "", wanted_mps, rising_mps)

    def _world_pose(self, frame: str) -> Transform:
        """Find a frame by TF. Any other is the odometry's, as it lay before any reset."""
        return (self.inputs.pose_of(frame) if frame else None) or IDENTITY

    def _bad_start(self, state: VehicleState) -> str:
        if self.to_fixed is None:
            return ""
        position_m = self._world_pose(self.robot.frame_id).inverse.apply(state.position_m[:2])
        place = f"the start ({position_m[0]:.2f}, {position_m[1]:.2f})"
        if (self.safety.fence_gaps_m(position_m) < 0).any():
            return f"{place} is outside the geofence"
        on_map_m = self._world_pose(self.map_frame).inverse.apply(state.position_m[:2])
        if (plan := self.prior_map) and plan.look_up(plan.cells, on_map_m, math.nan) == OCCUPIED:
            return f"{place} is inside a wall of the map"
        return ""

    def _engage(self) -> None:
        if not self._is_started:
            self._is_started, self._has_climbed, self._idle_reason = True, False, ""
            self._altitude_m = self.safety.altitude_m

    def _new_search(self) -> None:
        pilot = Pilot(self._policy, self._pilot_settings)
        if box_m := self.safety.geofence_m:
            pilot.set_fence(box_m[:2], box_m[2:])
        self._search = Search(pilot, self.safety, self._progress(), self._executor)
        self._given_map, self._remounts = None, self.inputs.remounts

    def _progress(self) -> ProgressChecker:
        if self.robot.drive == GOALS:
            return ProgressChecker(self.safety, _NAV2_STUCK_S)
        turning_s = 0 if self.robot.drive == HOLONOMIC else math.pi / self.safety.max_turn_radps
        return ProgressChecker(self.safety, _STUCK_S + turning_s)
