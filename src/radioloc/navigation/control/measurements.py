"""What a vehicle senses of itself and its surroundings."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.transforms import IDENTITY, Transform

BODY_FRAME = "base_link"
_SLAB_M = 0.5  # an echo from further above or below the scanner may be the ceiling or the floor
_NEAREST_M = 0.001  # many drivers write zero for no reading
_BESIDE_STEPS = 3.5
_EDGE_COSINE = 0.06  # no wall answers at such a slant, so it is a step to another


@dataclass(frozen=True, eq=False)
class VehicleState:
    """Pose and velocity at one time. `rotation` turns the vehicle's frame into the world's."""

    time_s: float
    position_m: Floats
    rotation: Floats
    velocity_mps: Floats
    frame: str = "odom"
    yaw_rate_radps: float = 0.0
    body_frame: str = BODY_FRAME

    @property
    def yaw_rad(self) -> float:
        """The heading, anticlockwise from x."""
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    @property
    def pose(self) -> Transform:
        """The vehicle's frame in the world's."""
        return Transform(self.rotation, self.position_m)

    def moved(self, by: Transform) -> "VehicleState":
        """Express the state in another world frame."""
        return replace(
            self,
            position_m=by.apply(self.position_m),
            rotation=by.rotation @ self.rotation,
            velocity_mps=by.rotation @ self.velocity_mps,
        )


@dataclass(frozen=True, eq=False)
class RangeScan:
    """A scan as the sensor gave it, which took `duration_s` from its stamp on.

    `mount` is the sensor's pose on the vehicle, for where TF does not know its `frame`.
    """

    time_s: float
    angles_rad: Floats
    ranges_m: Floats
    range_min_m: float
    range_max_m: float
    duration_s: float = 0.0
    frame: str = ""
    mount: Transform = IDENTITY

    @cached_property
    def echoes_m(self) -> Floats:
        """The range of each beam that met something, and NaN for the rest.

        Minus infinity, which REP 117 keeps for "too close", is the least range.
        """
        nearest_m = max(self.range_min_m, _NEAREST_M)
        ranges_m = np.where(np.isneginf(self.ranges_m), nearest_m, self.ranges_m)
        return np.where((ranges_m >= nearest_m) & (ranges_m < self.range_max_m), ranges_m, np.nan)

    @cached_property
    def directions(self) -> Floats:
        """Each beam's direction (beams, 3) in the vehicle's frame."""
        in_plane = np.column_stack([np.cos(self.angles_rad), np.sin(self.angles_rad)])
        return in_plane @ self.mount.rotation[:, :2].T

    @cached_property
    def from_centre_m(self) -> Floats:
        """How far each echo is from the vehicle's vertical axis."""
        ends_m = self.mount.translation_m[:2] + self.directions[:, :2] * self.echoes_m[:, None]
        return np.hypot(*ends_m.T)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One scan, seen from above. A range is infinite where the beam met nothing within its reach,
    and NaN where it tells nothing. `rises_m` is each echo's height above the scanner."""

    origin_m: Floats
    angles_rad: Floats
    ranges_m: Floats
    reaches_m: Floats
    rises_m: Floats
    step_rad: float
    state: VehicleState

    @classmethod
    def levelled(
        cls, scan: RangeScan, first: VehicleState, last: VehicleState | None = None
    ) -> "Sweep":
        """Place a scan's echoes, given the states at its first and last beam.

        A beam with no echo tells nothing yet: see `LocalMap`.
        """
        last = last or first
        shares = np.linspace(0, 1, len(scan.angles_rad))[:, None]
        early, late = (scan.directions @ state.rotation.T for state in (first, last))
        x, y, z = (early + shares * (late - early)).T
        length = np.maximum(np.sqrt(x * x + y * y + z * z), 1e-9)
        level, slope = np.hypot(x, y) / length, np.abs(z) / length
        reaches_m = np.minimum(scan.range_max_m, _SLAB_M / np.maximum(slope, 1e-9))
        ranges_m = np.where(scan.echoes_m >= reaches_m, np.inf, scan.echoes_m * level)
        angles_rad = np.arctan2(y, x)
        start_m, end_m = (state.pose.apply(scan.mount.translation_m)[:2] for state in (first, last))
        if last is not first:  # view every echo from where the scanner was half way through
            is_echo = np.isfinite(ranges_m)
            ends = ranges_m[is_echo] * np.exp(1j * angles_rad[is_echo])
            ends += (shares[is_echo, 0] - 0.5) * complex(*(end_m - start_m))
            angles_rad[is_echo], ranges_m[is_echo] = np.angle(ends), np.abs(ends)
        rises_m = scan.echoes_m * z / length
        origin_m, step_rad = (start_m + end_m) / 2, abs(scan.angles_rad[1] - scan.angles_rad[0])
        return cls(origin_m, angles_rad, ranges_m, reaches_m * level, rises_m, step_rad, first)

    @cached_property
    def is_echo(self) -> Bools:
        """Which beams met something."""
        return np.isfinite(self.ranges_m)

    @cached_property
    def echoes_m(self) -> Floats:
        """The points (echoes, 2) that the beams met."""
        angles_rad, ranges_m = self.angles_rad[self.is_echo], self.ranges_m[self.is_echo]
        return self.origin_m + ranges_m[:, None] * unit_vectors(angles_rad)

    @cached_property
    def faintness(self) -> Floats:
        """How near each echo is to fading out, which it does at 1. A slanting wall fades early."""
        offsets = self.ranges_m[self.is_echo] * np.exp(1j * self.angles_rad[self.is_echo])
        products = np.array([np.roll(offsets, 1), np.roll(offsets, -1)]) * offsets.conj()
        cosines = np.abs(np.sin(np.angle(products - np.abs(offsets) ** 2)))
        # The wall runs to one of the two neighbouring echoes; the other may lie past its edge.
        is_beside = np.abs(np.angle(products)) < _BESIDE_STEPS * self.step_rad
        is_beside &= cosines > _EDGE_COSINE
        facing = np.ones(len(self.ranges_m))
        facing[self.is_echo] = np.where(is_beside.any(0), (cosines * is_beside).max(0), 1)
        return self.ranges_m / np.maximum(self.reaches_m * np.sqrt(facing), 1e-9)

    def as_one_reach(self) -> tuple[Floats, Floats, float]:
        """Return angles, ranges and one reach, at which a beam cut short tells nothing."""
        reach_m = 0.95 * float(self.reaches_m.max())
        is_cut_short = np.isinf(self.ranges_m) & (self.reaches_m < reach_m)
        return np.unwrap(self.angles_rad), np.where(is_cut_short, np.nan, self.ranges_m), reach_m


def wrapped(angles_rad: Floats | float) -> Floats:
    """Bring angles within half a turn of zero."""
    return (np.asarray(angles_rad) + np.pi) % math.tau - np.pi


def unit_vectors(angles_rad: Floats) -> Floats:
    """Turn angles into directions (angles, 2)."""
    return np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
