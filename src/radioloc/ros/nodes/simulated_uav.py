"""A UAV in a building with a transmitter, for flying the navigator with no other simulator."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting
from radioloc.navigation.control.measurements import VehicleState
from radioloc.ros.base import BaseNode, run
from radioloc.ros.clouds import header
from radioloc.ros.commands import TOPIC, CommandSettings, twist_of
from radioloc.ros.flight_messages import odometry_message, vector
from radioloc.ros.simulated_sensors import FRAME, SENSOR_SETTINGS, SimulatedSensors
from radioloc.ros.tf import TfOutput
from radioloc.simulation.indoor_uav import IndoorUav
from radioloc.simulation.scene import SceneSettings
from radioloc.simulation.sensors import SensorSettings
from radioloc.simulation.vehicle import VehicleSettings

_PERIOD_S = 0.04
_LONGEST_TICK_S = 0.1  # on a stalled computer the vehicle stalls too
_FASTEST = 1000.0


@dataclass(frozen=True, kw_only=True)
class ClockSettings(Settings):
    """Who keeps the simulation's time."""

    publish_clock: bool = setting(False, "keep simulated time, and publish it on /clock")


class SimulatedUavNode(BaseNode):
    """Obeys body-frame velocities on `cmd_vel`, with the lag and inertia of our quadrotor in
    Gazebo, and publishes `odom`, `scan`, `rss` and TF. It starts on the ground, and counts the
    times that it touches a wall. With `drive` set to `differential` it runs on wheels."""

    NAME = "simulated_uav"
    SETTINGS = (*SENSOR_SETTINGS, VehicleSettings, CommandSettings, ClockSettings)

    def __init__(self) -> None:
        super().__init__()
        self._sensors = SimulatedSensors(self)
        self._uav = IndoorUav(
            self._sensors.mission,
            self.settings(VehicleSettings),
            self.settings(SensorSettings),
            self.settings(SceneSettings).seed,
        )
        keeps_time = self.settings(ClockSettings).publish_clock
        self._clock_output = self.create_publisher(Clock, "/clock", 10) if keeps_time else None
        self._time_s = 0.0 if keeps_time else self.now_s()
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._tf = TfOutput(self, {})
        message_type = self.settings(CommandSettings).message_type
        self.subscribe(message_type, TOPIC, self._on_command, required=False)
        self.every(_PERIOD_S, self._tick, wall=keeps_time)

    def _on_command(self, message: Any) -> None:
        twist = twist_of(message)
        if not (np.abs([*vector(twist.linear), twist.angular.z]) < _FASTEST).all():
            raise InputError("the velocity is NaN, infinite or impossible")
        self._uav.command(vector(twist.linear), twist.angular.z)

    def _tick(self) -> None:
        uav, last_s = self._uav, self._time_s
        self._time_s = last_s + _PERIOD_S if self._clock_output else self.now_s()
        uav.advance(min(max(self._time_s - last_s, 0.0), _LONGEST_TICK_S))
        if self._clock_output:
            self._clock_output.publish(Clock(clock=header("", self._time_s).stamp))
        state = VehicleState(self._time_s, *uav.odometry(), FRAME, uav.yaw_rate_radps)
        self._odometry.publish(odometry_message(state))
        self._tf.send(FRAME, state.body_frame, state.time_s, state.pose)
        self._sensors.publish(self._time_s, uav.position_m, uav.yaw_rad)
        distance_m = math.dist(uav.position_m[:2], self._sensors.mission.source_m)
        self.health.show("distance to source (m)", round(distance_m, 2))
        self.health.show("collisions", uav.collisions)
        self.health.condition("collision", "touched a wall" if uav.collisions else None, error=True)


def main() -> int:
    """Run the node."""
    return run(SimulatedUavNode)
