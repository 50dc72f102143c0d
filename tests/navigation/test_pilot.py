import math
from pathlib import Path

import numpy as np
import pytest

from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.floorplan.plan import FloorPlan
from radioloc.learning.flight import Conditions, Flight
from radioloc.navigation.pilot import Pilot
from radioloc.navigation.policies.recovery import Recovery
from radioloc.navigation.policies.registry import POLICIES, load_policy
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.mission import MissionPlanner, MissionSettings
from radioloc.simulation.sensors import SensorSettings

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)
OFFICES = generate_floor(5, (40, 25), "offices")


def flight(seed, policy="shipped", plan=OFFICES, conditions=None, **options):
    conditions, rng = conditions or Conditions(), np.random.default_rng(seed)
    mission = MissionPlanner(plan, conditions.mission).draw(rng)
    return Flight(mission, load_policy(policy), conditions, rng, **options)


def test_the_pilot_decides_for_itself_that_it_has_arrived():
    for seed in range(5):
        flown = flight(seed).fly()
        assert flown.pilot.has_arrived and flown.pilot.route_m() is None
        assert math.dist(flown.path_m[-1], flown.mission.source_m) < 3
        assert math.dist(flown.pilot.source_m, flown.pilot.path_m[-1]) < 3


def test_it_stops_in_the_middle_of_its_belief_and_not_at_the_rim():
    offsets_m = []
    for seed in range(8):
        pilot = flight(seed).fly().pilot
        offsets_m.append(math.dist(np.median(pilot.estimate().samples_m, axis=0), pilot.path_m[-1]))
    assert np.mean(offsets_m) < 0.75


def test_a_pilot_told_that_nothing_is_here_searches_on():
    pilot = flight(0).fly().pilot
    pilot.resume()
    assert not pilot.has_arrived and pilot.route_m() is not None
    assert np.mean(np.hypot(*(pilot.estimate().samples_m - pilot.path_m[-1]).T) < 2) < 0.5


def test_levels_forty_decibels_higher_give_the_very_same_flight():
    louder = Conditions(channel=ChannelSettings(offset_db=40.0))
    assert np.allclose(flight(2).fly().path_m, flight(2, conditions=louder).fly().path_m)


def test_a_flight_that_starts_in_silence_arrives():
    plan, flown = generate_floor(2, (70, 30), "offices"), []
    faint = Conditions(channel=ChannelSettings(power_dbm=-5.0, power_spread_db=0.0))
    for seed in range(4):
        flown.append(flight(seed, plan=plan, conditions=faint))
        assert flown[-1].pilot.route_m() is not None and flown[-1].pilot.estimate() is None
    assert sum(each.fly().outcome == "arrived" for each in flown) >= 3


def test_a_start_that_almost_touches_a_wall_is_left_without_touching_it():
    planner = MissionPlanner(FloorPlan(np.zeros((60, 60), np.int8), 0.2), MissionSettings())
    for seed in range(10):
        rng = np.random.default_rng(seed)
        flown = Flight(planner.draw(rng, (0.201, 0.201), (9, 9)), load_policy(), Conditions(), rng)
        while flown.flown_m < 3:
            flown.step()
            assert not flown.has_collided


def test_a_pilot_whose_map_shuts_it_in_goes_back_the_way_it_came():
    pilot = Pilot(load_policy())
    for x in range(6):
        pilot.add_scan((x, 0), ANGLES, np.full(360, np.inf), 12)
        pilot.add_pose((x, 0))
    pilot.add_scan((5, 0), ANGLES, np.full(360, 0.6), 12)
    pilot.add_readings([-60.0], [(5, 0)])
    assert pilot.route_m()[-2:] == pytest.approx(np.array([(4, 0), (3, 0)]))


def test_the_way_back_leaves_out_where_the_track_doubled_on_itself():
    recovery = Recovery()
    for x_m in [*np.arange(0, 3, 0.1), *np.arange(3, 1.95, -0.1)]:
        recovery.note_position(np.array([x_m, 0.0]))
    legs = [recovery.back_along_track(None) for _ in range(4)]
    assert legs[0].corners_m[0, 0] == pytest.approx(2) and legs[0].corners_m[-1, 0] < 0.55
    assert (np.diff(legs[0].corners_m[:, 0]) < 0).all()
    assert legs[-1] is None  # the vehicle has not moved, so that way is shut too


@pytest.mark.parametrize("name", POLICIES)
def test_every_policy_flies_without_touching_a_wall(name):
    flown = flight(1, name, conditions=Conditions(MissionSettings(budget_m=120.0))).fly()
    assert flown.flown_m > 15 and not flown.has_collided


@pytest.mark.parametrize(
    ("name", "least_spl"), [("belief-planner", 0.3), ("infotaxis", 0.2), ("gradient", 0.12)]
)
def test_the_rivals_that_listen_cross_an_empty_hall(name, least_spl):
    hall = FloorPlan(np.zeros((200, 200), np.int8), 0.2)
    papers = Conditions(channel=ChannelSettings(channel="paper"))
    assert np.mean([flight(seed, name, hall, papers).fly().spl for seed in range(12)]) > least_spl


@pytest.mark.parametrize(
    "conditions",
    [
        Conditions(channel=ChannelSettings(burst_period_s=2.0, burst_s=0.1)),
        Conditions(channel=ChannelSettings(path_loss_exponent=3.0, wall_loss_db=8.0, fading_k=5.0)),
        Conditions(sensors=SensorSettings(range_noise_m=0.03, odometry_noise_m=0.02)),
    ],
)
def test_the_source_is_mostly_found_in_conditions_never_trained_for(conditions):
    assert sum(flight(seed, conditions=conditions).fly().spl > 0 for seed in range(8)) >= 6


def test_a_prior_map_shortens_the_search():
    plan = generate_floor(5, (90, 55), "offices")
    spls = [
        [flight(s, plan=plan, has_prior_map=has).fly().spl for s in range(8)]
        for has in (False, True)
    ]
    assert np.mean(spls[1]) > np.mean(spls[0])


def test_the_source_is_found_in_a_real_building(shared_data):
    plan = load_floor_plan(Path(shared_data) / "maps" / "intel_lab" / "map.yaml")
    assert all(flight(seed, plan=plan).fly().spl > 0 for seed in range(2))


def test_a_pilot_that_ignores_the_walls_is_caught():
    flown = flight(0)
    for _ in range(60):
        if not flown.is_over:
            flown.advance(np.array([(0, 0), (500, 0)]))
    assert flown.has_collided and flown.spl == 0


def test_routes_stay_within_the_fence_in_a_far_off_frame():
    pilot, here = Pilot(load_policy()), np.array([-5e5, 4e6])
    low, high = here - (15, 3), here + np.array([30, 3])
    pilot.set_fence(low, high)
    for _ in range(40):
        pilot.add_pose(here)
        pilot.add_scan(here, ANGLES[::-1] + 0.7, np.full(360, np.inf), 12)
        pilot.add_readings([-85 + (here[0] - low[0]) / 2], [here])
        if (route := pilot.route_m()) is not None:
            assert ((route > low) & (route < high)).all()
            here = route[0] + (route[1] - route[0]) / max(1, math.dist(*route[:2]))
    assert len(pilot.path_m) > 10


def test_nonsense_from_the_sensors_is_passed_over():
    pilot = Pilot(load_policy())
    pilot.add_readings([-60], [(0, 0)])
    pilot.add_scan((0, 0), [], [], 12)
    pilot.add_scan((math.nan, 0), ANGLES, np.ones(360), 12)
    assert pilot.route_m() is None and pilot.source_m is None
    pilot.add_scan((0, 0), ANGLES, np.resize([math.nan, -1, 0, math.inf, 1e30, 5], 360), math.inf)
    pilot.add_pose((math.inf, 0))
    pilot.add_readings([math.nan, 1e9, -70, -70], [(0, 0), (0, 0), (math.nan, 0), (0, 0)])
    assert np.isfinite(pilot.route_m()).all() and np.isfinite(pilot.source_m).all()
    pilot.add_pose((1e7, 0))
    pilot.add_scan((1e7, 0), ANGLES, np.ones(360), 12)
    pilot.add_readings([-70], [(1e7, 0)])
    assert pilot.route_m() is None


def test_a_scan_whose_lists_differ_in_length_is_refused():
    with pytest.raises(ValueError, match="360 angles but 3 ranges"):
        Pilot(load_policy()).add_scan((0, 0), ANGLES, [1, 2, 3], 12)
