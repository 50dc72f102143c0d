"""A robot's `odom`, `pose` or `fix`, read from their messages."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from radioloc.core.errors import InputError
from radioloc.core.transforms import FARTHEST_M
from radioloc.jobs.live.poses import PoseJoiner
from radioloc.ros.base import BaseNode, best_effort
from radioloc.ros.stamps import to_seconds

POSITION_TYPES = {  # best first: odometry drifts
    "fix": (NavSatFix,),
    "pose": (PoseStamped, PoseWithCovarianceStamped),
    "odom": (Odometry,),
}
POSITION_TOPICS = tuple(POSITION_TYPES)
_POSE_TYPES = {f"geometry_msgs/msg/{kind.__name__}": kind for kind in POSITION_TYPES["pose"]}


def yaw_of(orientation: Any) -> float:
    """Return a quaternion's heading in radians, or NaN if it holds no rotation."""
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    if not 1e-6 < x * x + y * y + z * z + w * w < math.inf:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class PoseInput:
    """Feeds a joiner from one robot's topics."""

    def __init__(self, node: BaseNode, prefix: str, joiner: PoseJoiner) -> None:
        self._node, self._prefix, self._joiner = node, prefix, joiner
        topics = joiner.histories
        self._watches = {
            topic: node.health.watch(prefix + topic, required=False) for topic in topics
        }
        self._pose_subscription: Any = None
        if "odom" in topics:
            self._listen(Odometry, "odom")
        if "fix" in topics:
            self._listen(NavSatFix, "fix")
        if "pose" in topics:
            node.every(0.2, self._match_pose_type, wall=True)

    def _match_pose_type(self) -> None:
        """A topic takes one type in a process, so follow whichever `pose` is published with."""
        publishers = self._node.get_publishers_info_by_topic(self._prefix + "pose")
        types = [_POSE_TYPES[p.topic_type] for p in publishers if p.topic_type in _POSE_TYPES]
        if not types or getattr(self._pose_subscription, "msg_type", None) in types:
            return
        if self._pose_subscription is not None:
            self._node.destroy_subscription(self._pose_subscription)
        self._pose_subscription = self._listen(types[0], "pose")

    def _listen(self, message_type: type, topic: str) -> Any:
        def receive(message: Any) -> None:
            self._node.check_clock()
            self._watches[topic].heard()
            if self._joiner.chosen not in ("", topic):
                return
            try:
                self._add(topic, message)
            except InputError as error:
                self._node.health.dropped(f"messages on {self._prefix}{topic}", detail=str(error))
            self._joiner.release()

        name = self._prefix + topic
        return self._node.create_subscription(message_type, name, receive, best_effort(200))

    def _add(self, topic: str, message: Any) -> None:
        row = _fix_row(message) if topic == "fix" else _pose_row(message)
        time_s = to_seconds(message.header.stamp) or self._node.now_s()
        frame = "" if topic == "fix" else message.header.frame_id
        self._joiner.histories[topic].add(time_s, frame, row)
        if topic == "odom" and message.child_frame_id:
            self._joiner.body_frame = message.child_frame_id


def _pose_row(message: Any) -> tuple[float, ...]:
    pose = getattr(message.pose, "pose", message.pose)
    position = (pose.position.x, pose.position.y, pose.position.z)
    if not all(abs(value) < FARTHEST_M for value in position):
        raise InputError("the position is NaN, infinite or impossible")
    return (*position, yaw_of(pose.orientation))


def _fix_row(message: NavSatFix) -> tuple[float, ...]:
    lat, lon, alt = message.latitude, message.longitude, message.altitude
    if message.status.status == message.status.STATUS_NO_FIX or lat == lon == 0:
        raise InputError("the fix has no lock")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError("the position is NaN, infinite or impossible")
    return lat, lon, alt if abs(alt) < FARTHEST_M else math.nan
