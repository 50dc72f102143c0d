"""One short mission with each fault of real robots."""

import math

import numpy as np
import pytest
from faulty_robots import FAULTS, Fault, FaultyLoop, add_link, fly, small_mission, two_rooms

from radioloc.core.transforms import Transform
from radioloc.floorplan.plan import FloorPlan
from radioloc.floorplan.rays import clearance_m
from radioloc.navigation.control.navigator import DISAGREEMENT, Navigator
from radioloc.navigation.control.robot import RobotSettings
from radioloc.navigation.control.safety import SafetySettings
from radioloc.navigation.policies.registry import load_policy
from radioloc.simulation.scene import SceneSettings, place_mission

MISSION = two_rooms()


@pytest.mark.parametrize("name", FAULTS)
def test_it_arrives_or_stops_and_says_why_and_touches_nothing(name):
    fault = FAULTS[name]
    flight = fly(fault, MISSION, hover_s=1)
    assert flight.contacts == 0 and flight.hover_drift_m < 0.1
    if fault.stops:
        assert flight.status == fault.stops
        assert flight.stopped_after_s < 1
    else:
        assert flight.has_arrived and flight.pauses == 0


@pytest.mark.parametrize("name", ["lidar faces backwards, no TF", "the scan repeats"])
def test_a_wrong_scan_is_noticed_in_a_corridor_where_only_the_ends_can_tell(name):
    corridor = FloorPlan(np.zeros((10, 100), np.int8), 0.2)
    flight = fly(FAULTS[name], place_mission(corridor, SceneSettings(start="3,1", source="19,1")))
    assert flight.status == FAULTS[name].stops and flight.stopped_after_s < 1


def test_a_flat_field_on_a_small_floor_is_not_given_up_at_the_first_doubt():
    assert fly(FAULTS["one return in five is inf"], small_mission(206), 206, hover_s=1).has_arrived


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_a_narrow_scanner_that_starts_facing_a_wall_turns_to_find_the_way(drive):
    loop = FaultyLoop(Fault(view_deg=120, drive=drive), small_mission(4))
    *_, last = loop.fly(10)
    assert math.dist(last.position_m[:2], loop.mission.start_m) > 0.5


@pytest.mark.parametrize("silenced", ["rss", "scan"])
def test_a_hover_holds_its_place_against_a_steady_drift(silenced):
    loop = FaultyLoop(Fault(drift_mps=0.1), MISSION)
    list(loop.fly(3))
    loop.silenced = {silenced}
    places_m = np.array([loop.step().position_m[:2] for _ in range(400)])[50:]
    assert np.ptp(places_m, axis=0).max() < 0.1
    assert np.ptp(places_m[-100:], axis=0).max() < 0.02


def test_a_hover_keeps_its_clearance_when_the_odometry_does_not_notice_the_drift():
    class Loop(FaultyLoop):
        def step(self):
            self.uav.position_m[1] -= 0.05 * 0.05 * (self.time_s > 3)
            return super().step()

    loop = Loop(Fault(), MISSION)
    list(loop.fly(2))
    loop.silenced = {"rss"}
    gaps_m = clearance_m(MISSION.plan, [loop.step().position_m[:2] for _ in range(500)]) - 0.2
    assert 0.05 < gaps_m.min() < 0.12


@pytest.mark.parametrize("spins", [1, -1])
def test_the_order_of_the_beams_is_learnt_so_that_walls_come_out_straight(spins):
    loop = FaultyLoop(Fault(period_s=0.2, spins=spins), MISSION)
    loop.obey = lambda _: loop.uav.command([0, 0, 0], 1.2 * (loop.time_s > 1))
    for _ in range(100):
        loop.step()
    assert clearance_m(MISSION.plan, loop.navigator.inputs.sweep.echoes_m).max() < 0.08


def test_the_geofence_and_the_estimate_follow_a_slam_correction():
    robot, safety = RobotSettings(frame_id="map"), SafetySettings(geofence_m=(100, 0, 104, 5))
    navigator = Navigator(load_policy(), safety, robot=robot)
    loop = FaultyLoop(Fault(), MISSION, navigator=navigator)
    assert list(loop.fly(1))[-1].command.status == "hovering: no tf to map"

    def run(shift_m, seconds):
        for _ in range(round(20 * seconds)):
            add_link(navigator, "map", "odom", loop.time_s + 0.05, Transform.level(shift_m, 0, 0))
            yield loop.step().position_m[0]

    assert 2 < max(run(100, 14)) < 3.75
    navigator.stop()
    before_m = navigator.estimate.position_m
    list(run(101, 0.1))
    assert math.dist(navigator.estimate.position_m, before_m + np.array([1, 0])) < 1e-6
    list(run(100, 0.1))
    navigator.start()
    assert max(list(run(101, 8))[100:]) < 2.75


@pytest.mark.parametrize(("lasts_s", "last"), [(0.6, "arrived"), (99, "idle")])
def test_after_a_contradiction_it_tests_itself_and_goes_on_only_if_that_has_passed(lasts_s, last):
    loop, statuses = FaultyLoop(Fault(), MISSION), []
    knocked = Fault(mount=Transform.level(0, 0, 2.0))
    for moment in loop.fly(100):
        statuses.append(moment.command.status)
        loop.fault = knocked if 6 < moment.time_s < 6 + lasts_s else Fault()
        if moment.command.phase == "idle":
            break
    assert f"hovering: {DISAGREEMENT}" in statuses and statuses[-1].startswith(last)


def test_a_missing_twist_is_taken_from_the_poses():
    loop = FaultyLoop(Fault(has_twist=False, drive="differential"), two_rooms())
    speeds, turns = [], []
    for _ in loop.fly(12):
        state = loop.navigator.inputs.state
        speeds.append([math.hypot(*state.velocity_mps), math.hypot(*loop.uav.velocity_mps)])
        turns.append(state.yaw_rate_radps)
    assert np.median(np.abs(np.diff(speeds))) < 0.02 and np.max(speeds) < 0.55
    assert np.max(speeds, axis=0).min() > 0.45 and max(turns) > 0.4


def test_odometry_that_jumps_again_and_again_is_not_flown_by():
    class Loop(FaultyLoop):
        def odometry(self):
            self.odom_pose = Transform.level(round(self.time_s * 4) % 2 * (self.time_s > 3), 0, 0)
            return super().odometry()

    *_, last = Loop(Fault(), MISSION).fly(4.5)
    assert last.command.status == "hovering: odom keeps jumping"
