"""Where the follower steers when the way is tight."""

import numpy as np

from radioloc.navigation.control.free_space import BEARINGS, FreeSpace
from radioloc.navigation.control.measurements import VehicleState
from radioloc.navigation.control.route_follower import RouteFollower
from radioloc.navigation.control.safety import SafetySettings

STILL = VehicleState(0, np.array([0, 0, 1.2]), np.eye(3), np.zeros(3))


def heading_deg(route_m, echoes_m):
    space = FreeSpace(np.zeros(2), np.ones(BEARINGS), np.zeros(BEARINGS, bool), np.array(echoes_m))
    x, y = RouteFollower(np.array(route_m, float), SafetySettings()).velocity_mps(STILL, space)
    return np.degrees(np.arctan2(y, x))


def test_it_does_not_back_out_of_a_gap_that_noise_has_narrowed():
    assert abs(heading_deg([(0, 0), (3, 0)], [(0.05, 0.29), (0.05, -0.29)])) < 10
