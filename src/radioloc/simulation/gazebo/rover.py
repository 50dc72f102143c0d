"""Our wheeled robot: 3 kg and 0.4 m across, on two driven wheels and two skids."""

import math
from xml.etree.ElementTree import Element

from radioloc.simulation.gazebo.parts import (
    BLUE,
    BODY,
    DARK,
    ORANGE,
    RADIUS_M,
    add_odometry,
    add_touch,
    inertial,
)
from radioloc.simulation.gazebo.sdf import Release, add, add_solid, add_system, add_visual

NAME = "rover"
_CENTRE_M = 0.09  # above the ground
_WHEEL_RADIUS_M, _TRACK_M = 0.05, 0.3
_SKID_RADIUS_M, _SKID_GAP_M = 0.02, 0.0002


def add_rover(world: Element, release: Release, x_m: float, y_m: float) -> Element:
    """Stand the robot on the ground, and return its body link."""
    model = add(world, "model", NAME, pose=(x_m, y_m, _CENTRE_M, 0, 0, 0))
    body = add(model, "link", BODY, inertial=inertial(2.6, (0.03, 0.03, 0.05)))
    add_solid(body, "guard", BLUE, geometry={"cylinder": {"radius": RADIUS_M, "length": 0.1}})
    nose = {"box": {"size": (0.06, 0.06, 0.01)}}
    add_visual(body, "nose", ORANGE, pose=(0.15, 0, 0.05, 0, 0, 0), geometry=nose)
    for name, ahead_m in (("front_skid", 0.16), ("rear_skid", -0.16)):
        add(
            body,
            "collision",
            name,
            pose=(ahead_m, 0, _SKID_RADIUS_M + _SKID_GAP_M - _CENTRE_M, 0, 0, 0),
            geometry={"sphere": {"radius": _SKID_RADIUS_M}},
            surface={"friction": {"ode": {"mu": 0, "mu2": 0}}},
        )
    add_touch(body, NAME)
    for name, side in (("left_wheel", 1), ("right_wheel", -1)):
        _add_wheel(model, name, side)
    add_system(
        model,
        release,
        "diff-drive",
        "DiffDrive",
        left_joint="left_wheel_joint",
        right_joint="right_wheel_joint",
        wheel_separation=_TRACK_M,
        wheel_radius=_WHEEL_RADIUS_M,
        topic=f"/{NAME}/cmd_vel",
        odom_publish_frequency=1,  # the true pose is used, since the radio needs it
        min_acceleration=-3,
        max_acceleration=3,
    )
    add_odometry(model, release, NAME)
    return body


def _add_wheel(model: Element, name: str, side: int) -> None:
    pose = (0, side * _TRACK_M / 2, _WHEEL_RADIUS_M - _CENTRE_M, -math.pi / 2, 0, 0)
    link = add(model, "link", name, pose=pose, inertial=inertial(0.2, (2e-4, 2e-4, 2e-4)))
    add(link, "collision", "tyre", geometry={"sphere": {"radius": _WHEEL_RADIUS_M}})
    disc = {"cylinder": {"radius": _WHEEL_RADIUS_M, "length": 0.03}}
    add_visual(link, "disc", DARK, geometry=disc)
    axis = {"xyz": (0, 0, 1), "limit": {"lower": -1e16, "upper": 1e16}}
    joint = add(model, "joint", f"{name}_joint", type="revolute", child=name, axis=axis)
    add(joint, "parent").text = BODY
