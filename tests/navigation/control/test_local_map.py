"""What beams with no echo are taken to mean."""

import math

import numpy as np
import pytest
from faulty_robots import ANGLES, Fault, FaultyLoop, small_mission
from transforms3d.euler import euler2mat

from radioloc.core.errors import InputError
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.floorplan.rays import cast_rays
from radioloc.navigation.control.local_map import LocalMap
from radioloc.navigation.control.measurements import RangeScan, Sweep, VehicleState
from radioloc.navigation.control.safety import SafetyLayer, SafetySettings
from radioloc.navigation.control.steering import steer_holonomic
from radioloc.simulation.scene import SceneSettings, place_mission
from radioloc.simulation.vehicle import Vehicle

STILL = VehicleState(0, np.array([0, 0, 1.2]), np.eye(3), np.zeros(3))
ROOM = np.full(360, 4.0)


def room_with(value, half_deg=25):
    return np.where(np.abs(np.degrees(ANGLES)) <= half_deg, value, ROOM)


def speed_ahead(*scans, empty_beams="checked"):
    local_map = LocalMap(SafetySettings(), empty_beams)
    for number, ranges in enumerate(scans):
        scan = RangeScan(10.0 * number, ANGLES, ranges, 0.05, 12)
        local_map.add(scan, Sweep.levelled(scan, STILL))
    return SafetyLayer(STILL, local_map.space, SafetySettings()).top_speeds_mps(np.zeros(1))[0]


def ram(plan, start_m, seconds, is_black=lambda ends_m: False, reach_m=12):
    """Return the x of a vehicle that wants to go along x at full speed."""
    vehicle, local_map = Vehicle([*start_m, 1.2]), LocalMap(SafetySettings())
    for tick in range(10 * seconds):
        state = VehicleState(tick / 10, vehicle.position_m, vehicle.rotation, vehicle.velocity_mps)
        angles = ANGLES + vehicle.yaw_rad
        ranges = cast_rays(plan, state.position_m[:2], angles, reach_m)
        ends_m = complex(*state.position_m[:2]) + np.minimum(ranges, 99) * np.exp(1j * angles)
        scan = RangeScan(
            tick / 10, ANGLES, np.where(is_black(ends_m), np.inf, ranges), 0.05, reach_m
        )
        local_map.add(scan, Sweep.levelled(scan, state))
        layer = SafetyLayer(state, local_map.space, SafetySettings())
        velocity, turn = steer_holonomic(np.array([1.5, start_m[1] - state.position_m[1]]), layer)
        vehicle.command(np.append(velocity, 0) @ vehicle.rotation, turn)
        vehicle.advance(0.1)
        yield vehicle.position_m[:2]


@pytest.mark.parametrize("value", [np.inf, np.nan, 0.0, -np.inf, 12.0])
def test_it_does_not_go_where_no_beam_has_ever_met_anything(value):
    assert speed_ahead(ROOM) == 1.5
    assert speed_ahead(room_with(value)) < 0.001


def test_it_does_not_go_where_an_echo_has_vanished():
    assert speed_ahead(room_with(2.5), room_with(np.inf)) < 0.001


def test_the_user_can_vouch_for_infinity():
    assert speed_ahead(room_with(np.inf), empty_beams="free") == 1.5


@pytest.mark.parametrize("before", [[], [ROOM]])
@pytest.mark.parametrize("value", [np.inf, np.nan, 0.0])
def test_a_scan_with_no_echo_is_refused_outside_a_hall(before, value):
    with pytest.raises(InputError, match="blind"):
        speed_ahead(*before, np.full(360, value))


@pytest.mark.parametrize(("half_m", "gap_m"), [(0.2, 3.0), (0.4, 0.45), (0.8, 0.45), (0.8, 1.0)])
def test_it_does_not_touch_a_panel_that_returns_no_light(half_m, gap_m):
    cells = np.zeros((160, 200), np.int8)
    cells[80 - round(20 * half_m) : 80 + round(20 * half_m), 100:102] = OCCUPIED
    plan = FloorPlan(cells, 0.05)
    path = np.array(list(ram(plan, (5 - gap_m, 4), 8, lambda ends: abs(ends - (5 + 4j)) < 1)))
    assert np.hypot(path[:, 0] - 5, np.maximum(np.abs(path[:, 1] - 4) - half_m, 0)).min() > 0.2


@pytest.mark.parametrize("seed", [301, 318, 343])
def test_it_notices_the_thin_shadow_of_a_black_panel_that_it_meets_end_on(seed):
    loop = FaultyLoop(Fault(black_panels=6), small_mission(seed), seed)
    list(loop.fly(9))
    assert loop.uav.collisions == 0


def corridor_scan(dark_m=math.inf):
    """Walls a metre to each side, whose echoes end at `dark_m` or where their slant fades them."""
    ranges = 1 / np.maximum(np.abs(np.sin(ANGLES)), 1e-6)
    is_lost = (ranges**1.5 > 12) | (ranges * np.cos(ANGLES) > dark_m)
    return np.where(is_lost, np.inf, ranges)


def test_it_keeps_its_speed_down_a_corridor_whose_walls_fade_well_within_reach():
    assert corridor_scan()[np.isfinite(corridor_scan())].max() < 5.3
    assert speed_ahead(2 * ROOM, *[corridor_scan()] * 3) == 1.5


def test_it_does_not_go_down_a_corridor_whose_near_walls_have_vanished():
    assert speed_ahead(2 * ROOM, *[corridor_scan()] * 6, corridor_scan(dark_m=2)) < 0.001


def test_turning_in_a_hall_with_mistimed_stamps_leaves_no_shadow():
    hall = FloorPlan(np.zeros((250, 92), np.int8), 0.2)
    local_map = LocalMap(SafetySettings())
    rates_radps = np.repeat([1.2, -1.2, 0.0], 20)
    for tick, (rate_radps, yaw_rad) in enumerate(
        zip(rates_radps, rates_radps.cumsum() / 10, strict=True)
    ):
        stamped = euler2mat(0, 0, yaw_rad + 0.1 * rate_radps)
        state = VehicleState(tick / 10, np.array([11, 25, 0.2]), stamped, np.zeros(3))
        scan = RangeScan(
            tick / 10, ANGLES, cast_rays(hall, (11, 25), ANGLES + yaw_rad, 12), 0.1, 12
        )
        local_map.add(scan, Sweep.levelled(scan, state))
    assert not local_map.space.is_blind.any()


def test_it_passes_a_door_into_a_hall_wider_than_its_reach_and_stops_at_the_far_wall():
    cells = np.zeros((200, 220), np.int8)
    cells[:, :30] = OCCUPIED
    cells[85:115, :28] = cells[95:105, 28:30] = 0
    *_, last_m = ram(FloorPlan(cells, 0.1), (1, 10), 24, reach_m=4)
    assert last_m[0] == pytest.approx(21.7, abs=0.05)


@pytest.mark.parametrize(("lost_as", "empty_beams"), [(math.inf, "checked"), (0.0, "checked_any")])
def test_a_search_crosses_a_hall_in_which_whole_scans_are_empty(lost_as, empty_beams):
    class Loop(FaultyLoop):
        empty_scans = 0

        def _spoilt(self, ranges_m):
            self.empty_scans += np.isinf(ranges_m).all()
            return np.where(np.isinf(ranges_m), lost_as, ranges_m)

    hall = FloorPlan(np.zeros((70, 90), np.int8), 0.2)
    mission = place_mission(hall, SceneSettings(start="1,7", source="10,7"))
    loop = Loop(Fault(reach_m=3.5, robot={"empty_beams": empty_beams}), mission)
    for moment in loop.fly(60):
        assert moment.time_s < 1 or "hovering" not in moment.command.status
        if loop.empty_scans > 20:
            break
    assert loop.empty_scans > 20


def test_a_tilted_scan_does_not_take_the_floor_for_a_wall():
    state = VehicleState(0, STILL.position_m, euler2mat(0, 0.25, 0), np.zeros(3))
    to_floor = np.where(np.cos(ANGLES) > 0.01, 1.2 / np.sin(0.25) / np.cos(ANGLES), np.inf)
    sweep = Sweep.levelled(RangeScan(0, ANGLES, to_floor, 0.1, 12), state)
    assert not sweep.is_echo.any()
    assert sweep.ranges_m[180] == np.inf and sweep.reaches_m[180] < 2.5
