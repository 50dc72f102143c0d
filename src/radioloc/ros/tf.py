"""The topics of TF. Where `tf2_msgs` is not installed, nothing is heard and nothing is sent."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from transforms3d.quaternions import mat2quat

from radioloc.core.errors import InputError
from radioloc.core.transforms import Transform, TransformBuffer
from radioloc.ros.base import BaseNode, best_effort
from radioloc.ros.clouds import header
from radioloc.ros.stamps import to_seconds

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # the ROS wheels lack it; scripts/messages builds it for them
    TFMessage = None

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def listen_to_tf(node: BaseNode) -> TransformBuffer:
    """Return a buffer that fills from `/tf` and `/tf_static`, on the node's executor."""
    buffer = TransformBuffer()

    def receive(is_static: bool, message: Any) -> None:
        for link in message.transforms:
            place, turn = link.transform.translation, link.transform.rotation
            time_s = None if is_static else to_seconds(link.header.stamp) or node.now_s()
            pose = (place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w)
            try:
                buffer.add(link.header.frame_id, link.child_frame_id, time_s, pose)
            except InputError as error:
                node.health.dropped("bad transforms", detail=str(error))

    if TFMessage is None:
        node.health.show("tf", "off: tf2_msgs is not installed")
        return buffer
    node.subscribe(TFMessage, "/tf", partial(receive, False), required=False, qos=best_effort(100))
    node.subscribe(TFMessage, "/tf_static", partial(receive, True), required=False, qos=_STATIC)
    node.on_clock_jump(buffer.forget_motion)
    return buffer


class TfOutput:
    """Publishes where a simulated vehicle is, and once, where its parts are."""

    def __init__(self, node: BaseNode, fixed: Mapping[tuple[str, str], Transform]) -> None:
        """The keys of `fixed` are a parent and its child."""
        self._publisher = None
        if TFMessage is None:
            return
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)
        links = [_link(*frames, node.now_s(), pose) for frames, pose in fixed.items()]
        node.create_publisher(TFMessage, "/tf_static", _STATIC).publish(TFMessage(transforms=links))

    def send(self, parent: str, child: str, time_s: float, pose: Transform) -> None:
        """Publish one moving frame."""
        if self._publisher:
            self._publisher.publish(TFMessage(transforms=[_link(parent, child, time_s, pose)]))


def _link(parent: str, child: str, time_s: float, pose: Transform) -> TransformStamped:
    link = TransformStamped(header=header(parent, time_s), child_frame_id=child)
    place, turn = link.transform.translation, link.transform.rotation
    place.x, place.y, place.z = pose.translation_m.tolist()
    turn.w, turn.x, turn.y, turn.z = mat2quat(pose.rotation).tolist()
    return link
