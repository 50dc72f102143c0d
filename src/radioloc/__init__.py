"""Find radio transmitters from received signal strength.

The names below are the public Python interface, which docs/guides/python.md describes. Each is
imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from radioloc.core import old_paths, version

if TYPE_CHECKING:
    from radioloc.core.errors import InputError
    from radioloc.core.parallel import ParallelSettings
    from radioloc.core.readings import Readings
    from radioloc.estimation.estimate import Estimate
    from radioloc.estimation.occupancy.settings import CountSettings
    from radioloc.estimation.source import SourceLocator, SourceSettings
    from radioloc.estimation.tags.locator import SweepSettings, TagSettings
    from radioloc.estimation.tracking.settings import TrackSettings
    from radioloc.floorplan.map_files import load_floor_plan
    from radioloc.floorplan.plan import FloorPlan
    from radioloc.formats.csv_output import write_readings
    from radioloc.formats.logs import LogSettings, read_log
    from radioloc.jobs.calibrate import calibrate
    from radioloc.jobs.count import HeadCount, count_people
    from radioloc.jobs.listen import listen
    from radioloc.jobs.locate import locate
    from radioloc.jobs.search import evaluate
    from radioloc.jobs.tags import locate_tags
    from radioloc.jobs.track import TrackPoint, track
    from radioloc.learning.evaluation import EvaluationSettings
    from radioloc.learning.flight import Conditions
    from radioloc.navigation.belief.search_state import PilotSettings
    from radioloc.navigation.policies.base import Policy, WaypointPolicy
    from radioloc.navigation.policies.registry import load_policy
    from radioloc.radio.calibration import Calibration
    from radioloc.simulation.channel_settings import ChannelSettings
    from radioloc.simulation.mission import MissionSettings
    from radioloc.simulation.sensors import SensorSettings

__version__ = version.VERSION
__all__ = [
    "Calibration",
    "ChannelSettings",
    "Conditions",
    "CountSettings",
    "Estimate",
    "EvaluationSettings",
    "FloorPlan",
    "HeadCount",
    "InputError",
    "LogSettings",
    "MissionSettings",
    "ParallelSettings",
    "PilotSettings",
    "Policy",
    "Readings",
    "SensorSettings",
    "SourceLocator",
    "SourceSettings",
    "SweepSettings",
    "TagSettings",
    "TrackPoint",
    "TrackSettings",
    "WaypointPolicy",
    "calibrate",
    "count_people",
    "evaluate",
    "listen",
    "load_floor_plan",
    "load_policy",
    "locate",
    "locate_tags",
    "read_log",
    "track",
    "write_readings",
]

_HOMES = {
    "Calibration": "radio.calibration",
    "ChannelSettings": "simulation.channel_settings",
    "Conditions": "learning.flight",
    "CountSettings": "estimation.occupancy.settings",
    "Estimate": "estimation.estimate",
    "EvaluationSettings": "learning.evaluation",
    "FloorPlan": "floorplan.plan",
    "HeadCount": "jobs.count",
    "InputError": "core.errors",
    "LogSettings": "formats.logs",
    "MissionSettings": "simulation.mission",
    "ParallelSettings": "core.parallel",
    "PilotSettings": "navigation.belief.search_state",
    "Policy": "navigation.policies.base",
    "Readings": "core.readings",
    "SensorSettings": "simulation.sensors",
    "SourceLocator": "estimation.source",
    "SourceSettings": "estimation.source",
    "SweepSettings": "estimation.tags.locator",
    "TagSettings": "estimation.tags.locator",
    "TrackPoint": "jobs.track",
    "TrackSettings": "estimation.tracking.settings",
    "WaypointPolicy": "navigation.policies.base",
    "calibrate": "jobs.calibrate",
    "count_people": "jobs.count",
    "evaluate": "jobs.search",
    "listen": "jobs.listen",
    "load_floor_plan": "floorplan.map_files",
    "load_policy": "navigation.policies.registry",
    "locate": "jobs.locate",
    "locate_tags": "jobs.tags",
    "read_log": "formats.logs",
    "track": "jobs.track",
    "write_readings": "formats.csv_output",
}

old_paths.install()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # or a checker would take any misspelt name for one of ours

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'radioloc' has no attribute {name!r}")
        return getattr(importlib.import_module(f"radioloc.{_HOMES[name]}"), name)
