"""What counts as a scan that contradicts the odometry."""

import numpy as np
import pytest

from radioloc.navigation.control.measurements import RangeScan, Sweep, VehicleState
from radioloc.navigation.control.scan_placer import ScanPlacer

ANGLES_RAD = np.radians(np.arange(70.0, 111))


@pytest.mark.parametrize(("strays", "disagrees"), [(1, False), (2, False), (15, True)])
def test_the_odd_echo_from_thin_air_is_no_contradiction(strays, disagrees):
    """Beside a bare wall, a step the other way would explain the strays, and the wall too."""
    placer = ScanPlacer(0.2)
    for tick in range(7):
        ranges_m = 2 / np.sin(ANGLES_RAD)
        ranges_m[-strays:] -= 0.4 * (tick >= 5)
        position_m, velocity_mps = np.array([tick / 10, 0, 1.2]), np.array([1.0, 0, 0])
        state = VehicleState(tick / 10, position_m, np.eye(3), velocity_mps)
        placer.check(Sweep.levelled(RangeScan(tick / 10, ANGLES_RAD, ranges_m, 0.1, 12), state))
    assert placer.disagrees == disagrees
