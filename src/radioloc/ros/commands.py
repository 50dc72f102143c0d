"""What moves a robot: `cmd_vel`, in either of its types, or goals for Nav2."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped

from radioloc.core.arrays import Floats
from radioloc.core.settings import Settings, setting
from radioloc.core.transforms import Transform
from radioloc.ros.base import BaseNode
from radioloc.ros.clouds import header
from radioloc.ros.flight_messages import pose_message

TOPIC = "cmd_vel"
_NEW_GOAL_M = 0.5


@dataclass(frozen=True, kw_only=True)
class CommandSettings(Settings):
    """The type of `cmd_vel`."""

    stamped: bool = setting(False, "cmd_vel is a TwistStamped, not a Twist")

    @property
    def message_type(self) -> type:
        """The ROS type."""
        return TwistStamped if self.stamped else Twist


class CommandPublisher:
    """Publishes reliably, since `ros_gz_bridge` hears nothing less."""

    def __init__(self, node: BaseNode, message_type: type) -> None:
        self._node, self._type = node, message_type
        self.publisher = node.create_publisher(self._type, TOPIC, 1)

    def send(self, velocity_mps: Floats, yaw_rate_radps: float, frame: str) -> None:
        """Publish a velocity."""
        message = self._blank(frame)
        twist = twist_of(message)
        twist.linear.x, twist.linear.y, twist.linear.z = velocity_mps.tolist()
        twist.angular.z = float(yaw_rate_radps)
        self.publisher.publish(message)

    def stop(self, frame: str) -> None:
        """Publish zero, which means hover in every frame."""
        self.publisher.publish(self._blank(frame))

    def _blank(self, frame: str) -> Any:
        message = self._type()
        if self._type is TwistStamped:
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = frame
        return message


class GoalPublisher:
    """Publishes a goal when it changes. With none, the goal is where the robot stands."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self.publisher = node.create_publisher(PoseStamped, "goal_pose", 1)
        self._goal_m: Floats | None = None

    def send(self, goal_m: Floats | None, robot: Transform, frame: str) -> None:
        """Take the goal, and the robot's pose in the same frame."""
        here_m, last_m = robot.translation_m[:2], self._goal_m
        if goal_m is None:
            if last_m is not None:
                self._publish(here_m, robot.yaw_rad, frame)
            self._goal_m = None
        elif self.publisher.get_subscription_count() and (
            last_m is None or math.dist(goal_m, last_m) > _NEW_GOAL_M
        ):
            self._goal_m = goal_m
            self._publish(goal_m, math.atan2(*(goal_m - here_m)[::-1]), frame)

    def _publish(self, place_m: Floats, yaw_rad: float, frame: str) -> None:
        stamped = header(frame, self._node.now_s())
        self.publisher.publish(pose_message(np.append(place_m, 0.0), stamped, yaw_rad))


def listeners_of(node: BaseNode, publisher: Any) -> tuple[str, str, set[str]]:
    """Name a publisher's topic and type, and the types with which all but a watchdog listen."""
    found = node.get_subscriptions_info_by_topic(publisher.topic_name)
    taken = {item.topic_type.rpartition("/")[2] for item in found if item.node_name != "watchdog"}
    return publisher.topic_name, publisher.msg_type.__name__, taken


def twist_of(message: Any) -> Twist:
    """Return the twist in a message of either type."""
    return getattr(message, "twist", message)
