import numpy as np
import pytest
from transforms3d.euler import euler2mat

from radioloc.core.errors import InputError
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.floorplan.rays import cast_rays, clearance_m
from radioloc.navigation.control.measurements import RangeScan, Sweep, VehicleState
from radioloc.navigation.control.route_follower import RouteFollower
from radioloc.navigation.control.safety import SafetySettings, safe_velocity_mps
from radioloc.simulation.vehicle import Vehicle

ANGLES = np.radians(np.arange(-180, 180))
STILL = VehicleState(0, np.array([0, 0, 1.2]), np.eye(3), np.zeros(3))
HALL = FloorPlan(np.zeros((200, 600), np.int8), 0.05)


def fly(plan, start, wanted, seconds, settings=None):
    """Return the path of a vehicle whose scans come ten times a second, a tenth of one late."""
    vehicle, path, sweeps = Vehicle([*start, 1.2]), [], []
    for tick in range(round(20 * seconds)):
        state = VehicleState(0, vehicle.position_m, np.eye(3), vehicle.velocity_mps)
        if tick % 2 == 0:
            ranges = cast_rays(plan, state.position_m[:2], ANGLES, 12)
            sweeps = [*sweeps[-1:], Sweep.levelled(RangeScan(0, ANGLES, ranges, 0.1, 12), state)]
        velocity = wanted(state, sweeps[0])
        safe = safe_velocity_mps(velocity, state, sweeps[0], settings or SafetySettings())
        vehicle.command([*safe, 0])
        vehicle.advance(0.05)
        path.append(vehicle.position_m[:2])
    return np.array(path)


def always(*velocity):
    return lambda *_: np.array(velocity, float)


def sweep_of(ranges, angles=ANGLES, state=STILL):
    return Sweep.levelled(RangeScan(0, angles, ranges + np.zeros(len(angles)), 0.1, 12), state)


@pytest.mark.parametrize("top_speed", [0.5, 1.5, 4.0])
def test_it_stops_short_of_a_wall_that_it_is_told_to_ram(top_speed):
    path = fly(
        HALL, (24 - 3 * top_speed, 5), always(99, 0), 17, SafetySettings(max_speed_mps=top_speed)
    )
    assert np.hypot(*np.diff(path, axis=0).T).max() * 20 == pytest.approx(top_speed * 0.93, 0.02)
    assert 0.29 < 30 - path[:, 0].max() < 0.35


def test_a_reckless_policy_never_touches_a_wall():
    rng = np.random.default_rng(0)
    plan = generate_floor(3, (14, 14), "offices")
    headings = iter(np.repeat(rng.uniform(-np.pi, np.pi, 40), 50))

    def reckless(*_):
        heading = next(headings)
        return 9 * np.array([np.cos(heading), np.sin(heading)])

    path = fly(plan, plan.centres_m(plan.passable(0.8))[0], reckless, 100)
    assert 0.27 < clearance_m(plan, path).min() < 0.35


def test_it_slides_along_a_wall():
    path = fly(HALL, (2, 1), always(1, -1), 8)
    assert path[-1, 0] > 5
    assert path[:, 1].min() > 0.28


def test_it_keeps_inside_the_geofence_and_returns_to_it():
    settings = SafetySettings(geofence_m=(3, 3, 8, 7))
    assert (fly(HALL, (5, 5), always(2, 1), 8, settings).max(axis=0) < [7.8, 6.8]).all()
    assert fly(HALL, (8.5, 5), always(0, 0), 8, settings)[-1, 0] < 7.8


@pytest.mark.parametrize("box", [(0, 0, 1), (5, 0, 1, 9)])
def test_a_geofence_that_is_no_box_is_refused(box):
    with pytest.raises(InputError, match="geofence_m must be x min"):
        SafetySettings(geofence_m=box)


@pytest.mark.parametrize("offset", [0.0, 0.35])
def test_it_follows_a_rough_route_through_a_narrow_door(offset):
    cells = np.zeros((200, 200), np.int8)
    cells[:93, 100:104] = cells[107:, 100:104] = OCCUPIED  # 0.7 m
    plan = FloorPlan(cells, 0.05)
    route = np.array([[4, 1], [4.4, 5 + offset * 0.8], [5.8, 5 + offset * 0.8], [6, 9]])
    path = fly(plan, route[0], RouteFollower(route, SafetySettings()).velocity_mps, 16)
    assert path[-1] == pytest.approx(route[-1], abs=0.1)
    assert clearance_m(plan, path).min() > 0.28


def test_it_never_goes_where_no_beam_looks():
    forward = sweep_of(np.inf, np.radians(np.arange(-45, 46)))
    assert safe_velocity_mps(np.array([1.0, 0]), STILL, forward, SafetySettings())[0] == 1
    assert not safe_velocity_mps(np.array([-1.0, 0]), STILL, forward, SafetySettings()).any()


@pytest.mark.parametrize("reading", [np.nan, 0.0, -np.inf])
def test_beams_that_failed_or_are_too_close_to_measure_stop_it(reading):
    velocity = safe_velocity_mps(np.array([1.0, 0]), STILL, sweep_of(reading), SafetySettings())
    assert np.hypot(*velocity) < 1e-3


def test_a_tilted_scan_does_not_take_the_floor_for_a_wall():
    state = VehicleState(0, STILL.position_m, euler2mat(0, 0.25, 0), np.zeros(3))
    to_floor = np.where(np.cos(ANGLES) > 0.01, 1.2 / np.sin(0.25) / np.cos(ANGLES), np.inf)
    sweep = sweep_of(to_floor, state=state)
    assert np.isinf(sweep.ranges_m).all()
    assert sweep.reaches_m[180] < 2.5
