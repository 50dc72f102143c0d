"""Policies that learn nothing. They have the learned policy's senses, map and final approach.

Their constants are the best of a few tried on generated floors kept for tuning.
"""

import numpy as np
from scipy import ndimage

from radioloc.core.arrays import Floats, Ints
from radioloc.navigation.belief.samples import BeliefSamples
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.belief.signal_history import gradient_db_per_m, recent_levels
from radioloc.navigation.mapping.occupancy import BLOCK_M
from radioloc.navigation.policies.base import Leg, RoadmapPolicy, WaypointPolicy, leg_to_block
from radioloc.navigation.policies.features import information
from radioloc.navigation.policies.waypoints import Waypoints

_FRESH_BLOCKS = 7  # a place is fresh if no visit lies in a square of this side round it
_FIND_NATS = 20.0  # what infotaxis gains by a find; more than the entropy, as that flies better
_PLANE_M, _CLIMB_M, _CLIMB_LEG_M = 10.0, 10.0, 4.0  # the fit's radius, the rise sought, and a leg


class BeliefPlanner(WaypointPolicy):
    """Flies the shortest expected way to the belief, taking unseen space to be open but slow."""

    name = "belief-planner"

    def choose(self, state: SearchState, waypoints: Waypoints) -> int:
        """Take the cheapest waypoint."""
        return int(self.costs_m(waypoints).argmin())

    def costs_m(self, waypoints: Waypoints) -> Floats:
        """Add the route to each waypoint, the mean way on from it, and a little for turning."""
        ways_m = 0.8 * waypoints.routes_m + waypoints.onward_m.mean(axis=1)
        return ways_m - 1.5 * waypoints.straight_on


class Infotaxis(WaypointPolicy):
    """Vergassola, Villermaux and Shraiman's "Infotaxis" (2007), over waypoints."""

    name = "infotaxis"

    def choose(self, state: SearchState, waypoints: Waypoints) -> int:
        """Maximise the expected fall in entropy, from a reading or a find, for the way flown."""
        found = (1 / (1 + (waypoints.onward_m / 10) ** 2)).mean(axis=1)
        nats = _FIND_NATS * found + (1 - found) * information(state, waypoints)
        worth = nats * (0.05 + waypoints.leads_to.mean(axis=1)) * (1 + 0.2 * waypoints.straight_on)
        return int((worth / (waypoints.routes_m + 5) ** 0.7).argmax())


class GradientClimber(RoadmapPolicy):
    """Fits a plane to the recent RSS, and flies to fresh ground that is high on it."""

    name = "gradient"

    def search(
        self, state: SearchState, samples: BeliefSamples, rng: np.random.Generator
    ) -> Leg | None:
        """Trade the rise along the gradient against the length of the route."""
        blocks, routes_m = _fresh_blocks(state, samples)
        if len(blocks) == 0:
            return None
        x, y = state.position_m.tolist()
        slope = gradient_db_per_m(recent_levels(state), x, y, _PLANE_M)
        uphill = slope + 0.05 * state.heading  # on the flat, keep going
        offsets_m = (blocks + samples.reach.corner + 0.5)[:, ::-1] * BLOCK_M - (x, y)
        rises_m = np.minimum(offsets_m @ uphill / (np.hypot(*uphill) + 1e-9), _CLIMB_M)
        best = np.argmax(rises_m - routes_m / 2)
        leg_m = max(_CLIMB_LEG_M, routes_m[best] - 10)
        return leg_to_block(state, samples, blocks[best], leg_m)


class RandomWalk(RoadmapPolicy):
    """Flies to one fresh place after another, drawn from those about a scan's reach away."""

    name = "random-walk"

    def search(
        self, state: SearchState, samples: BeliefSamples, rng: np.random.Generator
    ) -> Leg | None:
        """Draw a place, and fly all the way there."""
        blocks, routes_m = _fresh_blocks(state, samples)
        if len(blocks) == 0:
            return None
        best = np.argmin(np.abs(routes_m - 12) + rng.uniform(0, 4, len(blocks)))
        return leg_to_block(state, samples, blocks[best], np.inf)


def _fresh_blocks(state: SearchState, samples: BeliefSamples) -> tuple[Ints, Floats]:
    """List reachable blocks well away from the track, or failing that any, with their routes."""
    routes_m = samples.reach.routes_m
    is_reachable = (routes_m > 2) & (routes_m < np.inf)
    is_stale = ndimage.maximum_filter(state.visits[state.map.window()] > 0, _FRESH_BLOCKS)
    is_fresh = is_reachable & ~is_stale
    is_wanted = is_fresh if is_fresh.any() else is_reachable
    return np.argwhere(is_wanted), routes_m[is_wanted]
