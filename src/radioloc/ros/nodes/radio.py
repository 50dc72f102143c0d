"""The radio of a vehicle that some other simulator flies."""

from dataclasses import dataclass

from nav_msgs.msg import Odometry

from radioloc.core.settings import Settings, setting
from radioloc.core.transforms import Transform
from radioloc.ros.base import BaseNode, run
from radioloc.ros.flight_messages import read_odometry
from radioloc.ros.simulated_sensors import SENSOR_SETTINGS, SimulatedSensors
from radioloc.ros.tf import TfOutput
from radioloc.simulation.gazebo.parts import BODY, LIDAR, LIDAR_HEIGHT_M


@dataclass(frozen=True, kw_only=True)
class RadioSettings(Settings):
    """What the radio node makes besides `rss`."""

    publish_scan: bool = setting(True, "make scan from the map, for a simulator with no lidar")
    publish_tf: bool = setting(False, "publish TF for a vehicle of `radioloc world`")


class RadioNode(BaseNode):
    """Makes `rss`, and `scan` if asked, from the true pose on `odom`, which is in the map's frame.
    Its channel is the one that training uses, and its walls are those of `radioloc world`."""

    NAME = "radio"
    SETTINGS = (*SENSOR_SETTINGS, RadioSettings)

    def __init__(self) -> None:
        super().__init__()
        self._sensors = SimulatedSensors(
            self, has_scanner=self.settings(RadioSettings).publish_scan
        )
        self._tf = None
        if self.settings(RadioSettings).publish_tf:
            self._tf = TfOutput(self, {(BODY, LIDAR): Transform.level(0, 0, 0, LIDAR_HEIGHT_M)})
        self.subscribe(Odometry, "odom", self._on_odometry)

    def _on_odometry(self, message: Odometry) -> None:
        state = read_odometry(message, self.now_s())
        self._sensors.publish(state.time_s, state.position_m, state.yaw_rad)
        if self._tf:
            self._tf.send(state.frame, state.body_frame, state.time_s, state.pose)


def main() -> int:
    """Run the node."""
    return run(RadioNode)
