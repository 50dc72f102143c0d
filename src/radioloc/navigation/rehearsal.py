"""A short simulated flight before the real one, so that nothing is left to compile in the air."""

import numpy as np

from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.navigation.closed_loop import ClosedLoop
from radioloc.navigation.inputs import TimeoutSettings
from radioloc.navigation.knowledge import PilotSettings
from radioloc.navigation.navigator import Navigator
from radioloc.navigation.policy import Policy
from radioloc.navigation.safety import SafetySettings
from radioloc.simulation.scene import SceneSettings, place_mission

_FLIGHT_S = 6.0


def rehearse(policy: Policy) -> None:
    """Fly the policy across two rooms, first without a prior map and then with one."""
    cells = np.zeros((40, 100), np.int8)
    cells[:30, 20] = OCCUPIED
    plan = FloorPlan(cells, 0.2)
    navigator = Navigator(policy, SafetySettings(), TimeoutSettings(), PilotSettings())
    loop = ClosedLoop(navigator, place_mission(plan, SceneSettings(start="2,2", source="18,2")))
    for moment in loop.fly(_FLIGHT_S):
        navigator.prior_map = plan if moment.time_s > _FLIGHT_S / 2 else None
