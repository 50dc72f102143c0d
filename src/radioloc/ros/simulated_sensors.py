"""The topics that the simulated UAV and Gazebo's radio have in common."""

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan, PointCloud2

from radioloc.core.arrays import Floats
from radioloc.learning.fields import load_mission
from radioloc.navigation.control.measurements import RangeScan
from radioloc.ros.base import LATCHED, BaseNode
from radioloc.ros.clouds import header, pack
from radioloc.ros.flight_messages import map_message, pose_message, scan_message
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.onboard import Onboard
from radioloc.simulation.scene import FloorSettings, SceneSettings
from radioloc.simulation.sensors import SensorSettings

FRAME = "odom"
_HEARTBEAT_S = 0.15
SENSOR_SETTINGS = (FloorSettings, SceneSettings, ChannelSettings, SensorSettings)


class SimulatedSensors:
    """Publishes `rss` and `scan` from true poses, and once, the true map and source."""

    def __init__(self, node: BaseNode, *, has_scanner: bool = True) -> None:
        scene = node.settings(SceneSettings)
        self.mission = load_mission(node.settings(FloorSettings), scene)
        self._onboard = Onboard(
            self.mission, node.settings(ChannelSettings), node.settings(SensorSettings), scene.seed
        )
        self._sent_s = 0.0
        self._rss = node.create_publisher(PointCloud2, "rss", 10)
        self._scan = node.create_publisher(LaserScan, "scan", 10) if has_scanner else None
        stamped = header(FRAME, node.now_s())
        source = pose_message(np.append(self.mission.source_m, 0.0), stamped)
        node.create_publisher(PoseStamped, "truth/source", LATCHED).publish(source)
        floor = map_message(self.mission.plan, stamped)
        node.create_publisher(OccupancyGrid, "truth/map", LATCHED).publish(floor)

    def publish(self, time_s: float, position_m: Floats, yaw_rad: float) -> None:
        """Publish whatever is due."""
        onboard = self._onboard
        readings = onboard.readings(time_s, position_m)
        if len(readings) or abs(time_s - self._sent_s) >= _HEARTBEAT_S:
            self._rss.publish(pack(readings, stamp_s=time_s))
            self._sent_s = time_s
        if self._scan and (ranges_m := onboard.ranges_m(time_s, position_m, yaw_rad)) is not None:
            scan = RangeScan(time_s, onboard.angles_rad, ranges_m, 0.0, onboard.reach_m)
            self._scan.publish(scan_message(scan))
