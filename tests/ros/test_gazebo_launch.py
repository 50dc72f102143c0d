import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from launch_reader import ROOT, read_launch
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan, PointCloud2

from radioloc.core.transforms import yaw_matrix
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.floorplan.rays import cast_rays
from radioloc.navigation.control.measurements import VehicleState
from radioloc.ros.base import LATCHED
from radioloc.ros.clouds import unpack
from radioloc.ros.flight_messages import odometry_message, vector


def given(entry):
    return {k: v for item in entry.parameters if isinstance(item, dict) for k, v in item.items()}


@pytest.mark.parametrize("lidar", ["map", "gazebo"])
def test_one_file_starts_everything_on_gazebos_clock_with_one_maker_of_scans(lidar):
    entries = read_launch("gazebo.launch.xml", lidar=lidar, world_dir="/w", policy="mine.json")
    assert {"ros_gz_sim", "ros_gz_bridge"} < {entry.package for entry in entries}
    named = {entry.name: given(entry) for entry in entries}
    assert all(
        named[name]["use_sim_time"] for name in ("radio", "locator", "navigator", "watchdog")
    )
    assert named["bridge"]["config_file"] == "/w/bridge.yaml"
    assert named["radio"]["publish_scan"] == (lidar == "map")
    assert (named["navigator"]["policy"], named["navigator"]["autostart"]) == ("mine.json", True)


def test_the_radio_has_the_source_and_the_walls_of_the_world_that_the_file_writes(
    ros, cli, tmp_path
):
    launch = ElementTree.parse(ROOT / "launch" / "gazebo.launch.xml")
    command = launch.find("let[@name='write_world']").get("value")
    arguments = {"map": ROOT / "maps" / "offices.yaml", "start": "", "source": "", "seed": 7}
    arguments |= {
        "world_dir": tmp_path,
        "gazebo": "harmonic",
        "lidar": "map",
        "real_time_factor": 1,
        "fields": "",
        "case": "",
        "vehicle": "quadrotor",
    }
    for name, value in arguments.items():
        command = command.replace(f"$(var {name})", str(value))
    assert cli(*shlex.split(command)[1:]).status == 0
    world = ElementTree.parse(tmp_path / "world.sdf")
    start_m, source_m = (
        np.array(world.findtext(f".//model[@name='{name}']/pose").split()[:3], float)
        for name in ("uav", "source")
    )

    sources = ros.collect(PoseStamped, "truth/source", LATCHED)
    scans, clouds = ros.collect(LaserScan, "scan"), ros.collect(PointCloud2, "rss")
    ros.launch("gazebo.launch.xml", only=["radio"], **arguments)
    odometry, times_s = ros.publisher(Odometry, "odom"), iter(np.arange(1, 1000, 0.1))

    def levels_at(position_m):
        def publish():
            state = VehicleState(next(times_s), position_m, yaw_matrix(1.0), np.zeros(3))
            odometry.publish(odometry_message(state))

        enough = max(len(clouds), len(scans)) + 8
        ros.wait_for(lambda: min(len(clouds), len(scans)) > enough, "senses", meanwhile=publish)
        return np.concatenate([[-130], *(unpack(cloud).rss for cloud in clouds[-3:])])

    assert levels_at(source_m).max() > levels_at(start_m).max() + 30
    ros.wait_for(lambda: sources, "the source")
    assert vector(sources[0].pose.position)[:2] == pytest.approx(source_m[:2])
    angles_rad = 1.0 + np.linspace(scans[-1].angle_min, scans[-1].angle_max, len(scans[-1].ranges))
    true_m = cast_rays(load_floor_plan(arguments["map"]), start_m[:2], angles_rad, 12)
    assert np.isclose(scans[-1].ranges, true_m, atol=0.05).mean() > 0.97
