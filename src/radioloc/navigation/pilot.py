"""The pilot: senses in, a route out. Simulation and the navigator node run this same code."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.network import Network
from radioloc.estimation.estimate import Estimate
from radioloc.floorplan.plan import FloorPlan
from radioloc.navigation.belief.posterior import shipped_network
from radioloc.navigation.belief.search_state import PilotSettings, SearchState, wall_direction_rad
from radioloc.navigation.mapping.latest_scan import LatestScan
from radioloc.navigation.mapping.occupancy import BLOCK_M
from radioloc.navigation.mapping.roadmap import Roadmap
from radioloc.navigation.policies.approach import Approach, warm_up_approach
from radioloc.navigation.policies.base import Leg, Policy
from radioloc.navigation.policies.recovery import Recovery

_AT_CORNER_M = 0.12
_CHECKED_AHEAD_M = 2.0
_PATH_SPACING_M = 0.25
_LONGEST_PATH = 40_000
_FARTHEST_BEAM_M = 30.0
_STRONGEST_DB = 300.0
_RADIUS_MARGIN = 1.2  # measured fields stray from their source further than simulated ones
_LAST_LOOK_M = 8.0
_NEWS_DB = 6.0  # a reading this much louder than any before ends a leg


class Pilot:
    """Searches for one transmitter. All positions are (x, y) in the odometry frame.

    Feed it poses, scans and readings in any order and at any rate, and follow `route_m()`. The
    way flown without readings counts as silence, so let it fly only while the receiver works.
    """

    def __init__(
        self,
        policy: Policy,
        settings: PilotSettings | None = None,
        seed: int = 0,
        belief: Network | None = None,
    ) -> None:
        """`belief` replaces the shipped network that weighs the evidence."""
        self._belief, self._approach = belief or shipped_network(), Approach()
        self._loudest_known_dbm = -math.inf
        self.state: SearchState | None = None  # made at the first scan
        self.has_arrived = False
        self.has_searched_all = False  # all that can be reached, in vain
        self._policy, self._settings = policy.for_new_flight(), settings or PilotSettings()
        self._recovery, self._is_proven = Recovery(), False
        self._scan: LatestScan | None = None
        self._has_planned = False
        self._rng = np.random.default_rng(seed)
        self._path: deque[Floats] = deque(maxlen=_LONGEST_PATH)
        self._standing: dict[str, Callable[[SearchState], None]] = {}  # what every new map is told
        self._corners_m: Floats = np.empty((0, 2))
        self._choose_again_at_m, self._give_up_at_m = 0.0, math.inf

    @property
    def path_m(self) -> Floats:
        """The path so far, (points, 2); the last 10 km of it."""
        return np.array(self._path).reshape(-1, 2)

    @property
    def source_m(self) -> Floats | None:
        """The middle of the belief; None until something has been heard."""
        return estimate.position_m if (estimate := self.estimate()) else None

    def estimate(self) -> Estimate | None:
        """Sum up the belief that last steered; None until something has been heard."""
        state = self.state
        if state is None or state.samples is None or state.clusters is None:
            return None
        samples_m = state.to_odometry(state.samples.draws_m)
        estimate = Estimate.from_samples("", samples_m, state.log.readings)
        return replace(estimate, radius95_m=_RADIUS_MARGIN * estimate.radius95_m + BLOCK_M)

    def add_pose(self, position_m: ArrayLike) -> None:
        """Say where the vehicle is now."""
        position = np.array(position_m, float)[:2]
        if not math.isfinite(position[0] + position[1]):
            return
        if not self._path or math.dist(position, self._path[-1]) >= _PATH_SPACING_M:
            self._path.append(position)
        if self.state is not None:
            self.state.move_to(position)
            self._recovery.note_position(self.state.position_m)

    def add_scan(
        self, origin_m: ArrayLike, angles_rad: ArrayLike, ranges_m: ArrayLike, reach_m: float
    ) -> None:
        """Add evenly spaced beams, whose angles include the vehicle's yaw.

        A range beyond `reach_m` is free space that far. NaN, zero or less says nothing.
        """
        origin = np.array(origin_m, float)[:2]
        angles, ranges = np.asarray(angles_rad, float), np.asarray(ranges_m, float)
        if len(angles) != len(ranges):
            raise InputError(f"the scan has {len(angles)} angles but {len(ranges)} ranges")
        if not (len(angles) and reach_m > 0 and math.isfinite(origin.sum() + angles.sum())):
            return
        if angles[-1] < angles[0]:
            angles, ranges = angles[::-1].copy(), ranges[::-1].copy()
        if self.state is None:
            self.state = SearchState(self._settings, origin, wall_direction_rad(angles, ranges))
            self._tell_new_map(self.state)
        self._scan = LatestScan(origin, angles, ranges, self._settings.route_clearance_m)
        self.state.add_scan(origin, angles, ranges, float(min(_FARTHEST_BEAM_M, reach_m)))

    def add_readings(self, rss_dbm: ArrayLike, positions_m: ArrayLike) -> None:
        """Add readings, with where each was taken. Those before the first scan are dropped."""
        rss = np.asarray(rss_dbm, float).reshape(-1)
        positions = np.asarray(positions_m, float).reshape(len(rss), 2)
        is_usable = (np.abs(rss) < _STRONGEST_DB) & np.isfinite(positions[:, 0] + positions[:, 1])
        state = self.state
        if state is not None and not self.has_arrived and is_usable.any():
            state.add_readings(rss[is_usable], positions[is_usable])

    def set_prior_map(self, plan: FloorPlan) -> None:
        """Give a map whose world is the odometry frame. Scans add to it and correct it."""
        self._always("prior", lambda state: state.add_prior_map(plan))

    def set_fence(self, low_m: ArrayLike, high_m: ArrayLike) -> None:
        """Keep routes within the box with these corners."""
        low, high = np.array(low_m, float), np.array(high_m, float)
        self._always("fence", lambda state: state.set_fence(low, high))

    def block(self, point_m: ArrayLike) -> None:
        """Say that the vehicle cannot get past this point, so that routes avoid it for a while."""
        if self.state is not None:
            self.state.block(np.array(point_m, float))
            self._corners_m = np.empty((0, 2))

    def resume(self) -> None:
        """Search on after an arrival that found nothing: the source is not in sight of here."""
        if self.has_arrived and self.state is not None:
            self.state.rule_out_here()
            self.has_arrived, self._corners_m, self._approach = False, np.empty((0, 2)), Approach()

    def route_m(self) -> Floats | None:
        """Return the route ahead, from the vehicle, choosing a new one when that is due.

        It is None before the first scan, after arrival, and when there is nowhere to go.
        """
        state = self.state
        if state is None or self.has_arrived or not state.map.contains(state.position_m):
            return None
        route_m = self.rest_of_leg_m()
        if route_m is None and (leg := self._next_leg(state)):
            return self.start_leg(leg)
        return route_m

    def _next_leg(self, state: SearchState) -> Leg | None:
        leg, self._loudest_known_dbm = None, state.log.loudest_dbm
        is_first, self._has_planned = not self._has_planned, True
        here_m = state.to_odometry(state.position_m)
        if is_first and self._scan and (step_m := self._scan.step_away_m(here_m)) is not None:
            return Leg(state.to_map([here_m, here_m + step_m]), np.inf)
        if state.update_belief(self._belief):
            if state.is_all_searched(self._belief):
                return self._last_look(state)
            self.has_searched_all, self._give_up_at_m = False, math.inf
            leg = self._approach.next_leg(state)
            self.has_arrived = self._approach.is_done
            if self.has_arrived:
                return None
            leg = leg or self._policy.next_leg(state, self._rng)
        if leg := self._recovery.back_along_track(leg):
            return leg
        state.forget_map()  # shut in, perhaps by a door that has since opened
        self._tell_new_map(state)
        return None

    def _last_look(self, state: SearchState) -> Leg | None:
        """Give up only on a verdict that a few more metres of readings leave standing."""
        self._give_up_at_m = min(self._give_up_at_m, state.flown_m + _LAST_LOOK_M)
        is_due = state.flown_m >= self._give_up_at_m
        leg = None if is_due else self._policy.next_leg(state, self._rng)
        self.has_searched_all = leg is None
        return leg

    def start_leg(self, leg: Leg) -> Floats:
        """Take a leg chosen from `state`, and return its route."""
        assert self.state is not None
        self._corners_m, self._is_proven = leg.corners_m[1:], leg.is_proven
        self._choose_again_at_m = self.state.flown_m + leg.length_m - _PATH_SPACING_M
        return self._refined(self.state, leg.corners_m)

    def rest_of_leg_m(self) -> Floats | None:
        """Return the route ahead; None if the leg has been flown, or has turned out blocked."""
        state, corners_m = self.state, self._corners_m
        if state is None or state.flown_m >= self._choose_again_at_m:
            return None
        if not self._is_proven and state.log.loudest_dbm > self._loudest_known_dbm + _NEWS_DB:
            return None
        here_m, roadmap = state.position_m, state.roadmap
        if not state.map.contains(here_m):
            return None
        while len(corners_m) and (
            math.dist(here_m, corners_m[0]) < _AT_CORNER_M
            or (len(corners_m) > 1 and _can_cut(roadmap, here_m, *corners_m[:2]))
        ):
            corners_m = corners_m[1:]
        self._corners_m = corners_m
        route_m = np.concatenate([here_m[None], corners_m])
        if len(corners_m) == 0 or not (
            self._is_proven or roadmap.is_open(route_m, _CHECKED_AHEAD_M)
        ):
            return None
        return self._refined(state, route_m)

    def _refined(self, state: SearchState, corners_m: Floats) -> Floats:
        route_m = state.to_odometry(corners_m)
        return self._scan.refined(route_m) if self._scan else route_m

    def _always(self, name: str, tell: Callable[[SearchState], None]) -> None:
        self._standing[name] = tell
        if self.state is not None:
            tell(self.state)

    def _tell_new_map(self, state: SearchState) -> None:
        for tell in self._standing.values():
            tell(state)


def _can_cut(roadmap: Roadmap, here_m: Floats, corner_m: Floats, next_m: Floats) -> bool:
    """Tell whether to make for the next corner: there is room, or inertia has passed this one."""
    if roadmap.is_roomy(here_m, next_m):
        return True
    is_passed = math.dist(here_m, corner_m) < 1 and (here_m - corner_m) @ (next_m - corner_m) > 0
    return bool(is_passed) and roadmap.is_open(np.array([here_m, next_m]), _CHECKED_AHEAD_M)


def warm_up(policy: Policy) -> None:
    """Run every compiled kernel once, in a made-up room, so that none compiles in flight."""
    pilot = Pilot(policy, PilotSettings(search_radius_m=20.0))
    pilot.set_prior_map(FloorPlan(np.zeros((2, 2), np.int8), 0.5))
    angles_rad = np.linspace(-np.pi, np.pi, 180, endpoint=False)
    pilot.add_scan((0, 0), angles_rad, np.where(angles_rad > 0, 2.0, np.inf), 8.0)
    pilot.add_readings([-60.0], [(0, 0)])
    pilot.route_m()
    pilot.rest_of_leg_m()
    assert pilot.state is not None
    here_m = pilot.state.position_m
    pilot.state.roadmap.is_roomy(here_m, here_m)
    pilot.state.roadmap.sees(here_m, here_m[None], 1.0)
    warm_up_approach(pilot.state)
