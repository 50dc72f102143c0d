"""The node that simulates a robot and a source in the open."""

import math
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import Point, PoseStamped, Quaternion
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2

from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.core.transforms import Transform
from radioloc.ros.base import LATCHED, BaseNode, run
from radioloc.ros.clouds import header, pack
from radioloc.ros.tf import TfOutput
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource, lawnmower_path_m

_FRAME = "map"
_WAYPOINTS = 2_000


@dataclass(frozen=True, kw_only=True)
class SurveySettings(Settings):
    """The square that the robot sweeps, and the source that it hears."""

    source_x_m: float = setting(65.0, "the source's x", unit="m")
    source_y_m: float = setting(30.0, "the source's y", unit="m")
    start_x_m: float = setting(0.0, "x of the square's first corner", unit="m")
    start_y_m: float = setting(0.0, "y of the square's first corner", unit="m")
    side_m: float = setting(100.0, "side of the square", unit="m", low=1, high=100_000)
    lanes: int = setting(5, "lanes across the square", low=2, high=100)
    height_m: float = setting(2.0, "the antenna's height above the source", unit="m", low=0.1)
    speed_mps: float = setting(10.0, "the robot's speed", unit="m/s", low=0, high=10_000)
    rate_hz: float = setting(20.0, "rate of readings and odometry", unit="Hz", low=0.1, high=500)
    seed: int = setting(0, "seed of the shadowing and fading", low=0)


class SurveyRobotNode(BaseNode):
    """A simulated robot that sweeps a square, to and fro, near one transmitter.

    Like a real one, it publishes readings with no position, and `odom` and TF beside them.
    `truth/source` is there to be drawn; no estimator reads it.
    """

    NAME = "survey_robot"
    SETTINGS = (SurveySettings, OutdoorChannelSettings)

    def __init__(self) -> None:
        super().__init__()
        self._survey = survey = self.settings(SurveySettings)
        self._source = OutdoorSource(
            (survey.source_x_m, survey.source_y_m, 0.0),
            self.settings(OutdoorChannelSettings),
            np.random.default_rng(survey.seed),
        )
        path_m = lawnmower_path_m(survey.side_m, survey.lanes, _WAYPOINTS, survey.height_m)
        self._path_m = np.vstack([path_m, path_m[-2::-1]]) + np.array(
            [survey.start_x_m, survey.start_y_m, 0.0]
        )
        self._leg_m = survey.side_m * (survey.lanes + 1) / (_WAYPOINTS - 1)
        self._steps = 0
        self._sent = self.health.watch("rss sent", required=False)
        self._odom = self.create_publisher(Odometry, "odom", 10)
        self._rss = self.create_publisher(PointCloud2, "rss", 10)
        self._tf = TfOutput(self, {})
        truth = PoseStamped(header=header(_FRAME, 0.0))
        truth.pose.position = Point(x=survey.source_x_m, y=survey.source_y_m)
        self.create_publisher(PoseStamped, "truth/source", LATCHED).publish(truth)
        self.every(1 / survey.rate_hz, self._step)

    def _step(self) -> None:
        travelled_m = self._steps * self._survey.speed_mps / self._survey.rate_hz
        self._steps += 1
        leg, share = divmod(travelled_m / self._leg_m % (len(self._path_m) - 1), 1.0)
        start_m, end_m = self._path_m[int(leg) : int(leg) + 2]
        position_m = start_m + share * (end_m - start_m)
        yaw = math.atan2(end_m[1] - start_m[1], end_m[0] - start_m[0])
        time_s = self.now_s()
        odometry = Odometry(header=header(_FRAME, time_s), child_frame_id="base_link")
        odometry.pose.pose.position = Point(**dict(zip("xyz", position_m.tolist(), strict=True)))
        odometry.pose.pose.orientation = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        odometry.twist.twist.linear.x = self._survey.speed_mps
        self._odom.publish(odometry)
        x_m, y_m, z_m = position_m
        self._tf.send(_FRAME, "base_link", time_s, Transform.level(x_m, y_m, yaw, z_m))
        rss_dbm = self._source.measure_dbm(position_m[np.newaxis])
        self._rss.publish(pack(Readings(rss=rss_dbm, emitter="beacon"), "base_link", time_s))
        self._sent.heard()


def main() -> int:
    """Run the node."""
    return run(SurveyRobotNode)
