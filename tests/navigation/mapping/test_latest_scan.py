import numpy as np
import pytest

from radioloc.navigation.mapping.latest_scan import LatestScan

ROUTE_M = np.array([(10.0, 5.0), (13.0, 5.0)])


def post_at(x_m, y_m):
    angles_rad, ranges_m = np.array([np.arctan2(y_m, x_m)]), np.array([np.hypot(x_m, y_m)])
    return LatestScan(ROUTE_M[0], angles_rad, ranges_m, 0.245)


def test_a_route_with_room_is_left_alone():
    assert np.array_equal(post_at(0.3, 0.26).refined(ROUTE_M), ROUTE_M)


def test_a_route_that_would_graze_an_echo_steps_aside():
    first, corner, last = post_at(0.3, 0.21).refined(ROUTE_M)
    assert np.array_equal([first, last], ROUTE_M)
    assert corner[0] > 10.2 and corner[1] < 5 and np.hypot(*(corner - (10.3, 5.21))) >= 0.245


def test_only_a_wall_within_the_clearance_needs_a_step_away():
    assert post_at(0, 0.4).step_away_m(ROUTE_M[0]) is None
    assert post_at(0, 0.21).step_away_m(ROUTE_M[0]) == pytest.approx([0, -0.14])
