import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from radioloc.floorplan.plan import FREE, OCCUPIED, FloorPlan
from radioloc.floorplan.rays import cast_rays, clearance_m
from radioloc.navigation.belief.search_state import PilotSettings, SearchState, wall_direction_rad
from radioloc.navigation.mapping.distance_transform import LANES, sweep
from radioloc.navigation.mapping.obstruction import obstruction
from radioloc.navigation.mapping.occupancy import BLOCK_M

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)


def rooms(door_m, yaw=0.0):
    """Two 5 m rooms with a 5 cm wall between them, and a door in its middle."""
    cells = np.pad(np.zeros((100, 200), np.int8), 1, constant_values=OCCUPIED)
    cells[:, 101] = OCCUPIED
    half = round(door_m / 0.1)
    cells[51 - half : 51 + half, 101] = FREE
    return FloorPlan(cells, 0.05, (3.0, -7.0, yaw))


def scan(state, plan, cell):
    here = plan.to_world(cell)
    state.move_to(here)
    state.add_scan(here, ANGLES, cast_rays(plan, here, ANGLES, 12), 12.0)


def knowing(plan, *cells):
    state = SearchState(PilotSettings(search_radius_m=30.0), plan.to_world(cells[0]), 0.0)
    for cell in cells:
        scan(state, plan, cell)
    return state


def route_to(state, plan, cell):
    reach = state.roadmap.reach(state.position_m)
    block = (state.to_map(plan.to_world(cell))[::-1] // BLOCK_M).astype(int) - reach.corner
    if np.isinf(reach.routes_m[tuple(block)]):
        return None
    return state.to_odometry(state.roadmap.route_m(reach, state.position_m, block))


@pytest.mark.parametrize("yaw", np.linspace(0, 1.5, 7))
def test_routes_pass_a_narrow_door_at_any_angle_without_touching(yaw):
    plan = rooms(0.7, yaw)
    route = route_to(knowing(plan, (140, 50), (70, 50), (40, 15)), plan, (170, 15))
    along = np.linspace(route[:-1], route[1:], 200)
    assert clearance_m(plan, along).min() > 0.2


@pytest.mark.parametrize("yaw", [0.0, 0.8])
def test_no_route_passes_a_gap_narrower_than_the_vehicle(yaw):
    plan = rooms(0.4, yaw)
    assert route_to(knowing(plan, (140, 50), (70, 50)), plan, (170, 15)) is None


def test_a_route_that_grazes_a_forbidden_block_is_not_pulled_through_a_wall():
    plan, gaps_m = rooms(1.0), []
    for cell in np.random.default_rng(0).uniform(20, 80, (60, 2)):
        state = knowing(plan, (140, 50), (70, 50), cell)
        state.block(plan.to_world(cell + 6))
        route = route_to(state, plan, (170, 15))
        if route is not None:
            gaps_m.append(clearance_m(plan, np.linspace(route[:-1], route[1:], 200)).min())
    assert len(gaps_m) > 40 and min(gaps_m) > 0.2


def test_a_door_that_opens_is_seen_to_be_open():
    closed, opened = rooms(0), rooms(1.0)
    state = knowing(closed, (140, 50), (70, 50))
    assert route_to(state, closed, (170, 15)) is None
    scan(state, opened, (70, 50))
    assert route_to(state, opened, (170, 15)) is not None


def test_a_blocked_door_opens_again_after_a_while():
    plan = rooms(0.8)
    state = knowing(plan, (140, 50), (50, 50))
    state.block(plan.to_world((101, 51)))
    assert route_to(state, plan, (170, 15)) is None
    for cell in [(20, 50), (70, 50)] * 5:
        state.move_to(plan.to_world(cell))
    assert route_to(state, plan, (170, 15)) is not None


def test_a_prior_map_gives_routes_before_any_scan():
    plan = rooms(0.8, 0.5)
    state = SearchState(PilotSettings(search_radius_m=30.0), plan.to_world((40, 15)), 0.2)
    state.add_prior_map(plan)
    route = route_to(state, plan, (170, 15))
    assert clearance_m(plan, np.linspace(route[:-1], route[1:], 200)).min() > 0.2


def test_walls_and_unseen_space_are_counted_towards_each_place():
    state = knowing(rooms(0), (140, 50), (50, 50))
    dx = np.array([1.5, 5, 20], np.float32)
    offsets_m = np.array([[dx], [0 * dx]])
    (walls,), (unseen_m,) = obstruction(state.map, state.position_m[None], offsets_m, dx[None])
    assert walls.tolist() == [0, 1, 2]
    assert unseen_m == pytest.approx([0, 0, 12], abs=0.7)


@pytest.mark.parametrize("yaw", [-0.6, 0.0, 0.3])
def test_the_direction_of_the_walls_is_found_in_one_scan(yaw):
    plan = rooms(1.0, yaw)
    ranges = cast_rays(plan, plan.to_world((30, 70)), ANGLES, 12)
    assert wall_direction_rad(ANGLES, ranges) == pytest.approx(yaw, abs=0.02)


def test_sweeps_agree_with_dijkstras_search():
    rng, shape = np.random.default_rng(0), (12, 17)
    across, down = rng.integers(2, 4, (2, *shape)).astype(np.int16)
    across[1:, 8] = 5000  # a wall, with a way round at the top
    cells = np.arange(across.size).reshape(shape)
    ends = (
        np.r_[cells[:, 1:].ravel(), cells[1:].ravel()],
        np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()],
    )
    graph = sparse.csr_matrix(
        (np.r_[across[:, 1:].ravel(), down[1:].ravel()], ends), (cells.size,) * 2
    )
    goals = rng.choice(cells.size, LANES)
    steps = np.full((cells.size, LANES), 12_000, np.int16)
    steps[goals, np.arange(LANES)] = 0
    sweep(steps.reshape(*shape, LANES), across, down)
    assert np.array_equal(steps.T, csgraph.dijkstra(graph, directed=False, indices=goals))
