"""A simulated range scanner and odometer."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.core.settings import Settings, setting
from radioloc.floorplan.plan import FloorPlan, rotation
from radioloc.floorplan.rays import cast_rays


@dataclass(frozen=True, kw_only=True)
class SensorSettings(Settings):
    """What the simulated vehicle senses with."""

    scan_reach_m: float = setting(12.0, "reach of the range scan", unit="m", low=2, high=60)
    scan_beams: int = setting(360, "beams in a scan, all round", low=90, high=4000)
    range_noise_m: float = setting(0.01, "noise of each range", unit="m", low=0, high=0.5)
    odometry_noise_m: float = setting(
        0.005, "random drift of position over each metre flown", unit="m", low=0, high=0.5
    )
    heading_noise_rad: float = setting(
        0.0, "random drift of heading over each metre flown", unit="rad", low=0, high=0.1
    )
    reading_rate_hz: float = setting(10.0, "RSS readings a second", unit="Hz", low=0.1, high=1000)


class Scanner:
    """A planar lidar that sees all round. `angles_rad` are its beams, from the vehicle's nose."""

    def __init__(self, plan: FloorPlan, settings: SensorSettings, rng: np.random.Generator) -> None:
        self._plan, self._settings, self._rng = plan, settings, rng
        self.angles_rad = np.linspace(-np.pi, np.pi, settings.scan_beams, endpoint=False)

    def ranges_m(self, position_m: ArrayLike, yaw_rad: float) -> Floats:
        """Scan from a true pose. A beam that meets nothing within reach is infinite."""
        settings = self._settings
        ranges_m = cast_rays(
            self._plan, position_m, self.angles_rad + yaw_rad, settings.scan_reach_m
        )
        return np.abs(ranges_m + self._rng.normal(0, settings.range_noise_m, len(ranges_m)))


class Odometer:
    """Dead reckoning from zero, in a frame turned `frame_yaw_rad` from the world's."""

    def __init__(self, settings: SensorSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self.position_m = np.zeros(2)
        self.frame_yaw_rad = rng.uniform(-np.pi, np.pi)

    def move(self, counted_m: Floats) -> Floats:
        """Count a displacement, and return the one that truly took place in the world."""
        self.position_m = self.position_m + counted_m
        errors = self._rng.normal(0, math.sqrt(math.hypot(*counted_m)), 3)
        true_m = rotation(self.frame_yaw_rad) @ counted_m
        self.frame_yaw_rad += self._settings.heading_noise_rad * errors[2]
        return true_m + self._settings.odometry_noise_m * errors[:2]
