"""What a search policy is."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.navigation.belief.samples import BeliefSamples
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.policies.waypoints import Waypoints


class Leg(NamedTuple):
    """A route in the map's frame, and how much of it to fly before choosing again."""

    corners_m: Floats
    length_m: float
    is_proven: bool = False  # it was flown before, so the map is not asked


class Policy(ABC):
    """Chooses where to fly next. It is given what the vehicle knows, and never the truth.

    The final approach, and the decision to stop, are the pilot's and the same for every policy.
    """

    name = "own policy"

    def for_new_flight(self) -> "Policy":
        """Return the policy as it is before a flight; one that learns in flight returns a copy."""
        return self

    @abstractmethod
    def next_leg(self, state: SearchState, rng: np.random.Generator) -> Leg | None:
        """Choose a leg; None if there is nowhere to go."""


class RoadmapPolicy(Policy):
    """A policy that searches over the roadmap."""

    def next_leg(self, state: SearchState, rng: np.random.Generator) -> Leg | None:
        """Search by the latest belief."""
        return None if state.leads is None else self.search(state, state.leads, rng)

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
