import math

import numpy as np
import pytest

from radioloc.core.errors import InputError
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.floorplan.rays import clearance_m
from radioloc.simulation.mission import MissionPlanner, MissionSettings


def planner(plan):
    return MissionPlanner(plan, MissionSettings())


def split_room():
    cells = np.zeros((50, 200), np.int8)
    cells[:, 150] = OCCUPIED
    return FloorPlan(cells, 0.1, name="split")


def test_a_benchmark_mission_starts_fifty_metres_away_with_room_for_the_vehicle():
    plan, rng = generate_floor(0), np.random.default_rng(0)
    for mission in (planner(plan).draw(rng) for _ in range(4)):
        apart_m = math.dist(mission.start_m, mission.source_m)
        assert apart_m >= 50 and mission.shortest_m >= apart_m - 3.2
        assert clearance_m(plan, mission.start_m) > 0.2


def test_on_a_small_map_the_start_is_half_the_longest_route_away():
    missions, rng = planner(split_room()), np.random.default_rng(0)
    apart_m = [math.dist(m.start_m, m.source_m) for m in (missions.draw(rng) for _ in range(20))]
    assert 7.2 < min(apart_m) < 9


def test_the_shortest_route_ends_three_metres_from_the_source():
    mission = planner(split_room()).draw(np.random.default_rng(0), (1, 2.5), (13, 2.5))
    assert mission.shortest_m == pytest.approx(9, abs=0.15)


@pytest.mark.parametrize(
    ("start", "source", "cause"),
    [
        ((15.05, 2), (3, 2), r"split: the start \(15.05, 2\) is inside a wall"),
        ((14.9, 2), (3, 2), "too near a wall"),
        ((3, 2), (40, 2), "the source .* off the map"),
        ((3, 2), (16, 2), "no route"),
        ((3, math.nan), None, "two numbers"),
    ],
)
def test_an_impossible_mission_is_refused(start, source, cause):
    with pytest.raises(InputError, match=cause):
        planner(split_room()).draw(np.random.default_rng(0), start, source)


def test_a_map_too_cramped_for_the_vehicle_is_refused():
    with pytest.raises(InputError, match="no free space for a vehicle"):
        planner(FloorPlan(np.zeros((3, 50), np.int8), 0.1))
