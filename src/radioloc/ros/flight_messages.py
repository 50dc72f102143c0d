"""Odometry, scans, maps and paths, to and from their ROS messages."""

import array
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from transforms3d.quaternions import quat2mat

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.floorplan.map_files import MOST_CELLS
from radioloc.floorplan.plan import FREE, FloorPlan
from radioloc.navigation.control.measurements import RangeScan, VehicleState
from radioloc.ros.clouds import header
from radioloc.ros.poses import FARTHEST_M, yaw_of
from radioloc.ros.stamps import to_seconds

BODY_FRAME = "base_link"
MOST_BEAMS = 20_000


def read_odometry(message: Odometry, now_s: float) -> VehicleState:
    """Read odometry whose twist is in the vehicle's frame, as REP 105 has it."""
    pose, turn = message.pose.pose, message.pose.pose.orientation
    position_m, velocity_mps = vector(pose.position), vector(message.twist.twist.linear)
    if not (np.abs([position_m, velocity_mps]) < FARTHEST_M).all():
        raise InputError("the position or velocity is NaN, infinite or impossible")
    if math.isnan(yaw_of(turn)):
        raise InputError("the orientation is no rotation")
    rotation = quat2mat([turn.w, turn.x, turn.y, turn.z])
    time_s = to_seconds(message.header.stamp) or now_s
    return VehicleState(
        time_s, position_m, rotation, rotation @ velocity_mps, message.header.frame_id
    )


def read_scan(message: LaserScan, now_s: float, mounted_yaw_rad: float) -> RangeScan:
    """Read a scan into the vehicle's frame, with its beams anticlockwise."""
    count, step_rad = len(message.ranges), message.angle_increment
    if not 2 <= count <= MOST_BEAMS:
        raise InputError(f"it has {count} beams, not from 2 to {MOST_BEAMS:,}")
    if not (abs(message.angle_min) < 100 and 0 < abs(step_rad) * (count - 1) < 7):
        raise InputError("angle_min or angle_increment is impossible")
    if not 0 <= message.range_min < message.range_max:
        raise InputError("range_min or range_max is impossible")
    order = slice(None, None, 1 if step_rad > 0 else -1)
    return RangeScan(
        to_seconds(message.header.stamp) or now_s,
        (mounted_yaw_rad + message.angle_min + step_rad * np.arange(count))[order],
        np.array(message.ranges, dtype=float)[order],
        message.range_min,
        min(message.range_max, 1000.0),
    )


def read_map(message: OccupancyGrid) -> FloorPlan:
    """Read a map. An origin with no orientation is taken as not turned."""
    info, cells = message.info, np.asarray(message.data, np.int8)
    if not 0 < len(cells) == info.width * info.height <= MOST_CELLS:
        raise InputError(f"it has {len(cells):,} cells for a size of {info.width} x {info.height}")
    x_m, y_m, _ = vector(info.origin.position)
    if not (0.001 <= info.resolution <= 10 and abs(x_m) + abs(y_m) < FARTHEST_M):
        raise InputError("its resolution or origin is impossible")
    origin = (x_m, y_m, float(np.nan_to_num(yaw_of(info.origin.orientation))))
    plan = FloorPlan.from_occupancy(cells.reshape(info.height, -1), info.resolution, origin)
    if not (plan.cells == FREE).any():
        raise InputError("the map has no free space")
    return plan


def odometry_message(state: VehicleState, yaw_rate_radps: float) -> Odometry:
    """Describe a level vehicle."""
    message = Odometry(header=header(state.frame, state.time_s), child_frame_id=BODY_FRAME)
    _set_pose(message.pose.pose, state.position_m, state.yaw_rad)
    linear = message.twist.twist.linear
    linear.x, linear.y, linear.z = (state.velocity_mps @ state.rotation).tolist()
    message.twist.twist.angular.z = yaw_rate_radps
    return message


def scan_message(time_s: float, angles_rad: Floats, ranges_m: Floats, reach_m: float) -> LaserScan:
    """Describe evenly spaced beams from the vehicle's centre."""
    return LaserScan(
        header=header(BODY_FRAME, time_s),
        angle_min=float(angles_rad[0]),
        angle_max=float(angles_rad[-1]),
        angle_increment=float(angles_rad[1] - angles_rad[0]),
        range_max=float(reach_m),
        ranges=array.array("f", ranges_m.astype(np.float32).tobytes()),
    )


def map_message(plan: FloorPlan, stamped: Header) -> OccupancyGrid:
    """Describe a floor."""
    message = OccupancyGrid(header=stamped, data=array.array("b", plan.cells.tobytes()))
    message.info.height, message.info.width = plan.cells.shape
    message.info.resolution = float(plan.resolution_m)
    _set_pose(message.info.origin, np.array([*plan.origin[:2], 0.0]), plan.origin[2])
    return message


def pose_message(position_m: Floats, stamped: Header) -> PoseStamped:
    """Describe a place."""
    message = PoseStamped(header=stamped)
    _set_pose(message.pose, position_m, 0.0)
    return message


def path_message(corners_m: Floats, z_m: float, stamped: Header) -> Path:
    """Describe a level route."""
    poses = [pose_message(np.append(corner_m, z_m), stamped) for corner_m in corners_m]
    return Path(header=stamped, poses=poses)


def vector(message: Any) -> Floats:
    """Read anything that has x, y and z."""
    return np.array([message.x, message.y, message.z])


def _set_pose(pose: Pose, position_m: Floats, yaw_rad: float) -> None:
    pose.position.x, pose.position.y, pose.position.z = position_m.tolist()
    pose.orientation.z, pose.orientation.w = math.sin(yaw_rad / 2), math.cos(yaw_rad / 2)
