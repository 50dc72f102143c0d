"""The world file, and the list of topics that `ros_gz_bridge` carries."""

from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import yaml

from radioloc.core.arrays import Floats
from radioloc.core.settings import Settings, setting
from radioloc.floorplan.plan import FloorPlan
from radioloc.simulation.gazebo import quadrotor, rover
from radioloc.simulation.gazebo.boxes import wall_boxes
from radioloc.simulation.gazebo.outlines import wall_outlines_m
from radioloc.simulation.gazebo.parts import add_lidar
from radioloc.simulation.gazebo.sdf import RELEASES, Release, add, add_solid, add_system, add_visual

NAME = "radioloc"
VEHICLES = {
    "quadrotor": (quadrotor.NAME, quadrotor.add_quadrotor),
    "wheeled": (rover.NAME, rover.add_rover),
}
_STEP_S = 0.004
_WALL_HEIGHT_M = 2.5
_MOST_BOXES = 300
_LIDAR_BEAMS, _LIDAR_RANGE_M = 360, 12.0
_WHITE, _GREY, _RED = (0.9, 0.9, 0.88, 1), (0.45, 0.47, 0.5, 1), (0.9, 0.1, 0.1, 1)


@dataclass(frozen=True, kw_only=True)
class WorldSettings(Settings):
    """What kind of Gazebo world to write."""

    gazebo: str = setting(
        "harmonic", "the release: harmonic for Jazzy, fortress for Humble", choices=tuple(RELEASES)
    )
    vehicle: str = setting("quadrotor", "what searches", choices=tuple(VEHICLES))
    lidar: str = setting(
        "map",
        "who makes the scan: the radio node from the map, or Gazebo, which renders it",
        choices=("map", "gazebo"),
    )
    real_time_factor: float = setting(
        1.0, "simulated seconds to a real one, at most", low=0.01, high=100
    )


def world_sdf(plan: FloorPlan, start_m: Floats, source_m: Floats, settings: WorldSettings) -> str:
    """Describe a world that needs no other file. Its frame is the map's."""
    release = RELEASES[settings.gazebo]
    root = Element("sdf", version="1.8")
    world = add(root, "world", NAME)
    timing = {"max_step_size": _STEP_S, "real_time_factor": settings.real_time_factor}
    add(world, "physics", "default", type="dart", **timing)
    _add_systems(world, release)
    add(world, "light", "sun", type="directional", direction=(-0.3, 0.2, -0.9), diffuse=_WHITE)
    _add_building(world, plan)
    _add_marker(world, source_m)
    name, add_vehicle = VEHICLES[settings.vehicle]
    body = add_vehicle(world, release, *start_m)
    if settings.lidar == "gazebo":
        add_system(world, release, "sensors", "Sensors", render_engine="ogre2")
        add_lidar(body, release, name, _LIDAR_BEAMS, _LIDAR_RANGE_M)
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def bridge_yaml(settings: WorldSettings) -> str:
    """List the bridged topics. Each goes one way: a two-way clock silences Gazebo's."""
    name = VEHICLES[settings.vehicle][0]
    topics = [
        ("/clock", "rosgraph_msgs/msg/Clock", f"/world/{NAME}/clock", "Clock", "GZ_TO_ROS"),
        ("odom", "nav_msgs/msg/Odometry", f"/{name}/odom", "Odometry", "GZ_TO_ROS"),
        ("cmd_vel", "geometry_msgs/msg/Twist", f"/{name}/cmd_vel", "Twist", "ROS_TO_GZ"),
    ]
    if settings.lidar == "gazebo":
        scan = ("scan", "sensor_msgs/msg/LaserScan", f"/{name}/scan", "LaserScan", "GZ_TO_ROS")
        topics.append(scan)
    package = RELEASES[settings.gazebo].message_package
    entries = [
        {
            "ros_topic_name": ros_topic,
            "ros_type_name": ros_type,
            "gz_topic_name": gz_topic,
            "gz_type_name": f"{package}.{gz_type}",
            "direction": direction,
        }
        for ros_topic, ros_type, gz_topic, gz_type, direction in topics
    ]
    return yaml.safe_dump(entries, sort_keys=False)


def _add_systems(world: Element, release: Release) -> None:
    add_system(world, release, "physics", "Physics")
    add_system(world, release, "contact", "Contact")
    add_system(world, release, "scene-broadcaster", "SceneBroadcaster")
    add_system(world, release, "user-commands", "UserCommands")


def _add_building(world: Element, plan: FloorPlan) -> None:
    x_m, y_m, yaw_rad = plan.origin
    model = add(world, "model", "building", static=True, pose=(x_m, y_m, 0, 0, 0, yaw_rad))
    width_m, depth_m = plan.size_m
    add_solid(
        add(model, "link", "ground"),
        "ground",
        _GREY,
        pose=(width_m / 2, depth_m / 2, -0.1, 0, 0, 0),
        geometry={"box": {"size": (width_m + 2, depth_m + 2, 0.2)}},
    )
    _add_walls(add(model, "link", "walls"), plan)


def _add_walls(link: Element, plan: FloorPlan) -> None:
    """Use boxes while they are few. Gazebo's time for each step grows faster than their number."""
    boxes_m = wall_boxes(plan) * plan.resolution_m
    if len(boxes_m) <= _MOST_BOXES:
        for number, box_m in enumerate(boxes_m):
            low_m, high_m = np.append(box_m[:2], 0), np.append(box_m[2:], _WALL_HEIGHT_M)
            pose, shape = (*(low_m + high_m) / 2, 0, 0, 0), {"box": {"size": high_m - low_m}}
            add_solid(link, f"wall_{number}", _WHITE, pose=pose, geometry=shape)
        return
    for number, loops_m in enumerate(wall_outlines_m(plan)):
        outlines = [{"height": _WALL_HEIGHT_M, "point": list(loop_m)} for loop_m in loops_m]
        add_solid(link, f"wall_{number}", _WHITE, geometry={"polyline": outlines})


def _add_marker(world: Element, source_m: Floats) -> None:
    """Lay a disc on the ground, where a lidar, which sees visuals, takes it for no obstacle."""
    model = add(world, "model", "source", static=True, pose=(*source_m, 0.01, 0, 0, 0))
    disc = {"cylinder": {"radius": 0.3, "length": 0.02}}
    add_visual(add(model, "link", "marker"), "marker", _RED, geometry=disc)
