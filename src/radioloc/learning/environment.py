"""The search as a Gymnasium environment, seen and flown just as the navigator node does it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from radioloc.core.arrays import Floats
from radioloc.floorplan.plan import FloorPlan
from radioloc.learning.flight import Conditions, Flight
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.policies.base import WaypointPolicy, leg_towards
from radioloc.navigation.policies.features import FEATURES, LIMIT, features_of
from radioloc.navigation.policies.waypoints import MOST_WAYPOINTS, Waypoints
from radioloc.simulation.mission import Floors
from radioloc.simulation.picture import RENDERING, picture_of

Observation = dict[str, np.ndarray]


class _Asker(WaypointPolicy):
    """Stands in for the agent, noting the choice that is due."""

    name = "agent"
    due: tuple[SearchState, Waypoints] | None = None

    def choose(self, state: SearchState, waypoints: Waypoints) -> int:
        self.due = state, waypoints
        return 0


class SearchEnv(gymnasium.Env[Observation, np.int64]):
    """`radioloc/Search-v0`: find a transmitter on a floor never seen before.

    Observation: `features` has a row of `features.FEATURES` for each waypoint on offer, and
    `mask` marks those rows.
    Action: a row; one beyond the mask wraps round. The vehicle flies a leg towards the waypoint,
    scanning and listening, until the next choice is due.
    Reward: minus the metres wasted, which are those flown less the fall in the shortest route to
    the source. A flight's rewards add up to its shortest route less the route flown.
    End: terminated on success or collision; truncated when the budget is spent.
    Info: `is_success` and `flown_m`; and, from the truth, how much each waypoint (`progress_m`) and
    each leg (`leg_progress_m`) would shorten the route.
    Reset options: `start_m`, `source_m` and `prior_map`.
    """

    metadata = RENDERING

    def __init__(
        self,
        maps: Sequence[FloorPlan | str | Path] = (),
        conditions: Conditions | None = None,
        render_mode: str | None = None,
    ) -> None:
        """With no maps, each flight has a new generated floor."""
        self._conditions = conditions or Conditions()
        self._floors = Floors(maps, self._conditions.mission)
        self.render_mode = render_mode
        self.action_space = spaces.Discrete(MOST_WAYPOINTS)
        self.observation_space = spaces.Dict(  # type: ignore[assignment]
            features=spaces.Box(-LIMIT, LIMIT, (MOST_WAYPOINTS, len(FEATURES)), np.float32),
            mask=spaces.MultiBinary(MOST_WAYPOINTS),
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin a new mission."""
        super().reset(seed=seed)
        options, rng = options or {}, self.np_random
        mission = self._floors.planner(rng).draw(
            rng, options.get("start_m"), options.get("source_m")
        )
        self._asker = _Asker()
        has_prior_map = bool(options.get("prior_map"))
        self.flight = Flight(
            mission, self._asker, self._conditions, rng, has_prior_map=has_prior_map
        )
        self._to_go_m = float(mission.to_go.length_m(mission.start_m))
        return self._fly_to_next_choice()

    def step(self, action: np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Fly a leg."""
        flight = self.flight
        before_m = flight.flown_m + self._to_go_m
        if self._asker.due is not None:
            state, waypoints = self._asker.due
            leg = leg_towards(state, waypoints, int(action) % len(waypoints.blocks))
            flight.advance(flight.pilot.start_leg(leg))
        observation, info = self._fly_to_next_choice()
        is_truncated = flight.is_spent and flight.found_after is None
        reward = before_m - flight.flown_m - self._to_go_m
        return observation, reward, flight.is_over and not is_truncated, is_truncated, info

    @property
    def waypoints(self) -> Waypoints:
        """The waypoints that the latest observation describes."""
        assert self._asker.due is not None, "the flight is over"
        return self._asker.due[1]

    def render(self) -> Any:
        """Draw the floor, the path so far and the source."""
        if self.render_mode is None:
            return None
        return picture_of(self.flight.mission, np.array(self.flight.path_m))

    def _fly_to_next_choice(self) -> tuple[Observation, dict[str, Any]]:
        flight, self._asker.due = self.flight, None
        while not flight.is_over:
            route_m = flight.pilot.route_m()
            if self._asker.due is not None:
                break
            flight.advance(route_m)
        to_go_m = float(flight.mission.to_go.length_m(flight.path_m[-1]))
        if flight.found_after is not None:
            self._to_go_m = 0.0
        elif np.isfinite(to_go_m):
            self._to_go_m = to_go_m
        features = np.zeros((MOST_WAYPOINTS, len(FEATURES)), np.float32)
        mask, progress_m = np.zeros(MOST_WAYPOINTS, np.int8), np.zeros((2, MOST_WAYPOINTS))
        if self._asker.due is not None:
            count = len(self._asker.due[1].blocks)
            features[:count], mask[:count] = features_of(*self._asker.due), 1
            progress_m[:, :count] = self._true_progress_m(self._asker.due[1])
        return {"features": features, "mask": mask}, {
            "is_success": flight.found_after is not None,
            "flown_m": flight.flown_m,
            "progress_m": progress_m[0],
            "leg_progress_m": progress_m[1],
        }

    def _true_progress_m(self, waypoints: Waypoints) -> Floats:
        places_m = self.flight.to_world(np.array([waypoints.places_m, waypoints.leg_ends_m]))
        most_m = np.array([waypoints.routes_m, waypoints.legs_m])
        return (self._to_go_m - self.flight.mission.to_go.length_m(places_m)).clip(-most_m, most_m)
