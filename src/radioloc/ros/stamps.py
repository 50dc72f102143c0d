"""ROS time stamps."""

from typing import Any


def to_seconds(stamp: Any) -> float:
    """Read a `builtin_interfaces/Time`."""
    return stamp.sec + stamp.nanosec / 1e9
