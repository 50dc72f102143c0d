"""One map, one start and one source, from which the Gazebo world and every sense are made."""

import re
from dataclasses import dataclass

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.floorplan.plan import FloorPlan
from radioloc.simulation.mission import Case, Mission, MissionPlanner, MissionSettings

# Wider than the vehicle, so that a route is left once the safety layer has kept its clearance.
_RULES = MissionSettings(body_radius_m=0.35)
_GENERATED_SIZE_M = (40.0, 25.0)


@dataclass(frozen=True, kw_only=True)
class SceneSettings(Settings):
    """Where a simulated search begins and ends."""

    start: str = setting("", "where the vehicle starts, as x,y; unset, the seed chooses", unit="m")
    source: str = setting("", "where the source is, as x,y; unset, the seed chooses", unit="m")
    seed: int = setting(0, "seed of all that is random", low=0)


@dataclass(frozen=True, kw_only=True)
class FloorSettings(Settings):
    """Which floor a node simulates."""

    map: str = setting("", "the YAML file of a ROS map; unset, the seed makes a floor")
    fields: str = setting("", "a table of surveyed fields, to fly in one of them in place of map")
    case: str = setting("", "which case of fields; unset, the first")

    def plan(self, seed: int) -> FloorPlan:
        """Load or generate it."""
        return load_floor_plan(self.map) if self.map else generate_floor(seed, _GENERATED_SIZE_M)


def place_mission(plan: FloorPlan | Case, settings: SceneSettings) -> Mission:
    """Check or choose the start and the source. The same settings always give the same places."""
    start_m, source_m = _point_m(settings.start, "start"), _point_m(settings.source, "source")
    rng = np.random.default_rng(settings.seed)
    if isinstance(plan, Case):
        return MissionPlanner(plan.plan, _RULES).for_case(plan).draw(rng, start_m, source_m)
    return MissionPlanner(plan, _RULES).draw(rng, start_m, source_m)


def _point_m(text: str, name: str) -> tuple[float, float] | None:
    if not text.strip():
        return None
    try:
        x_m, y_m = map(float, re.split(r"\s*[,;\s]\s*", text.strip(" []()")))
    except ValueError as error:
        raise InputError(f"{name} must be two numbers, as in 3.5,-2, not {text!r:.60}") from error
    return x_m, y_m
