"""The `cmd_vel` topic, in either of its types."""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from radioloc.core.arrays import Floats
from radioloc.core.settings import Settings, setting
from radioloc.ros.base import BaseNode

TOPIC = "cmd_vel"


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

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._type = node.settings(CommandSettings).message_type
        self._publisher = node.create_publisher(self._type, TOPIC, 1)

    def send(self, velocity_mps: Floats, yaw_rate_radps: float, frame: str) -> None:
        """Publish a velocity."""
        message = self._blank(frame)
        twist = twist_of(message)
        twist.linear.x, twist.linear.y, twist.linear.z = velocity_mps.tolist()
        twist.angular.z = float(yaw_rate_radps)
        self._publisher.publish(message)

    def stop(self, frame: str) -> None:
        """Publish zero, which means hover in every frame."""
        self._publisher.publish(self._blank(frame))

    def _blank(self, frame: str) -> Any:
        message = self._type()
        if self._type is TwistStamped:
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = frame
        return message


def twist_of(message: Any) -> Twist:
    """Return the twist in a message of either type."""
    return getattr(message, "twist", message)
