"""Readings to and from `sensor_msgs/PointCloud2`.

publisher.publish(pack(Readings(rss=[-61.0], emitter="beacon")))
readings = unpack(message)
"""

import array
from collections.abc import Mapping

from builtin_interfaces.msg import Time
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from radioloc.core.arrays import Floats
from radioloc.core.readings import Labels, Readings
from radioloc.formats import point_cloud

_LAST_SECOND = 2**31 - 1


def pack(readings: Readings, frame_id: str = "", stamp_s: float | None = None) -> PointCloud2:
    """Make an `rss` message. It is stamped with its last reading's time unless told otherwise.

    `frame_id` names the frame of `x`, `y` and `z`. Readings with no time at all are stamped by
    the node that receives them.
    """
    if stamp_s is None:
        stamp_s = float(readings.time[-1]) if len(readings) else 0.0
    return _message(point_cloud.encode_readings(readings), header(frame_id, stamp_s))


def unpack(message: PointCloud2) -> Readings:
    """Read an `rss` message as it was packed. Raises InputError if it is malformed."""
    return point_cloud.decode_readings(message)


def pack_columns(columns: Mapping[str, Floats | Labels], stamped: Header) -> PointCloud2:
    """Make a cloud of any columns, with `x`, `y` and `z` as the float32 that RViz needs."""
    return _message(point_cloud.encode_columns(columns, float32=("x", "y", "z")), stamped)


def unpack_columns(message: PointCloud2) -> dict[str, Floats | Labels]:
    """Read every field of a cloud, such as `tracks`."""
    return point_cloud.decode_columns(message)


def header(frame_id: str, time_s: float) -> Header:
    """Make a header. A time that a stamp cannot hold becomes 0, which means unstamped."""
    seconds, fraction = divmod(time_s if 0 <= time_s < _LAST_SECOND else 0.0, 1.0)
    return Header(frame_id=frame_id, stamp=Time(sec=int(seconds), nanosec=int(fraction * 1e9)))


def _message(cloud: point_cloud.Cloud, stamped: Header) -> PointCloud2:
    members = vars(cloud) | {
        "fields": [PointField(**vars(field)) for field in cloud.fields],
        "data": array.array("B", cloud.data),  # rclpy checks any other type byte by byte
    }
    return PointCloud2(header=stamped, **members)
