"""What a search policy is."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.navigation.belief.samples import BeliefSamples
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.mapping.occupancy import BLOCK_M
from radioloc.navigation.policies.waypoints import NEAREST_M, SHORTEST_LEG_M, Waypoints

_CLOSE_M = 6.0
_CIRCLE_M = 1.3


class Leg(NamedTuple):
    """A route in the map's frame, and how much of it to fly before choosing again."""

    corners_m: Floats
    length_m: float


class Policy(ABC):
    """Chooses where to fly next. It is given what the vehicle knows, and never the truth."""

    name: str

    def for_new_flight(self) -> "Policy":
        """Return the policy as it is before a flight; one that learns in flight returns a copy."""
        return self

    @abstractmethod
    def next_leg(self, state: SearchState, rng: np.random.Generator) -> Leg | None:
        """Choose a leg; None if there is nowhere to go."""


class RoadmapPolicy(Policy):
    """A policy that searches over the roadmap until the source is close, then closes in on it."""

    def next_leg(self, state: SearchState, rng: np.random.Generator) -> Leg | None:
        """Close in if the belief allows it, and otherwise search."""
        samples = BeliefSamples.of(state, state.roadmap.reach(state.position_m))
        return closing_leg(state, samples) or self.search(state, samples, rng)

    @abstractmethod
    def search(
        self, state: SearchState, samples: BeliefSamples, rng: np.random.Generator
    ) -> Leg | None:
        """Choose a leg while the source is still far or uncertain."""


class WaypointPolicy(RoadmapPolicy):
    """A policy that chooses among a few waypoints."""

    def search(
        self, state: SearchState, samples: BeliefSamples, rng: np.random.Generator
    ) -> Leg | None:
        """Fly the first part of the route to the chosen waypoint."""
        waypoints = Waypoints.of(state, samples)
        if waypoints is None:
            return None
        return leg_towards(state, waypoints, self.choose(state, waypoints))

    @abstractmethod
    def choose(self, state: SearchState, waypoints: Waypoints) -> int:
        """Return the row of the best waypoint."""


def leg_to_block(state: SearchState, samples: BeliefSamples, block: Ints, length_m: float) -> Leg:
    """Route to a block of the window."""
    return Leg(state.roadmap.route_m(samples.reach, state.position_m, block), length_m)


def leg_towards(state: SearchState, waypoints: Waypoints, row: int) -> Leg:
    """Route to one of the waypoints."""
    return leg_to_block(state, waypoints.samples, waypoints.blocks[row], waypoints.legs_m[row])


def closing_leg(state: SearchState, samples: BeliefSamples) -> Leg | None:
    """If the source is probably a short flight away, go there, and then circle it to make sure."""
    is_close = samples.routes_m < _CLOSE_M
    if is_close.mean() < 0.6:
        return None
    reach = samples.reach
    blocks = np.argwhere((reach.routes_m >= NEAREST_M) & (reach.routes_m < _CLOSE_M))
    if len(blocks) == 0:
        return None
    likeliest = np.median(samples.blocks[is_close], axis=0)
    misses_m = np.hypot(*(blocks - likeliest).T) * BLOCK_M
    visits = state.visits[tuple((blocks + reach.corner).T)]
    costs = misses_m + 3 * np.maximum(misses_m - _CIRCLE_M, 0) + 0.5 * visits
    return leg_to_block(state, samples, blocks[costs.argmin()], SHORTEST_LEG_M)
