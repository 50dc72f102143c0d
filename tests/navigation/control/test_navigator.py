import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from radioloc.core.errors import InputError
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.floorplan.rays import cast_rays
from radioloc.learning.closed_loop import ClosedLoop
from radioloc.navigation.control.measurements import RangeScan
from radioloc.navigation.control.navigator import Navigator
from radioloc.navigation.control.safety import SafetySettings
from radioloc.navigation.policies.baselines import BeliefPlanner
from radioloc.navigation.policies.registry import load_policy
from radioloc.simulation.scene import SceneSettings, place_mission

SHIPPED = ""
CORRIDOR = FloorPlan(np.zeros((20, 300), np.int8), 0.2)


def navigator(policy="belief-planner", executor=None, **safety):
    settings = SafetySettings(**{"altitude_m": 1.2} | safety)
    return Navigator(load_policy(policy), settings, executor=executor)


def in_corridor(flyer):
    return ClosedLoop(flyer, place_mission(CORRIDOR, SceneSettings(start="1,2", source="58,2")))


def run(loop, seconds):
    return [loop.step() for _ in range(round(20 * seconds))]


@pytest.fixture
def cruising():
    loop = in_corridor(navigator())
    list(loop.fly(8))
    assert speed(loop) > 1
    return loop


def speed(loop):
    return math.hypot(*loop.uav.velocity_mps)


def test_declared_arrivals_are_within_three_metres_and_nothing_is_touched():
    misses = []
    for seed in range(10):
        mission = place_mission(generate_floor(900 + seed, (24, 16)), SceneSettings(seed=seed))
        loop = ClosedLoop(navigator(SHIPPED), mission, seed)
        *_, last = loop.fly(200)
        heights = [moment.position_m[2] for moment in run(loop, 2)]
        assert (last.command.status, loop.uav.collisions) == ("arrived", 0)
        assert loop.uav.least_gap_m > 0.06
        assert speed(loop) < 0.03 and heights == pytest.approx([1.2] * 40, abs=0.02)
        misses.append(loop.distance_m)
    assert np.mean(np.array(misses) <= 3) >= 0.9


@pytest.mark.parametrize("policy", [SHIPPED, "belief-planner"])
def test_nothing_compiles_once_the_navigator_is_made(policy):
    code = f"""
from numba.core import dispatcher
from {__name__.rpartition(".")[2]} import *
plan = generate_floor(5, (24, 16), "offices")
flyer = navigator({policy!r}, geofence_m=(-1, -1, 25, 17))
mission = place_mission(plan, SceneSettings(seed=1))
loop = ClosedLoop(flyer, mission)
def refuse(self, *arguments):
    raise AssertionError(f"{{self.py_func.__name__}} was not ready")
dispatcher.Dispatcher.compile = refuse
for moment in loop.fly(200):
    flyer.prior_map = plan if moment.time_s > 8 else None
print(moment.command.status)
"""
    folder = __file__.rpartition("/")[0]
    outcome = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True
    )
    assert outcome.stdout == "arrived\n", outcome.stderr


def test_it_is_still_until_started_and_after_being_stopped():
    loop = in_corridor(navigator())
    assert {moment.command.status for moment in run(loop, 2)} == {"idle"}
    assert loop.uav.position_m.tolist() == [1, 2, 0]
    phases = [moment.command.phase for moment in loop.fly(5)]
    assert list(dict.fromkeys(phases))[-2:] == ["climbing", "searching"]
    loop.navigator.stop()
    assert not any(moment.command.velocity_mps.any() for moment in run(loop, 2))
    assert loop.navigator.route_m is None


@pytest.mark.parametrize("name", ["rss", "odom", "scan"])
def test_it_hovers_within_a_second_of_an_input_stopping_and_then_goes_on(cruising, name):
    cruising.silenced = {name}
    command = run(cruising, 0.7)[-1].command
    assert command.status == f"hovering: no {name}"
    assert not command.velocity_mps[:2].any()
    run(cruising, 0.8)
    assert speed(cruising) < 0.1
    run(cruising, 10)
    cruising.silenced = set()
    assert run(cruising, 3)[-1].command.status == "searching"
    assert speed(cruising) > 0.5


def test_it_does_not_take_off_while_an_input_is_missing():
    loop = in_corridor(navigator())
    loop.silenced = {"rss"}
    assert max(moment.position_m[2] for moment in loop.fly(3)) == 0


def test_with_no_altitude_set_it_holds_the_one_that_it_starts_at():
    loop = in_corridor(navigator(altitude_m=None))
    loop.uav.position_m[2] = 7.0
    list(loop.fly(2))
    loop.uav.velocity_mps[2] = -1.5
    assert run(loop, 0.5)[-1].position_m[2] < 6.7
    assert run(loop, 4)[-1].position_m[2] == pytest.approx(7, abs=0.02)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"time_s": 8.0 - 0.1}, "late or repeated"),
        ({"time_s": 3.0}, "5.0 s old"),
        ({"time_s": 30.0}, "stamp jumped"),
        ({"frame": "earth"}, "frame changed"),
    ],
)
def test_one_bad_odometry_message_is_refused_and_does_no_harm(cruising, change, cause):
    state = replace(cruising.navigator.inputs.state, **{"time_s": 8.01} | change)
    with pytest.raises(InputError, match=cause):
        cruising.navigator.add_state(8.01, state)
    assert {moment.command.status for moment in run(cruising, 1)} == {"searching"}


def test_one_pose_that_is_far_off_does_no_harm(cruising):
    state = replace(cruising.odometry(), time_s=8.01, position_m=np.array([40.0, 2, 1]))
    cruising.navigator.add_state(8.01, state)
    assert {moment.command.status for moment in run(cruising, 1)} == {"searching"}
    assert cruising.navigator.inputs.state.position_m == pytest.approx(
        cruising.uav.position_m, abs=0.2
    )


def test_a_reset_before_the_start_is_taken_at_its_word():
    loop = in_corridor(navigator())
    run(loop, 1)
    moved = replace(loop.odometry(), time_s=1.01, position_m=np.array([9.0, 9, 0]))
    loop.navigator.add_state(1.01, moved)
    assert loop.navigator.inputs.state.position_m.tolist() == [9, 9, 0]


def test_it_flies_on_for_a_driver_that_only_ever_speaks_once_a_second():
    loop, statuses = in_corridor(navigator()), []
    for moment in loop.fly(10):
        loop.silenced = {"rss"} if round(20 * moment.time_s) % 20 else set()
        statuses.append(moment.command.status)
    assert set(statuses[-120:]) == {"searching"}
    loop.silenced = {"rss"}
    assert run(loop, 3.1)[-1].command.status == "hovering: no rss"


def test_odometry_that_begins_anew_ends_the_search(cruising):
    cruising.silenced = {"odom"}
    run(cruising, 1)
    moved = replace(cruising.navigator.inputs.state, time_s=9.0, position_m=np.array([-30.0, 0, 0]))
    cruising.navigator.add_state(9.0, moved)
    assert cruising.navigator.command(9.0).status.startswith("idle: odom began anew: it jumped")


def test_it_keeps_to_the_geofence_when_the_source_is_beyond_it():
    loop = in_corridor(navigator(geofence_m=(0, 0, 9, 4)))
    assert 5 < max(moment.position_m[0] for moment in loop.fly(15)) < 8.8


def test_a_start_outside_the_geofence_or_inside_a_wall_is_refused():
    loop = in_corridor(navigator(geofence_m=(5, 0, 9, 4)))
    assert "is outside the geofence" in list(loop.fly(1))[-1].command.status
    loop = in_corridor(navigator())
    loop.navigator.prior_map = FloorPlan(np.full((20, 20), OCCUPIED, np.int8), 0.2)
    loop.step()
    with pytest.raises(InputError, match=r"the start \(1.00, 2.00\) is inside a wall"):
        loop.navigator.start()


def test_a_scanner_that_looks_only_ahead_is_turned_the_way_it_flies():
    loop = in_corridor(navigator())
    loop.uav.yaw_rad, loop.silenced = math.pi, {"scan"}
    angles = np.radians(np.arange(-60.0, 61))
    for moment in loop.fly(25):
        ranges = cast_rays(CORRIDOR, loop.uav.position_m[:2], angles + loop.uav.yaw_rad, 12)
        time_s = moment.time_s + 0.05
        loop.navigator.inputs.add_scan(time_s, RangeScan(time_s, angles, ranges, 0.1, 12))
    assert loop.uav.position_m[0] > 8
    assert loop.uav.collisions == 0


@pytest.mark.parametrize("turn_rad", [0.0, 0.4, 0.8])
def test_it_finds_its_way_through_a_door_of_75_cm(turn_rad):
    cells = np.zeros((80, 240), np.int8)
    cells[:23, 60:64] = cells[38:, 60:64] = OCCUPIED
    plan = FloorPlan(cells, 0.05, (0.0, 0.0, turn_rad))
    start, source = ("{},{}".format(*plan.to_world(cell)) for cell in ([20, 60], [230, 40]))
    mission = place_mission(
        FloorPlan(0 * cells, 0.05, plan.origin), SceneSettings(start=start, source=source)
    )
    loop = ClosedLoop(navigator(), replace(mission, plan=plan))
    assert any(plan.to_grid(moment.position_m[:2])[0] > 76 for moment in loop.fly(60))
    assert loop.uav.least_gap_m > 0.08


def test_with_nowhere_to_go_it_backs_up_and_hovers():
    class GivesUp(BeliefPlanner):
        def next_leg(self, state, rng):
            return super().next_leg(state, rng) if state.flown_m < 6 else None

    moments = list(in_corridor(Navigator(GivesUp())).fly(25))
    along_m = [moment.position_m[0] for moment in moments]
    assert 4 < max(along_m) - along_m[-1] < 7
    assert moments[-1].command.status == "hovering: no route"


def test_slow_planning_makes_it_hover_but_holds_no_command_up():
    release = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(release.wait)
        try:
            *_, last = in_corridor(navigator(executor=executor)).fly(5)
        finally:
            release.set()
    assert last.command.status == "hovering: still planning"
