"""Stands in for ros_gz_bridge, for the worlds of `radioloc world`."""

import threading
from dataclasses import dataclass

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting
from radioloc.navigation.control.measurements import RangeScan
from radioloc.ros.base import BaseNode, run
from radioloc.ros.flight_messages import odometry_message, scan_message, vector
from radioloc.simulation.gazebo.relay import Relay
from radioloc.simulation.gazebo.world import VEHICLES


@dataclass(frozen=True, kw_only=True)
class BridgeSettings(Settings):
    """How to reach Gazebo."""

    relay: str = setting("", "the program that scripts/gazebo builds")
    vehicle: str = setting("quadrotor", "the world's vehicle", choices=tuple(VEHICLES))


class GazeboBridgeNode(BaseNode):
    """Carries `odom`, `scan` and `cmd_vel` where ros_gz is not installed, makes `/clock` from the
    odometry's stamps, and counts what Gazebo reports of touched walls."""

    NAME = "gazebo_bridge"
    SETTINGS = (BridgeSettings,)

    def __init__(self) -> None:
        super().__init__()
        settings = self.settings(BridgeSettings)
        if not settings.relay:
            raise InputError("relay must name the program that scripts/gazebo builds")
        self._relay = Relay(settings.relay, VEHICLES[settings.vehicle][0])
        self._clock_output = self.create_publisher(Clock, "/clock", 10)
        self._odometry = self.create_publisher(Odometry, "odom", 10)
        self._scans = self.create_publisher(LaserScan, "scan", 10)
        self.subscribe(Twist, "cmd_vel", self._on_command, required=False)
        self._heard = self.health.watch("Gazebo")
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()
        self.on_exit(self._close)

    def _on_command(self, twist: Twist) -> None:
        self._relay.command(vector(twist.linear), twist.angular.z)

    def _carry(self) -> None:
        for sense in self._relay.senses():
            if isinstance(sense, RangeScan):
                self._scans.publish(scan_message(sense))
                continue
            message = odometry_message(sense)
            self._clock_output.publish(Clock(clock=message.header.stamp))
            self._odometry.publish(message)
            self._heard.heard()
            self.health.show("wall contacts", self._relay.wall_contacts)
        self.finish()

    def _close(self) -> None:
        self._relay.close()
        self._thread.join()


def main() -> int:
    """Run the node."""
    return run(GazeboBridgeNode)
