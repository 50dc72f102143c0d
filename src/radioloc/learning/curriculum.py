"""The variety that training flies through, so that no one floor or radio is learnt by heart."""

import math
from dataclasses import replace

import numpy as np

from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.irregular import as_mapped, furnished, generate_corridors
from radioloc.floorplan.plan import FloorPlan
from radioloc.learning.flight import Conditions
from radioloc.simulation.mission import Mission, MissionPlanner

PRIOR_MAP_SHARE = 0.04
_NEAR_M = 45.0
_LONGEST_FLIGHT_M = 400.0  # the rest of a lost flight teaches little, and costs much


def draw_floor(rng: np.random.Generator) -> FloorPlan:
    """Generate a floor of any size, bare, furnished or half explored, or a tree of corridors."""
    if (luck := rng.random()) < 0.2:
        return generate_corridors(rng)
    if luck < 0.4:
        plan = generate_floor(rng, (rng.uniform(35, 80), rng.uniform(30, 65)), "offices")
        return as_mapped(furnished(plan, rng, rng.uniform(3, 12)), rng, int(rng.integers(6, 20)))
    length_m = rng.uniform(18, 50) if rng.random() < 0.15 else rng.uniform(50, 135)
    plan = generate_floor(rng, (length_m, np.clip(length_m * rng.uniform(0.45, 1), 14, 80)))
    return furnished(plan, rng, rng.uniform(5, 25)) if rng.random() < 0.2 else plan


def draw_mission(planner: MissionPlanner, rng: np.random.Generator, near_share: float) -> Mission:
    """Draw a mission by the rules or, this often, one that starts near its source."""
    mission = planner.draw(rng)
    starts_m = mission.plan.centres_m(mission.to_go.lengths_m < rng.uniform(3, _NEAR_M))
    if rng.random() >= near_share or not len(starts_m):
        return mission
    return mission.from_start(rng.choice(starts_m))


def vary(conditions: Conditions, rng: np.random.Generator) -> Conditions:
    """Cut the flight short, and vary the radio unless the user has set it."""
    mission, channel, sensors = conditions.mission, conditions.channel, conditions.sensors
    usual = Conditions()
    if channel == usual.channel and (luck := rng.random()) < 0.12:
        is_sdr = luck < 0.07  # which reads its own noise where a WiFi card reads nothing
        sdr = replace(channel, sensitivity_dbm=-300.0, receiver_floor_dbm=-92.0)
        channel = sdr if is_sdr else replace(channel, channel="paper")
    if sensors.reading_rate_hz == usual.sensors.reading_rate_hz and rng.random() < 0.3:
        sensors = replace(sensors, reading_rate_hz=math.exp(rng.uniform(-1.2, 1.3)))
    mission = replace(mission, budget_m=min(mission.budget_m, _LONGEST_FLIGHT_M))
    return replace(conditions, mission=mission, channel=channel, sensors=sensors)
