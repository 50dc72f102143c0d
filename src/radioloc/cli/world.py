"""Turn a ROS map into a Gazebo world, with our vehicle at the start and a marker at the source.

Writes world.sdf, which needs no other file, and bridge.yaml for ros_gz_bridge, and prints their
paths and the two places. Give a place that begins with a minus sign as --start=-3,4.
"""

import argparse
from pathlib import Path

from radioloc.cli.options import add_settings, settings_from
from radioloc.core.errors import InputError
from radioloc.core.files import write_atomically
from radioloc.learning.fields import load_mission
from radioloc.simulation.gazebo.world import WorldSettings, bridge_yaml, world_sdf
from radioloc.simulation.scene import FloorSettings, SceneSettings


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "map", nargs="?", default="", metavar="MAP", help="the YAML file of a ROS map"
    )
    parser.add_argument(
        "--fields", default="", metavar="CSV", help="a table of fields, whose map and source to use"
    )
    parser.add_argument("--case", default="", help="which case of the fields; unset, the first")
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help="folder to write to")
    add_settings(parser, WorldSettings, "world")
    add_settings(parser, SceneSettings, "mission")


def run(arguments: argparse.Namespace) -> None:
    """Write the world."""
    settings = settings_from(arguments, WorldSettings)
    scene = settings_from(arguments, SceneSettings)
    if not (arguments.map or arguments.fields):
        raise InputError("give a map, or --fields")
    floor = FloorSettings(map=arguments.map, fields=arguments.fields, case=arguments.case)
    mission = load_mission(floor, scene)
    files = {
        "world.sdf": world_sdf(mission.plan, mission.start_m, mission.source_m, settings),
        "bridge.yaml": bridge_yaml(settings),
    }
    for name, text in files.items():
        write_atomically(arguments.out / name, text)
        print(arguments.out / name)
    print("start {:.3f},{:.3f}".format(*mission.start_m))
    print("source {:.3f},{:.3f}".format(*mission.source_m))
