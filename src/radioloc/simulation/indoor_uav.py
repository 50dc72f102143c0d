"""The simulated vehicle inside a building: it has an odometer, and walls stop it."""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.transforms import yaw_matrix
from radioloc.floorplan.rays import clearance_m
from radioloc.simulation.gazebo.parts import RADIUS_M
from radioloc.simulation.mission import Mission
from radioloc.simulation.sensors import Odometer, SensorSettings
from radioloc.simulation.vehicle import Vehicle, VehicleSettings


class IndoorUav(Vehicle):
    """Starts on the ground, facing anywhere. Its odometry starts true, and drifts."""

    def __init__(
        self, mission: Mission, vehicle: VehicleSettings, sensors: SensorSettings, seed: int
    ) -> None:
        rng = np.random.default_rng([seed, 2])
        super().__init__([*mission.start_m, 0.0], rng.uniform(-np.pi, np.pi), vehicle)
        self._plan = mission.plan
        self._odometer = Odometer(sensors, rng)
        self._odometer.frame_yaw_rad = 0.0
        self._counted_m: Floats = mission.start_m
        self._is_touching = False
        self.collisions = 0
        self.least_gap_m = self._gap_m()

    def advance(self, duration_s: float) -> None:
        """Let a moment pass, short enough that no wall fits inside it."""
        before_m = self.position_m[:2].copy()
        super().advance(duration_s)
        gap_m = self._gap_m()
        self.least_gap_m = min(self.least_gap_m, max(gap_m, 0.0))
        if gap_m <= 0:
            self.collisions += not self._is_touching
            self.position_m[:2], self.velocity_mps[:2] = before_m, 0.0
        self._is_touching = gap_m <= (0.05 if self._is_touching else 0)
        self._counted_m = self._counted_m + self._odometer.move(self.position_m[:2] - before_m)

    def odometry(self) -> tuple[Floats, Floats, Floats]:
        """Return the position, rotation and velocity that the vehicle believes it has."""
        turn = yaw_matrix(self._odometer.frame_yaw_rad)
        position_m = np.append(self._counted_m, self.position_m[2])
        return position_m, turn @ self.rotation, turn @ self.velocity_mps

    def _gap_m(self) -> float:
        return float(clearance_m(self._plan, self.position_m[:2])) - RADIUS_M
