"""A search mission: a floor, a start and a source that can be reached from it."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Bools, Floats
from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.floorplan.plan import FloorPlan, largest_space
from radioloc.floorplan.rays import clearance_m, in_sight
from radioloc.floorplan.routes import RouteField, path_length_m

_DRAWS = 2000


@dataclass(frozen=True, kw_only=True)
class MissionSettings(Settings):
    """The rules of a simulated search. The defaults are the benchmark's."""

    separation_m: float = setting(
        50.0,
        "least distance from start to source; on a small map, half its longest route",
        unit="m",
        low=0,
    )
    success_m: float = setting(
        3.0, "how near the vehicle must come, with no wall between", unit="m", low=0.5, high=20
    )
    budget_m: float = setting(1000.0, "longest flight", unit="m", low=1, high=1e5)
    body_radius_m: float = setting(0.2, "the vehicle's radius", unit="m", low=0.05, high=0.5)
    speed_mps: float = setting(1.0, "the vehicle's speed", unit="m/s", low=0.1, high=20)


class Field(Protocol):
    """The mean level of one source, everywhere on a floor."""

    def mean_dbm(self, points_m: Floats) -> Floats:
        """Read the level at world points (n, 2); minus infinity where it is silent."""


@dataclass(frozen=True, eq=False)
class Case:
    """A source on a floor, and a survey of it to fly in."""

    name: str
    plan: FloorPlan
    source_m: Floats
    field: Field


@dataclass(frozen=True, eq=False)
class Mission:
    """`to_go` holds the shortest routes to the places that count as success."""

    plan: FloorPlan
    start_m: Floats
    source_m: Floats
    to_go: RouteField
    shortest_m: float
    case: Case | None = None  # without one, the radio is simulated

    @property
    def name(self) -> str:
        """The case's name, or else the floor's."""
        return self.case.name if self.case else self.plan.name

    def from_start(self, start_m: Floats) -> "Mission":
        """Return the same search from another start."""
        route_m = self.to_go.route_m(start_m)
        shortest_m = self.to_go.length_m(start_m) if route_m is None else path_length_m(route_m)
        if not np.isfinite(shortest_m):
            raise InputError("no route from start to source fits the vehicle", self.plan.name)
        return replace(self, start_m=start_m, shortest_m=float(shortest_m))


class MissionPlanner:
    """Draws missions on one floor."""

    def __init__(self, plan: FloorPlan, settings: MissionSettings) -> None:
        self._plan, self._settings = plan, settings
        self.passable = plan.passable(settings.body_radius_m)
        if not self.passable.any():
            raise InputError(
                f"the map has no free space for a vehicle of radius {settings.body_radius_m:g} m",
                plan.name,
            )
        self._cells = np.flatnonzero(largest_space(self.passable))
        self._half_longest_m: float | None = None
        self._case: Case | None = None

    def for_case(self, case: Case) -> "MissionPlanner":
        """Return a planner whose source is always this case's, which must be on the same floor."""
        planner = copy.copy(self)
        planner._case = case
        return planner

    def draw(
        self,
        rng: np.random.Generator,
        start_m: ArrayLike | None = None,
        source_m: ArrayLike | None = None,
    ) -> Mission:
        """Place whichever ends are not given, at random in the floor's largest open space."""
        if self._case:
            if source_m is not None:
                raise InputError(
                    "a field has its own source, so none can be given", self._case.name
                )
            source_m = self._case.source_m
        start = None if start_m is None else self._checked(start_m, "start", True)
        source = None if source_m is None else self._checked(source_m, "source", False)
        if start is not None and source is None:
            source = self._far_from(rng, start)
        elif start is None and source is not None:
            start = self._far_from(rng, source)
        elif start is None or source is None:
            source, start = self._pair(rng)
        to_go = RouteField(self._plan, self.passable, self._goals_m(source))
        return Mission(self._plan, start, source, to_go, np.inf, self._case).from_start(start)

    def _checked(self, point_m: ArrayLike, role: str, holds_vehicle: bool) -> Floats:
        point = np.asarray(point_m, float)
        if point.shape != (2,) or not np.isfinite(point).all():
            raise InputError(f"the {role} must be two numbers, x and y")
        place = f"the {role} ({point[0]:g}, {point[1]:g})"
        if not self._plan.is_free(point):
            raise InputError(f"{place} is inside a wall or off the map", self._plan.name)
        if holds_vehicle and clearance_m(self._plan, point) < self._settings.body_radius_m:
            raise InputError(f"{place} is too near a wall for the vehicle", self._plan.name)
        return point

    def _places_m(self, cells: np.ndarray) -> Floats:
        rows, columns = np.divmod(cells, self.passable.shape[1])
        return self._plan.to_world(np.stack([columns, rows], axis=-1) + 0.5)

    def _pair(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        while True:
            source = self._places_m(rng.choice(self._cells))
            places = self._places_m(rng.choice(self._cells, _DRAWS))
            is_far = self._is_far(source, places)
            if is_far.any():
                return source, places[is_far.argmax()]

    def _far_from(self, rng: np.random.Generator, point_m: Floats) -> Floats:
        places = self._places_m(rng.choice(self._cells, _DRAWS))
        is_far = self._is_far(point_m, places)
        return places[is_far.argmax() if is_far.any() else np.hypot(*(places - point_m).T).argmax()]

    def _is_far(self, point_m: Floats, places_m: Floats) -> Bools:
        separation_m = self._settings.separation_m
        if np.hypot(*np.ptp(places_m, axis=0)) >= 2 * separation_m:
            return np.hypot(*(places_m - point_m).T) >= separation_m
        if self._half_longest_m is None:  # the farthest place from a farthest place
            lengths_m = self._lengths_m(self._places_m(self._cells[0]))
            lengths_m = self._lengths_m(self._places_m(self._cells[lengths_m.argmax()]))
            self._half_longest_m = float(lengths_m.max()) / 2
        routes_m = RouteField(self._plan, self.passable, point_m).length_m(places_m)
        return np.isfinite(routes_m) & (routes_m >= self._half_longest_m)

    def _lengths_m(self, point_m: Floats) -> Floats:
        return RouteField(self._plan, self.passable, point_m).lengths_m.ravel()[self._cells]

    def _goals_m(self, source_m: Floats) -> Floats:
        reach = int(self._settings.success_m / self._plan.resolution_m) + 1
        offsets = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
        places_m = self._plan.to_world(np.floor(self._plan.to_grid(source_m)) + offsets + 0.5)
        places_m = places_m[np.hypot(*(places_m - source_m).T) <= self._settings.success_m]
        return places_m[in_sight(self._plan, places_m, source_m)]


class Floors:
    """Where missions take place: the given maps and cases or, with none, new generated floors."""

    def __init__(
        self,
        maps: Sequence[FloorPlan | str | Path],
        settings: MissionSettings,
        cases: Sequence[Case] = (),
    ) -> None:
        self._settings = settings
        plans = [plan if isinstance(plan, FloorPlan) else load_floor_plan(plan) for plan in maps]
        shared = {plan: MissionPlanner(plan, settings) for plan in {case.plan for case in cases}}
        self._planners = [MissionPlanner(plan, settings) for plan in plans]
        self._planners += [shared[case.plan].for_case(case) for case in cases]

    def __len__(self) -> int:
        return len(self._planners)

    def planner(self, rng: np.random.Generator, turn: int | None = None) -> MissionPlanner:
        """Take them in turn, or at random."""
        if not self._planners:
            return MissionPlanner(generate_floor(rng), self._settings)
        chosen = rng.integers(len(self._planners)) if turn is None else turn % len(self._planners)
        return self._planners[chosen]
