"""What a flying vehicle senses of itself and its surroundings, in the odometry's frame."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radioloc.core.arrays import Bools, Floats

_SLAB_M = 0.5  # an echo from further above or below the vehicle may be the ceiling or the floor
_NEAREST_M = 0.001  # many drivers write zero for no reading


@dataclass(frozen=True, eq=False)
class VehicleState:
    """Pose and velocity at one time. `rotation` turns the vehicle's frame into the world's."""

    time_s: float
    position_m: Floats
    rotation: Floats
    velocity_mps: Floats
    frame: str = "odom"

    @property
    def yaw_rad(self) -> float:
        """The heading, anticlockwise from x."""
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])


@dataclass(frozen=True, eq=False)
class RangeScan:
    """A scan as the sensor gave it, in the vehicle's own plane, with REP 117's special values."""

    time_s: float
    angles_rad: Floats
    ranges_m: Floats
    range_min_m: float
    range_max_m: float

    @property
    def is_valid(self) -> Bools:
        """Which beams tell something."""
        return (self.ranges_m >= max(self.range_min_m, _NEAREST_M)) | np.isneginf(self.ranges_m)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One scan, seen from above. A range is infinite where the beam met nothing within its reach,
    and NaN where it tells nothing."""

    origin_m: Floats
    angles_rad: Floats
    ranges_m: Floats
    reaches_m: Floats

    @classmethod
    def levelled(cls, scan: RangeScan, state: VehicleState) -> "Sweep":
        """Place a scan, given the state in which it was taken."""
        x, y, z = state.rotation[:, :2] @ [np.cos(scan.angles_rad), np.sin(scan.angles_rad)]
        reaches_m = np.minimum(scan.range_max_m, _SLAB_M / np.maximum(np.abs(z), 1e-9))
        read_m = np.maximum(scan.ranges_m, max(scan.range_min_m, _NEAREST_M))
        read_m = np.where(scan.is_valid, np.where(read_m < reaches_m, read_m, np.inf), np.nan)
        level = np.hypot(x, y)
        return cls(state.position_m[:2], np.arctan2(y, x), read_m * level, reaches_m * level)

    @cached_property
    def limits_m(self) -> Floats:
        """The points (beams, 2) at which the space known to be free ends."""
        is_valid = ~np.isnan(self.ranges_m)
        angles_rad = self.angles_rad[is_valid]
        lengths_m = np.minimum(self.ranges_m, self.reaches_m)[is_valid, None]
        return self.origin_m + lengths_m * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])

    @cached_property
    def watched_rad(self) -> Floats:
        """The directions of the beams that tell something, in order."""
        return np.sort(self.angles_rad[~np.isnan(self.ranges_m)])

    def as_one_reach(self) -> tuple[Floats, Floats, float]:
        """Return rising angles, ranges and one reach, at which a beam cut short tells nothing."""
        reach_m = 0.95 * float(self.reaches_m.max())
        is_cut_short = np.isinf(self.ranges_m) & (self.reaches_m < reach_m)
        return np.unwrap(self.angles_rad), np.where(is_cut_short, np.nan, self.ranges_m), reach_m

    def blind_rad(self, directions_rad: Floats) -> Floats:
        """Measure the angle from each direction to the nearest beam that tells something."""
        watched = self.watched_rad
        if not len(watched):
            return np.full(np.shape(directions_rad), np.pi)
        after = np.searchsorted(watched, wrapped(directions_rad)) % len(watched)
        return np.abs(wrapped(watched[np.array([after - 1, after])] - directions_rad)).min(axis=0)


def wrapped(angles_rad: Floats) -> Floats:
    """Bring angles within half a turn of zero."""
    return (angles_rad + np.pi) % math.tau - np.pi
