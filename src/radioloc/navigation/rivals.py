"""Policies that learn nothing. They have the learned policy's senses, map and final approach."""

import numpy as np

from radioloc.navigation.knowledge import Knowledge
from radioloc.navigation.policy import WaypointPolicy
from radioloc.navigation.waypoints import Waypoints


class BeliefPlanner(WaypointPolicy):
    """Flies the shortest expected way to the belief, taking unseen space to be open but slow."""

    name = "belief-planner"

    def choose(self, knowledge: Knowledge, waypoints: Waypoints) -> int:
        """Minimise the route to a waypoint plus the mean way on from it."""
        f = waypoints.first_steps_m
        turns = 1 - (f @ knowledge.heading) / np.maximum(np.hypot(*f.T), 1e-6)
        return int(np.argmin(0.7 * waypoints.routes_m + waypoints.onward_m.mean(axis=1) + turns))
