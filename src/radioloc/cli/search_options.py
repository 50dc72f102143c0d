"""The flags that `train` and `evaluate` share."""

import argparse
from pathlib import Path

from radioloc.cli.options import add_settings, settings_from
from radioloc.core.parallel import ParallelSettings
from radioloc.learning.flight import Conditions
from radioloc.navigation.belief.search_state import PilotSettings
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.mission import MissionSettings
from radioloc.simulation.sensors import SensorSettings

_GROUPS = {
    "mission": MissionSettings,
    "channel": ChannelSettings,
    "sensors": SensorSettings,
    "pilot": PilotSettings,
    "processes": ParallelSettings,
}
_MARGIN_M = PilotSettings().route_clearance_m - MissionSettings().body_radius_m


def add_conditions(parser: argparse.ArgumentParser) -> None:
    """Add `--map`, `--fields`, and every setting of a simulated flight."""
    parser.add_argument(
        "--map",
        type=Path,
        action="append",
        default=[],
        metavar="YAML",
        help="a ROS map to fly on, in place of generated floors (may be repeated)",
    )
    parser.add_argument(
        "--fields",
        type=Path,
        metavar="CSV",
        help="fly in surveyed radio: a table of case,map,x,y with each CASE.csv beside it",
    )
    for title, group in _GROUPS.items():
        add_settings(parser, group, title)


def conditions_from(arguments: argparse.Namespace) -> Conditions:
    """Build the conditions. The pilot knows its own size, unless it is told another."""
    mission = settings_from(arguments, MissionSettings)
    channel = settings_from(arguments, ChannelSettings)
    known = {"route_clearance_m": min(round(mission.body_radius_m + _MARGIN_M, 6), 0.55)}
    pilot = settings_from(argparse.Namespace(**known | vars(arguments)), PilotSettings)
    return Conditions(mission, channel, settings_from(arguments, SensorSettings), pilot)
