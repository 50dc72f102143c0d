"""The search as a Gymnasium environment, seen and flown just as the navigator node does it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from radioloc.core.arrays import Floats
from radioloc.floorplan.plan import FloorPlan
from radioloc.learning.fields import read_fields
from radioloc.learning.flight import Conditions, Flight
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.policies.base import WaypointPolicy, leg_towards
from radioloc.navigation.policies.features import FEATURES, FIRST_FEATURES, LIMIT, features_of
from radioloc.navigation.policies.waypoints import MOST_WAYPOINTS, Waypoints
from radioloc.simulation.mission import Floors, Mission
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
    """`radioloc/Search-v1`: find a transmitter on a floor never seen before.

    Observation: `features` has a row of `features.FEATURES` for each waypoint on offer, and
    `mask` marks those rows.
    Action: a row; one beyond the mask wraps round. The vehicle flies a leg towards the waypoint,
    scanning and listening, until the next choice is due. The pilot makes the final approach.
    Reward: minus the metres wasted, which are those flown less the fall in the shortest route to
    the source. A flight that arrives earns its shortest route less the route flown. One that
    terminates without arriving loses a further `FAILURE_M`.
    End: terminated when the pilot declares, gives up or collides; truncated by the budget.
    Info: `is_success` and `flown_m`; and, from the truth, how much each waypoint (`progress_m`) and
    each leg (`leg_progress_m`) would shorten the route.
    Reset options: `start_m`, `source_m` and `prior_map`.
    """

    metadata = RENDERING
    FAILURE_M = 50.0
    _WIDTH = len(FEATURES)

    def __init__(
        self,
        maps: Sequence[FloorPlan | str | Path] = (),
        conditions: Conditions | None = None,
        render_mode: str | None = None,
        fields: str | Path | None = None,
    ) -> None:
        """With no maps or fields, each flight has a new generated floor."""
        self._conditions = conditions or Conditions()
        self._floors = Floors(maps, self._conditions.mission, read_fields(fields) if fields else ())
        self.render_mode = render_mode
        self.action_space = spaces.Discrete(MOST_WAYPOINTS)
        self.observation_space = spaces.Dict(  # type: ignore[assignment]
            features=spaces.Box(-LIMIT, LIMIT, (MOST_WAYPOINTS, self._WIDTH), np.float32),
            mask=spaces.MultiBinary(MOST_WAYPOINTS),
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin a new mission."""
        super().reset(seed=seed)
        options, rng = options or {}, self.np_random
        planner = self._floors.planner(rng)
        mission = planner.draw(rng, options.get("start_m"), options.get("source_m"))
        return self.begin(mission, bool(options.get("prior_map")))

    def begin(self, mission: Mission, has_prior_map: bool) -> tuple[Observation, dict[str, Any]]:
        """Begin this mission."""
        self._asker = _Asker()
        self.flight = Flight(
            mission, self._asker, self._conditions, self.np_random, has_prior_map=has_prior_map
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
        is_truncated = flight.is_spent and not info["is_success"]
        is_terminal = self._is_over() and not is_truncated
        reward = before_m - flight.flown_m - self._to_go_m
        reward -= self.FAILURE_M * (is_terminal and not info["is_success"])
        return observation, reward, is_terminal, is_truncated, info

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

    def _is_success(self) -> bool:
        return self.flight.pilot.has_arrived and self.flight.is_at_source

    def _route_m(self) -> Floats | None:
        return self.flight.pilot.route_m()

    def _is_over(self) -> bool:
        return self.flight.is_over or self._is_success()

    def _fly_to_next_choice(self) -> tuple[Observation, dict[str, Any]]:
        flight, self._asker.due = self.flight, None
        while not self._is_over():
            route_m = self._route_m()
            if self._asker.due is not None or flight.is_over:
                break
            flight.advance(route_m)
        to_go_m = 0.0 if self._is_success() else flight.mission.to_go.length_m(flight.path_m[-1])
        if np.isfinite(to_go_m):
            self._to_go_m = float(to_go_m)
        features = np.zeros((MOST_WAYPOINTS, self._WIDTH), np.float32)
        mask, progress_m = np.zeros(MOST_WAYPOINTS, np.int8), np.zeros((2, MOST_WAYPOINTS))
        if self._asker.due is not None:
            count = len(self._asker.due[1].blocks)
            features[:count], mask[:count] = features_of(*self._asker.due)[:, : self._WIDTH], 1
            progress_m[:, :count] = self._true_progress_m(self._asker.due[1])
        return {"features": features, "mask": mask}, {
            "is_success": self._is_success(),
            "flown_m": flight.flown_m,
            "progress_m": progress_m[0],
            "leg_progress_m": progress_m[1],
        }

    def _true_progress_m(self, waypoints: Waypoints) -> Floats:
        places_m = self.flight.to_world(np.array([waypoints.places_m, waypoints.leg_ends_m]))
        most_m = np.array([waypoints.routes_m, waypoints.legs_m])
        return (self._to_go_m - self.flight.mission.to_go.length_m(places_m)).clip(-most_m, most_m)


class FirstSearchEnv(SearchEnv):
    """`radioloc/Search-v0`: the first 75 features, the paper's channel unless another is named,
    and success as soon as the vehicle is at the source, whether or not the pilot knows it."""

    FAILURE_M = 0.0
    _WIDTH = FIRST_FEATURES

    def begin(self, mission: Mission, has_prior_map: bool) -> tuple[Observation, dict[str, Any]]:
        """Begin this mission."""
        if (channel := self._conditions.channel).channel == "auto":
            self._conditions = replace(self._conditions, channel=replace(channel, channel="paper"))
        return super().begin(mission, has_prior_map)

    def _route_m(self) -> Floats | None:
        route_m = super()._route_m()
        self.flight.pilot.resume()  # a declaration is too early here, or the flight would be over
        return route_m

    def _is_success(self) -> bool:
        return self.flight.is_at_source and not self.flight.has_collided
