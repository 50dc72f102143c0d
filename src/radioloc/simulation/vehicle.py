"""A velocity-controlled vehicle, with the lag and inertia that our quadrotor has in Gazebo."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.core.settings import Settings, setting
from radioloc.core.transforms import yaw_matrix

_LONGEST_STEP_S = 0.02


@dataclass(frozen=True, kw_only=True)
class VehicleSettings(Settings):
    """How the simulated vehicle answers a velocity command."""

    drive: str = setting(
        "holonomic",
        "a multirotor, or two wheels, which ignore all but linear.x and angular.z",
        choices=("holonomic", "differential"),
    )
    drift_mps: float = setting(
        0.0,
        "steady speed with which wind carries a flying vehicle along x",
        unit="m/s",
        low=0,
        high=5,
    )
    delay_s: float = setting(
        0.1, "time from a command until the vehicle has tilted to obey it", unit="s", low=0, high=5
    )
    lag_s: float = setting(
        0.24, "time constant with which velocity follows the command", unit="s", low=0.05, high=10
    )
    acceleration_mps2: float = setting(
        3.0, "greatest acceleration along each axis", unit="m/s²", low=0.1, high=50
    )
    drag_per_s: float = setting(
        0.32, "rotor drag, which keeps the speed below the command", unit="1/s", low=0, high=5
    )


class Vehicle:
    """A point mass under proportional velocity control, which stays level.

    Like Gazebo's multicopter, it takes commands in its own frame and keeps the last for ever.
    """

    def __init__(
        self, position_m: ArrayLike, yaw_rad: float = 0.0, settings: VehicleSettings | None = None
    ) -> None:
        self.position_m: Floats = np.array(position_m, dtype=float)
        self.velocity_mps: Floats = np.zeros(3)
        self.yaw_rad = yaw_rad
        self._settings = settings or VehicleSettings()
        self._time_s = 0.0
        self._command: Floats = np.zeros(4)
        self._delayed: deque[tuple[float, Floats]] = deque(maxlen=1000)

    @property
    def rotation(self) -> Floats:
        """The matrix that turns the vehicle's frame into the world's."""
        return yaw_matrix(self.yaw_rad)

    @property
    def yaw_rate_radps(self) -> float:
        """How fast it is turning."""
        return float(self._command[3])

    def command(self, velocity_mps: ArrayLike, yaw_rate_radps: float = 0.0) -> None:
        """Ask for a velocity: forward, left and up."""
        due_s = self._time_s + self._settings.delay_s
        self._delayed.append((due_s, np.append(velocity_mps, yaw_rate_radps)))

    def advance(self, duration_s: float) -> None:
        """Let time pass."""
        steps = math.ceil(duration_s / _LONGEST_STEP_S)
        for _ in range(steps):
            self._step(duration_s / steps)

    def _wanted_mps(self) -> Floats:
        if self._settings.drive == "differential":
            return self.rotation[:, 0] * self._command[0]
        settings, wanted_mps = self._settings, self.rotation @ self._command[:3]
        if self.position_m[2] > 0:
            wanted_mps[0] += settings.drift_mps * (1 + settings.drag_per_s * settings.lag_s)
        return wanted_mps

    def _step(self, step_s: float) -> None:
        settings = self._settings
        while self._delayed and self._delayed[0][0] <= self._time_s + step_s / 2:
            self._command = self._delayed.popleft()[1]
        error_mps = self._wanted_mps() - self.velocity_mps
        limit = settings.acceleration_mps2
        acceleration = np.minimum(np.maximum(error_mps / settings.lag_s, -limit), limit)
        acceleration[:2] -= settings.drag_per_s * self.velocity_mps[:2]
        self.position_m = self.position_m + step_s * (self.velocity_mps + acceleration * step_s / 2)
        self.velocity_mps = self.velocity_mps + acceleration * step_s
        self.yaw_rad = math.remainder(self.yaw_rad + self.yaw_rate_radps * step_s, math.tau)
        if settings.drive == "differential":  # wheels do not slide sideways
            self.velocity_mps = yaw_matrix(self.yaw_rate_radps * step_s) @ self.velocity_mps
        self._time_s += step_s
        if self.position_m[2] < 0:  # the ground
            self.position_m[2] = self.velocity_mps[2] = 0.0
