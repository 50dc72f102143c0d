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
    from radioloc.jobs.tags import locate_tags
    from radioloc.jobs.track import TrackPoint, track
    from radioloc.radio.calibration import Calibration

__version__ = version.VERSION
__all__ = [
    "Calibration",
    "CountSettings",
    "Estimate",
    "FloorPlan",
    "HeadCount",
    "InputError",
    "LogSettings",
    "ParallelSettings",
    "Readings",
    "SourceLocator",
    "SourceSettings",
    "SweepSettings",
    "TagSettings",
    "TrackPoint",
    "TrackSettings",
    "calibrate",
    "count_people",
    "listen",
    "load_floor_plan",
    "locate",
    "locate_tags",
    "read_log",
    "track",
    "write_readings",
]

_HOMES = {
    "Calibration": "radio.calibration",
    "CountSettings": "estimation.occupancy.settings",
    "Estimate": "estimation.estimate",
    "FloorPlan": "floorplan.plan",
    "HeadCount": "jobs.count",
    "InputError": "core.errors",
    "LogSettings": "formats.logs",
    "ParallelSettings": "core.parallel",
    "Readings": "core.readings",
    "SourceLocator": "estimation.source",
    "SourceSettings": "estimation.source",
    "SweepSettings": "estimation.tags.locator",
    "TagSettings": "estimation.tags.locator",
    "TrackPoint": "jobs.track",
    "TrackSettings": "estimation.tracking.settings",
    "calibrate": "jobs.calibrate",
    "count_people": "jobs.count",
    "listen": "jobs.listen",
    "load_floor_plan": "floorplan.map_files",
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
