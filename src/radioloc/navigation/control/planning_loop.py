"""One search: the pilot plans at its own pace, while its last route is followed at a steady one."""

import math
from collections import deque
from concurrent.futures import Executor, Future

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.floorplan.plan import FloorPlan
from radioloc.navigation.control.inputs import Inputs
from radioloc.navigation.control.measurements import Sweep, VehicleState
from radioloc.navigation.control.route_follower import RouteFollower
from radioloc.navigation.control.safety import SafetySettings
from radioloc.navigation.pilot import Pilot

_LONGEST_PLANNING_S = 1.0
_RETRY_S = 1.0
_STUCK_S = 4.0
_BLOCKED_AHEAD_M = 0.6
_TRAIL_SPACING_M = 0.25
_TRAIL_POINTS = 12
_RETRACED_POINTS = 3  # for each try at planning


class Search:
    """With an executor the pilot is only ever called on it, so that it cannot delay a command."""

    def __init__(self, pilot: Pilot, safety: SafetySettings, executor: Executor | None) -> None:
        self.route_m: Floats | None = None
        self.has_arrived = False
        self._pilot, self._safety, self._executor = pilot, safety, executor
        self._follower: RouteFollower | None = None
        self._planning: Future[Floats | None] | None = None
        self._asked_s = 0.0
        self._is_shut_in = False
        self._planned_sweep: Sweep | None = None
        self._planned_map: FloorPlan | None = None
        self._blocked_m: Floats | None = None
        self._trail_m: deque[Floats] = deque(maxlen=_TRAIL_POINTS)
        self._headway: tuple[float, Floats] | None = None

    def hindrance(self, now_s: float) -> str:
        """Say why the vehicle should hover, if it should."""
        if self._planning and now_s - self._asked_s > _LONGEST_PLANNING_S:
            return "still planning"
        return "no route" if self._is_shut_in and not self._follower else ""

    def pause(self) -> None:
        """Note that the vehicle is held still, and so is not stuck."""
        self._headway = None

    def update(self, now_s: float, inputs: Inputs, prior_map: FloorPlan | None) -> None:
        """Pass the pilot what is new, if it is free, and take its answer, if there is one."""
        if self._planning and self._planning.done():
            planning, self._planning = self._planning, None
            self._follow(planning.result())
        state, sweep = inputs.state, inputs.sweep
        if self._planning or not state or not sweep or sweep is self._planned_sweep:
            return
        if self._is_shut_in and now_s - self._asked_s < _RETRY_S:
            return
        new_map = prior_map if prior_map is not self._planned_map else None
        news = (state, sweep, *inputs.take_readings(), new_map, self._blocked_m)
        self._planned_sweep, self._planned_map, self._blocked_m = sweep, prior_map, None
        self._asked_s = now_s
        if self._executor:
            self._planning = self._executor.submit(self._plan, *news)
        else:
            self._follow(self._plan(*news))

    def velocity_mps(self, now_s: float, state: VehicleState, sweep: Sweep) -> Floats:
        """Return the velocity wanted, and give up a route on which it makes no headway."""
        if self._follower is None:
            return np.zeros(2)
        position_m = state.position_m[:2]
        step_m = math.dist(position_m, self._trail_m[-1]) if self._trail_m else math.inf
        if step_m > _TRAIL_SPACING_M and not self._is_shut_in:
            self._trail_m.append(position_m)
        headway_m = min(0.4, self._safety.max_speed_mps)
        if self._headway is None or math.dist(position_m, self._headway[1]) > headway_m:
            self._headway = now_s, position_m
        elif now_s - self._headway[0] > _STUCK_S:
            self._blocked_m, self._headway = self._follower.point_ahead_m(_BLOCKED_AHEAD_M), None
        return self._follower.velocity_mps(state, sweep)

    def _follow(self, route_m: Floats | None) -> None:
        self.has_arrived, self._is_shut_in = self._pilot.has_arrived, route_m is None
        if route_m is None and not self.has_arrived:
            route_m = self._way_back_m()
        self.route_m = route_m
        self._follower = None if route_m is None else RouteFollower(route_m, self._safety)

    def _way_back_m(self) -> Floats | None:
        """Retrace the next stretch of the trail: a gap can look too narrow only from inside."""
        count = min(_RETRACED_POINTS, len(self._trail_m))
        return np.array([self._trail_m.pop() for _ in range(count)]) if count else None

    def _plan(
        self,
        state: VehicleState,
        sweep: Sweep,
        rss_dbm: Floats,
        places_m: Floats,
        prior_map: FloorPlan | None,
        blocked_m: Floats | None,
    ) -> Floats | None:
        pilot = self._pilot
        if prior_map is not None:
            pilot.set_prior_map(prior_map)
        pilot.add_scan(sweep.origin_m, *sweep.as_one_reach())
        pilot.add_pose(state.position_m)
        pilot.add_readings(rss_dbm, places_m)
        if blocked_m is not None:
            pilot.block(blocked_m)
        return pilot.route_m()
