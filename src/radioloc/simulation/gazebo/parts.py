"""What our two vehicles share: topics, odometry, a lidar and a sense of touch."""

import math
from xml.etree.ElementTree import Element

from radioloc.simulation.gazebo.sdf import Release, add, add_system

BODY, LIDAR = "base_link", "lidar"
RADIUS_M = 0.2
LIDAR_HEIGHT_M = 0.08  # above the body's centre, where it sees none of the vehicle
DARK, ORANGE, BLUE = (0.1, 0.1, 0.1, 1), (1, 0.5, 0, 1), (0.1, 0.4, 0.9, 1)


def inertial(mass_kg: float, moments_kgm2: tuple[float, float, float]) -> dict[str, object]:
    """Describe a link's mass."""
    return {"mass": mass_kg, "inertia": dict(zip(("ixx", "iyy", "izz"), moments_kgm2, strict=True))}


def add_odometry(model: Element, release: Release, name: str) -> None:
    """Publish the true pose."""
    add_system(
        model,
        release,
        "odometry-publisher",
        "OdometryPublisher",
        dimensions=3,  # by default the height reads zero
        odom_topic=f"/{name}/odom",
        odom_frame="odom",
        robot_base_frame=BODY,
        odom_publish_frequency=25,
    )


def add_touch(body: Element, name: str) -> None:
    """Publish what the body's guard touches."""
    contact = {"collision": "guard", "topic": f"/{name}/contacts"}
    add(body, "sensor", "touch", type="contact", contact=contact)


def add_lidar(body: Element, release: Release, name: str, beams: int, range_m: float) -> None:
    """Mount a level, all-round lidar."""
    # Gazebo renders the faces of a cube, and a beam on a seam gets the range from another seam.
    last_rad = math.pi * (1 - 1 / beams)
    sweep = {"samples": beams, "min_angle": -last_rad, "max_angle": last_rad}
    add(
        body,
        "sensor",
        LIDAR,
        type="gpu_lidar",
        pose=(0, 0, LIDAR_HEIGHT_M, 0, 0, 0),
        topic=f"/{name}/scan",
        update_rate=10,
        always_on=True,
        lidar={"scan": {"horizontal": sweep}, "range": {"min": 0.1, "max": range_m}},
        **{release.frame_tag: LIDAR},
    )
