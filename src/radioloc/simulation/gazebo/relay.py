"""Talking to Gazebo Harmonic through scripts/gazebo_relay.cpp, where there is no ros_gz."""

import subprocess
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from transforms3d.quaternions import quat2mat

from radioloc.core.arrays import Floats
from radioloc.navigation.control.measurements import RangeScan, VehicleState
from radioloc.simulation.gazebo.parts import LIDAR


class Relay:
    """Runs the relay for one vehicle. `wall_contacts` counts the reports of a touched wall."""

    def __init__(self, program: str, vehicle_name: str) -> None:
        self.wall_contacts = 0
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [program, vehicle_name], stdin=pipe, stdout=pipe, text=True, start_new_session=True
        )

    def senses(self) -> Iterator[VehicleState | RangeScan]:
        """Yield what Gazebo reports, until the relay ends."""
        for line in self._process.stdout or ():
            kind, *words = line.split()
            if kind == "contact":
                self.wall_contacts += any("wall" in word for word in words)
            elif kind in ("odom", "scan") and line.endswith("\n"):
                yield (_state if kind == "odom" else _scan)(np.array(words, float))

    def command(self, velocity_mps: Floats, yaw_rate_radps: float) -> None:
        """Send a velocity in the vehicle's frame."""
        with suppress(BrokenPipeError):  # `senses` ends too, which tells the caller
            print(*velocity_mps.tolist(), yaw_rate_radps, file=self._process.stdin, flush=True)

    def close(self) -> None:
        """End the relay, which stops the vehicle as it goes."""
        with suppress(BrokenPipeError):
            if self._process.stdin:
                self._process.stdin.close()
        self._process.wait()


def _state(numbers: Floats) -> VehicleState:
    rotation = quat2mat(numbers[4:8])
    velocity_mps, turn_radps = rotation @ numbers[8:11], float(numbers[11])
    return VehicleState(float(numbers[0]), numbers[1:4], rotation, velocity_mps, "odom", turn_radps)


def _scan(numbers: Floats) -> RangeScan:
    time_s, first_rad, step_rad, nearest_m, farthest_m = numbers[:5].tolist()
    angles_rad = first_rad + step_rad * np.arange(len(numbers) - 5)
    return RangeScan(time_s, angles_rad, numbers[5:], nearest_m, farthest_m, frame=LIDAR)
