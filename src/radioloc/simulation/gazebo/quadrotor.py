"""Our quadrotor: 0.7 kg, with five-inch rotors inside a round guard 0.4 m across."""

import math
from xml.etree.ElementTree import Element

from radioloc.simulation.gazebo.sdf import Release, add, add_system, add_visual

NAME = "uav"
COMMAND_TOPIC = f"/{NAME}/cmd_vel"
ODOMETRY_TOPIC = f"/{NAME}/odom"
SCAN_TOPIC = f"/{NAME}/scan"
CONTACT_TOPIC = f"/{NAME}/contacts"
RADIUS_M = 0.2
HEIGHT_M = 0.08

_BODY = "base_link"
_MASS_KG = 0.68
_INERTIA_KGM2 = (0.003, 0.003, 0.005)
_ARM_M = 0.09  # along each axis
_ROTOR_RADIUS_M = 0.0635
_THRUST_CONSTANT = 8.5e-6  # N per (rad/s)²
_MOMENT_CONSTANT_M = 0.016
_ROTORS = ((1, -1, "ccw"), (-1, 1, "ccw"), (1, 1, "cw"), (-1, -1, "cw"))  # front, left, spin
_DARK, _ORANGE, _BLUE = (0.1, 0.1, 0.1, 1), (1, 0.5, 0, 1), (0.1, 0.4, 0.9, 1)


def add_quadrotor(world: Element, release: Release, x_m: float, y_m: float) -> Element:
    """Stand the quadrotor on the ground, and return its body link."""
    model = add(world, "model", NAME, pose=(x_m, y_m, HEIGHT_M / 2, 0, 0, 0))
    body = _add_body(model)
    for number in range(len(_ROTORS)):
        _add_rotor(model, release, number)
    _add_controller(model, release)
    add_system(
        model,
        release,
        "odometry-publisher",
        "OdometryPublisher",
        dimensions=3,  # by default the height reads zero
        odom_topic=ODOMETRY_TOPIC,
        odom_frame="odom",
        robot_base_frame=_BODY,
        odom_publish_frequency=25,
    )
    return body


def add_lidar(body: Element, beams: int, range_m: float) -> None:
    """Mount a level, all-round lidar above the rotors, where it sees none of the vehicle."""
    sweep = {"samples": beams, "min_angle": -math.pi, "max_angle": math.pi * (1 - 2 / beams)}
    add(
        body,
        "sensor",
        "lidar",
        type="gpu_lidar",
        pose=(0, 0, HEIGHT_M, 0, 0, 0),
        topic=SCAN_TOPIC,
        update_rate=10,
        always_on=True,
        lidar={"scan": {"horizontal": sweep}, "range": {"min": 0.1, "max": range_m}},
    )


def _inertial(mass_kg: float, moments_kgm2: tuple[float, float, float]) -> dict[str, object]:
    return {"mass": mass_kg, "inertia": dict(zip(("ixx", "iyy", "izz"), moments_kgm2, strict=True))}


def _add_body(model: Element) -> Element:
    body = add(model, "link", _BODY, inertial=_inertial(_MASS_KG, _INERTIA_KGM2))
    guard = {"cylinder": {"radius": RADIUS_M, "length": HEIGHT_M}}
    add(body, "collision", "guard", geometry=guard)
    add_visual(body, "guard_visual", _BLUE, geometry=guard, transparency=0.8)
    add_visual(body, "hull", _DARK, geometry={"box": {"size": (0.14, 0.06, 0.05)}})
    arm = {"box": {"size": (2 * math.sqrt(2) * _ARM_M, 0.015, 0.01)}}
    for name, yaw_rad in (("left_arm", math.pi / 4), ("right_arm", -math.pi / 4)):
        add_visual(body, name, _DARK, pose=(0, 0, 0, 0, 0, yaw_rad), geometry=arm)
    contact = {"collision": "guard", "topic": CONTACT_TOPIC}
    add(body, "sensor", "touch", type="contact", contact=contact)
    return body


def _add_rotor(model: Element, release: Release, number: int) -> None:
    front, left, spin = _ROTORS[number]
    link_name, joint_name = f"rotor_{number}", f"rotor_{number}_joint"
    pose = (front * _ARM_M, left * _ARM_M, 0.02, 0, 0, 0)
    link = add(model, "link", link_name, pose=pose, inertial=_inertial(0.005, (1e-6, 7e-6, 7e-6)))
    blade = {"box": {"size": (2 * _ROTOR_RADIUS_M, 0.014, 0.003)}}
    add_visual(link, "blade", _ORANGE if front > 0 else _DARK, geometry=blade)
    axis = {"xyz": (0, 0, 1), "limit": {"lower": -1e16, "upper": 1e16}}
    joint = add(model, "joint", joint_name, type="revolute", child=link_name, axis=axis)
    add(joint, "parent").text = _BODY
    add_system(
        model,
        release,
        "multicopter-motor-model",
        "MulticopterMotorModel",
        robotNamespace=NAME,
        commandSubTopic="command/motor_speed",
        jointName=joint_name,
        linkName=link_name,
        turningDirection=spin,
        motorType="velocity",
        motorConstant=_THRUST_CONSTANT,
        momentConstant=_MOMENT_CONSTANT_M,
        maxRotVelocity=800,
        timeConstantUp=0.0125,
        timeConstantDown=0.025,
        rotorDragCoefficient=8e-5,
        rollingMomentCoefficient=1e-6,
        rotorVelocitySlowdownSim=10,
        **{release.rotor_number_tag: number},
    )


def _add_controller(model: Element, release: Release) -> None:
    controller = add_system(
        model,
        release,
        "multicopter-control",
        "MulticopterVelocityControl",
        robotNamespace=NAME,
        commandSubTopic="cmd_vel",
        comLinkName=_BODY,
        velocityGain=(2.1, 2.1, 2.1),  # over the mass: a time constant of a third of a second
        attitudeGain=(0.9, 0.9, 0.05),
        angularRateGain=(0.09, 0.09, 0.03),
        maximumLinearAcceleration=(3, 3, 3),
    )
    rotors = add(controller, "rotorConfiguration")
    for number, (_, _, spin) in enumerate(_ROTORS):
        add(
            rotors,
            "rotor",
            jointName=f"rotor_{number}_joint",
            forceConstant=_THRUST_CONSTANT,
            momentConstant=_MOMENT_CONSTANT_M,
            direction=1 if spin == "ccw" else -1,
        )
