"""Our quadrotor: 0.7 kg, with five-inch rotors inside a round guard 0.4 m across."""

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
from radioloc.simulation.gazebo.sdf import Release, add, add_system, add_visual

NAME = "uav"
HEIGHT_M = 0.08

_MASS_KG = 0.68
_INERTIA_KGM2 = (0.003, 0.003, 0.005)
_ARM_M = 0.09  # along each axis
_ROTOR_RADIUS_M = 0.0635
_THRUST_CONSTANT = 8.5e-6  # N per (rad/s)²
_MOMENT_CONSTANT_M = 0.016
_ROTORS = ((1, -1, "ccw"), (-1, 1, "ccw"), (1, 1, "cw"), (-1, -1, "cw"))  # front, left, spin


def add_quadrotor(world: Element, release: Release, x_m: float, y_m: float) -> Element:
    """Stand the quadrotor on the ground, and return its body link."""
    model = add(world, "model", NAME, pose=(x_m, y_m, HEIGHT_M / 2, 0, 0, 0))
    body = _add_body(model)
    for number in range(len(_ROTORS)):
        _add_rotor(model, release, number)
    _add_controller(model, release)
    add_odometry(model, release, NAME)
    return body


def _add_body(model: Element) -> Element:
    body = add(model, "link", BODY, inertial=inertial(_MASS_KG, _INERTIA_KGM2))
    guard = {"cylinder": {"radius": RADIUS_M, "length": HEIGHT_M}}
    add(body, "collision", "guard", geometry=guard)
    add_visual(body, "guard_visual", BLUE, geometry=guard, transparency=0.8)
    add_visual(body, "hull", DARK, geometry={"box": {"size": (0.14, 0.06, 0.05)}})
    arm = {"box": {"size": (2 * math.sqrt(2) * _ARM_M, 0.015, 0.01)}}
    for name, yaw_rad in (("left_arm", math.pi / 4), ("right_arm", -math.pi / 4)):
        add_visual(body, name, DARK, pose=(0, 0, 0, 0, 0, yaw_rad), geometry=arm)
    add_touch(body, NAME)
    return body


def _add_rotor(model: Element, release: Release, number: int) -> None:
    front, left, spin = _ROTORS[number]
    link_name, joint_name = f"rotor_{number}", f"rotor_{number}_joint"
    pose = (front * _ARM_M, left * _ARM_M, 0.02, 0, 0, 0)
    link = add(model, "link", link_name, pose=pose, inertial=inertial(0.005, (1e-6, 7e-6, 7e-6)))
    blade = {"box": {"size": (2 * _ROTOR_RADIUS_M, 0.014, 0.003)}}
    add_visual(link, "blade", ORANGE if front > 0 else DARK, geometry=blade)
    axis = {"xyz": (0, 0, 1), "limit": {"lower": -1e16, "upper": 1e16}}
    joint = add(model, "joint", joint_name, type="revolute", child=link_name, axis=axis)
    add(joint, "parent").text = BODY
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
        comLinkName=BODY,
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
