"""The safety layer: the velocity nearest to the one wanted from which the vehicle can still stop.

Every echo and every side of the geofence limits the speed towards it, in the manner of Ames and
others, "Control barrier functions: theory and applications". No policy can get round it.
"""

import math
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting
from radioloc.navigation.control.measurements import Sweep, VehicleState

_TURNS_RAD = np.radians(np.arange(-90, 91, 3))
_WIDEST_BLIND_RAD = math.radians(12)
_FENCE_NORMALS = np.array([[-1.0, 0.0], [0.0, -1.0], [1.0, 0.0], [0.0, 1.0]])
_RETREAT_PER_S = 2.0
_RETREAT_MPS = 0.3
_CLIMB_PER_S = 1.2
_TURN_PER_S = 1.5
_TURN_RADPS = 1.2
_ALL_ROUND = 0.04  # the beams' mean direction is this long when 14 degrees are missing


@dataclass(frozen=True, kw_only=True)
class SafetySettings(Settings):
    """The vehicle's limits. The defaults suit the quadrotor of `radioloc world`."""

    max_speed_mps: float = setting(1.5, "top speed", unit="m/s", low=0.05, high=20)
    max_climb_mps: float = setting(0.7, "top vertical speed", unit="m/s", low=0, high=10)
    radius_m: float = setting(0.2, "the vehicle's radius, rotors included", unit="m", low=0, high=5)
    clearance_m: float = setting(
        0.1, "the gap kept between the vehicle and any echo", unit="m", low=0.01, high=10
    )
    braking_mps2: float = setting(
        2.0, "deceleration that the vehicle is sure to reach", unit="m/s²", low=0.1, high=30
    )
    reaction_s: float = setting(
        0.6,
        "time for which the vehicle coasts before it brakes: all delays, and its own lag",
        unit="s",
        low=0.1,
        high=10,
    )
    altitude_m: float | None = setting(
        None, "the odometry's z to climb to and hold; unset, that at the start", unit="m"
    )
    geofence_m: tuple[float, ...] = setting(
        (), "the box to stay in, in the odometry's frame: x min, y min, x max, y max", unit="m"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        box = self.geofence_m
        if box and not (len(box) == 4 and box[0] < box[2] and box[1] < box[3]):
            raise InputError(f"geofence_m must be x min, y min, x max, y max, not {list(box)}")

    @property
    def keep_out_m(self) -> float:
        """The least distance from the vehicle's centre to anything."""
        return self.radius_m + self.clearance_m

    def stopping_distance_m(self, speed_mps: float) -> float:
        """Bound the distance that the vehicle covers once it should stop."""
        return speed_mps * self.reaction_s + speed_mps**2 / (2 * self.braking_mps2)

    def fence_gaps_m(self, position_m: Floats) -> Floats:
        """Measure the distance inside each side of the geofence; none if there is no fence."""
        if not self.geofence_m:
            return np.empty(0)
        return np.array(self.geofence_m) * (-1, -1, 1, 1) - _FENCE_NORMALS @ position_m[:2]


def safe_velocity_mps(
    wanted_mps: Floats, state: VehicleState, sweep: Sweep, settings: SafetySettings
) -> Floats:
    """Limit a horizontal velocity. It slides along walls, and never goes where no beam looks."""
    normals, gaps_m = _barriers(state, sweep, settings)
    wanted_mps = wanted_mps + _retreat_mps(normals, gaps_m)
    wanted_speed_mps = min(math.hypot(*wanted_mps), settings.max_speed_mps)
    if not wanted_speed_mps > 0:
        return np.zeros(2)
    headings_rad = math.atan2(wanted_mps[1], wanted_mps[0]) + _TURNS_RAD
    directions = np.column_stack([np.cos(headings_rad), np.sin(headings_rad)])
    closing_limits_mps = _closing_limits_mps(normals @ state.velocity_mps[:2], gaps_m, settings)
    binds = closing_limits_mps < wanted_speed_mps
    slowness = (directions @ (normals[binds].T / closing_limits_mps[binds])).max(1, initial=1e-9)
    best_speeds_mps = wanted_speed_mps * np.cos(_TURNS_RAD)
    speeds_mps = np.minimum(best_speeds_mps, 1 / slowness)
    speeds_mps[sweep.blind_rad(headings_rad) > _WIDEST_BLIND_RAD] = 0
    nearest = np.argmax(speeds_mps * (2 * best_speeds_mps - speeds_mps))
    return speeds_mps[nearest] * directions[nearest]


def climb_mps(state: VehicleState, altitude_m: float, settings: SafetySettings) -> float:
    """Return the vertical speed that holds an altitude."""
    speed_mps = _CLIMB_PER_S * (altitude_m - state.position_m[2])
    return float(min(max(speed_mps, -settings.max_climb_mps), settings.max_climb_mps))


def yaw_rate_radps(wanted_mps: Floats, sweep: Sweep) -> float:
    """Turn a scanner that does not see all round towards the way that the vehicle wants to go."""
    gaze = np.exp(1j * sweep.angles_rad).mean()
    if abs(gaze) < _ALL_ROUND or not wanted_mps.any():
        return 0.0
    error_rad = float(np.angle(complex(*wanted_mps) / gaze))
    return min(max(_TURN_PER_S * error_rad, -_TURN_RADPS), _TURN_RADPS)


def _barriers(state: VehicleState, sweep: Sweep, settings: SafetySettings) -> tuple[Floats, Floats]:
    """Return the direction of each thing to keep clear of, and the room left before it."""
    offsets_m = sweep.limits_m - state.position_m[:2]
    distances_m = np.maximum(np.hypot(*offsets_m.T), 1e-9)
    normals = offsets_m / distances_m[:, None]
    if settings.geofence_m:
        normals = np.vstack([normals, _FENCE_NORMALS])
        distances_m = np.append(distances_m, settings.fence_gaps_m(state.position_m))
    return normals, distances_m - settings.keep_out_m


def _closing_limits_mps(closing_mps: Floats, gaps_m: Floats, settings: SafetySettings) -> Floats:
    """Invert `stopping_distance_m`. Half of the reaction is spent at the speed already reached,
    which damps the approach, and half at the speed now asked for."""
    half_s, braking = settings.reaction_s / 2, settings.braking_mps2
    room_m = np.maximum(gaps_m - half_s * np.maximum(closing_mps, 0), 1e-6)
    return np.sqrt((braking * half_s) ** 2 + 2 * braking * room_m) - braking * half_s


def _retreat_mps(normals: Floats, gaps_m: Floats) -> Floats:
    """Back gently away from the nearest thing, if it is too near."""
    if not len(gaps_m) or gaps_m.min() >= 0:
        return np.zeros(2)
    nearest = gaps_m.argmin()
    return normals[nearest] * max(_RETREAT_PER_S * gaps_m[nearest], -_RETREAT_MPS)
