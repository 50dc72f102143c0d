"""Following a route that was planned on a coarse grid, by what the scan shows now.

The heading is the one that brings the vehicle nearest to a point ahead on the route before it
would touch anything: Moussaïd, Helbing and Theraulaz, "How simple rules determine pedestrian
behavior and crowd disasters".
"""

import math

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.floorplan.routes import distances_along_m
from radioloc.navigation.control.free_space import FreeSpace, free_runs_m
from radioloc.navigation.control.measurements import VehicleState
from radioloc.navigation.control.safety import SafetySettings

_SPACING_M = 0.1
_LOOK_AHEAD = 20  # points of the route
_TURNS_RAD = np.radians([0, *(side * turn for turn in range(3, 90, 3) for side in (1, -1))])
_SIGHT_WIDTH_M = 0.1  # a narrower gap between echoes is a gap between beams
_LOOK_ROUND_S = 6.0
# Room beyond the clearance, and what doing with so little costs. With more it flies faster; the
# least keeps a noisy echo from shutting a gap that the safety layer would pass.
_ROOMS_AND_COSTS_M = ((0.2, 0.0), (0.0, 0.3), (-0.03, 0.45))
_DRIFT_GAIN = 0.7


class RouteFollower:
    """Turns a route into the velocity that is wanted, which the safety layer then limits."""

    def __init__(self, corners_m: Floats, settings: SafetySettings) -> None:
        self._settings = settings
        along_m = distances_along_m(corners_m)
        steps_m = np.linspace(0, along_m[-1], math.ceil(along_m[-1] / _SPACING_M) + 1)
        self.ahead_m = np.column_stack([np.interp(steps_m, along_m, axis) for axis in corners_m.T])

    def point_ahead_m(self, along_m: float) -> Floats:
        """Return the point that far along the rest of the route, or else its end."""
        return self.ahead_m[min(round(along_m / _SPACING_M), len(self.ahead_m) - 1)]

    def velocity_mps(self, state: VehicleState, space: FreeSpace) -> Floats:
        """Drop the part of the route that is behind, and steer for the rest."""
        position_m, settings = state.position_m[:2], self._settings
        echoes_m = space.echoes_m - position_m
        echoes_m = echoes_m[np.hypot(*echoes_m.T) < _LOOK_AHEAD * _SPACING_M + 1]
        goal_m = self._goal_m(position_m, echoes_m)
        direction = _best_direction(goal_m, echoes_m, settings.keep_out_m)
        left_m = max(math.hypot(*goal_m), (len(self.ahead_m) - 1) * _SPACING_M)
        speed_mps = min(settings.max_speed_mps, left_m / settings.reaction_s)
        velocity_mps = state.velocity_mps[:2]
        drift_mps = velocity_mps - (velocity_mps @ direction) * direction
        return speed_mps * direction - _DRIFT_GAIN * drift_mps

    def _goal_m(self, position_m: Floats, echoes_m: Floats) -> Floats:
        """Find the offset of the last point before the route goes out of sight."""
        offsets_m = self.ahead_m[:_LOOK_AHEAD] - position_m
        distances_m = np.hypot(*offsets_m.T)
        headings_rad = np.arctan2(offsets_m[:, 1], offsets_m[:, 0])
        in_sight = free_runs_m(headings_rad, echoes_m, _SIGHT_WIDTH_M / 2) >= distances_m
        nearest = int(np.argmin(np.where(in_sight, distances_m, np.inf)))
        self.ahead_m = self.ahead_m[nearest:]
        seen = int(np.argmin(np.append(in_sight[nearest:], False)))
        return offsets_m[nearest + max(seen - 1, 0)]


class ProgressChecker:
    """Tells when a vehicle that should be moving is not."""

    def __init__(self, settings: SafetySettings, patience_s: float) -> None:
        self._step_m, self._patience_s = min(0.4, settings.max_speed_mps), patience_s
        self._mark: tuple[float, Floats] | None = None
        self._yaw_rad, self._has_turned = 0.0, False

    def pause(self) -> None:
        """Note that the vehicle is held still, and so is not stuck."""
        self._mark = None

    def is_stuck(self, now_s: float, state: VehicleState) -> bool:
        """Answer, and after a yes, begin to wait again. One look all round is given extra time."""
        position_m = state.position_m[:2]
        if self._mark is None or math.dist(position_m, self._mark[1]) > self._step_m:
            self._mark, self._has_turned = (now_s, position_m), False
        elif now_s - self._mark[0] > self._patience_s + _LOOK_ROUND_S * self._has_turned:
            self._mark = None
        self._has_turned |= abs(math.remainder(state.yaw_rad - self._yaw_rad, math.tau)) > 0.02
        self._yaw_rad = state.yaw_rad
        return self._mark is None


def _best_direction(goal_m: Floats, echoes_m: Floats, keep_out_m: float) -> Floats:
    distance_m = math.hypot(*goal_m)
    headings_rad = math.atan2(goal_m[1], goal_m[0]) + _TURNS_RAD
    abreast_m, aside_m = distance_m * np.cos(_TURNS_RAD), distance_m * np.sin(_TURNS_RAD)

    def misses_m(radius_m: float) -> Floats:
        short_m = np.maximum(abreast_m - free_runs_m(headings_rad, echoes_m, radius_m), 0)
        return np.hypot(short_m, aside_m)

    costs_m = [
        misses_m(keep_out_m + room_m) + cost_m * min(distance_m, 1)
        for room_m, cost_m in _ROOMS_AND_COSTS_M
    ]
    heading_rad = headings_rad[np.min(costs_m, axis=0).argmin()]
    return np.array([math.cos(heading_rad), math.sin(heading_rad)])
