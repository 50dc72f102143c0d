"""Odometry, scans, maps and paths, to and from their ROS messages."""

import array
import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header
from transforms3d.quaternions import mat2quat, quat2mat

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.transforms import FARTHEST_M, Transform
from radioloc.floorplan.map_files import MOST_CELLS
from radioloc.floorplan.plan import FREE, FloorPlan
from radioloc.navigation.control.measurements import BODY_FRAME, RangeScan, VehicleState
from radioloc.ros.clouds import header
from radioloc.ros.poses import yaw_of
from radioloc.ros.stamps import to_seconds

MOST_BEAMS = 20_000
_LONGEST_SCAN_S = 1.0


def read_odometry(message: Odometry, now_s: float) -> VehicleState:
    """Read odometry whose twist is in the vehicle's frame, as REP 105 has it."""
    pose, turn = message.pose.pose, message.pose.pose.orientation
    position_m, velocity_mps = vector(pose.position), vector(message.twist.twist.linear)
    turn_radps = np.nan_to_num(vector(message.twist.twist.angular))
    if not (np.abs([position_m, velocity_mps, turn_radps]) < FARTHEST_M).all():
        raise InputError("the position or velocity is NaN, infinite or impossible")
    if math.isnan(yaw_of(turn)):
        raise InputError("the orientation is no rotation")
    rotation = quat2mat([turn.w, turn.x, turn.y, turn.z])
    return VehicleState(
        to_seconds(message.header.stamp) or now_s,
        position_m,
        rotation,
        rotation @ velocity_mps,
        message.header.frame_id,
        float(rotation[2] @ turn_radps),
        message.child_frame_id or BODY_FRAME,
    )


def read_scan(message: LaserScan, now_s: float, mounted_yaw_rad: float) -> RangeScan:
    """Read a scan with the heading that it is taken to have where TF does not say."""
    count, step_rad = len(message.ranges), message.angle_increment
    if not 2 <= count <= MOST_BEAMS:
        raise InputError(f"it has {count} beams, not from 2 to {MOST_BEAMS:,}")
    if not (abs(message.angle_min) < 100 and 0 < abs(step_rad) * (count - 1) < 7):
        raise InputError("angle_min or angle_increment is impossible")
    if not 0 <= message.range_min < message.range_max:
        raise InputError("range_min or range_max is impossible")
    stamp_s, duration_s = to_seconds(message.header.stamp), abs(message.time_increment) * count
    return RangeScan(
        stamp_s or now_s,
        message.angle_min + step_rad * np.arange(count),
        np.array(message.ranges, dtype=float),
        message.range_min,
        min(message.range_max, 1000.0),
        _duration_s(duration_s, now_s - stamp_s) if stamp_s else 0.0,
        message.header.frame_id,
        Transform.level(0.0, 0.0, mounted_yaw_rad),
    )


def _duration_s(claimed_s: float, age_s: float) -> float:
    """Disbelieve a duration that is absurd, or that would end long after the scan arrived."""
    is_stamped_at_its_end = -claimed_s < age_s < claimed_s / 2
    return claimed_s if claimed_s < _LONGEST_SCAN_S and not is_stamped_at_its_end else 0.0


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


def odometry_message(state: VehicleState) -> Odometry:
    """Describe a vehicle."""
    message = Odometry(header=header(state.frame, state.time_s), child_frame_id=state.body_frame)
    place, turn = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, place.z = state.position_m.tolist()
    turn.w, turn.x, turn.y, turn.z = mat2quat(state.rotation).tolist()
    linear = message.twist.twist.linear
    linear.x, linear.y, linear.z = (state.velocity_mps @ state.rotation).tolist()
    message.twist.twist.angular.z = float(state.yaw_rate_radps)
    return message


def scan_message(scan: RangeScan) -> LaserScan:
    """Describe evenly spaced beams."""
    angles_rad = scan.angles_rad
    return LaserScan(
        header=header(scan.frame or BODY_FRAME, scan.time_s),
        angle_min=float(angles_rad[0]),
        angle_max=float(angles_rad[-1]),
        angle_increment=float(angles_rad[1] - angles_rad[0]),
        time_increment=scan.duration_s / len(angles_rad),
        range_min=float(scan.range_min_m),
        range_max=float(scan.range_max_m),
        ranges=array.array("f", scan.ranges_m.astype(np.float32).tobytes()),
    )


def map_message(plan: FloorPlan, stamped: Header) -> OccupancyGrid:
    """Describe a floor."""
    message = OccupancyGrid(header=stamped, data=array.array("b", plan.cells.tobytes()))
    message.info.height, message.info.width = plan.cells.shape
    message.info.resolution = float(plan.resolution_m)
    _set_pose(message.info.origin, np.array([*plan.origin[:2], 0.0]), plan.origin[2])
    return message


def pose_message(position_m: Floats, stamped: Header, yaw_rad: float = 0.0) -> PoseStamped:
    """Describe a place."""
    message = PoseStamped(header=stamped)
    _set_pose(message.pose, position_m, yaw_rad)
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
