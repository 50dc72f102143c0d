"""Measuring a policy over many missions, with confidence intervals."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from radioloc.core.arrays import Floats
from radioloc.core.settings import Settings, setting
from radioloc.learning.flight import ARRIVED, COLLISION, FALSE_ARRIVAL, Conditions, Flight
from radioloc.learning.seeds import evaluation_rng
from radioloc.navigation.policies.base import Policy
from radioloc.simulation.mission import Floors, Mission

_Z95 = 1.96


@dataclass(frozen=True, kw_only=True)
class EvaluationSettings(Settings):
    """Which missions are flown. The defaults are the benchmark's."""

    episodes: int = setting(200, "missions to fly", low=1, high=1_000_000)
    seed: int = setting(0, "seed of the floors, missions and noise", low=0)
    until_declared: bool = setting(
        False, "has no effect: only the pilot's declaration ever ends a flight"
    )
    prior_map: bool = setting(False, "give the pilot the floor plan")


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one flight went."""

    case: str
    ending: str
    spl: float
    flown_m: float
    shortest_m: float
    is_in_radius: bool | None  # of the estimate published on declaring; None if it did not declare
    radius95_m: float | None
    times_s: Floats = field(repr=False)
    path_m: Floats = field(repr=False)

    @classmethod
    def of(cls, flight: Flight) -> "Outcome":
        """Sum up a flight that is over."""
        mission, is_inside, radius_m = flight.mission, None, None
        if flight.pilot.has_arrived and (estimate := flight.estimate()):
            radius_m = estimate.radius95_m
            is_inside = math.dist(estimate.position_m, mission.source_m) <= radius_m
        return cls(
            mission.name,
            flight.outcome,
            flight.spl,
            flight.flown_m,
            mission.shortest_m,
            is_inside,
            radius_m,
            np.array(flight.times_s),
            np.array(flight.path_m),
        )

    @property
    def description(self) -> str:
        """One line that tells it."""
        return f"{self.case}: {self.ending} after {self.flown_m:.0f} m, SPL {self.spl:.2f}"


@dataclass(frozen=True)
class Trial:
    """A numbered series of missions. Every policy meets the same floors and channels in it."""

    floors: Floors
    conditions: Conditions = field(default_factory=Conditions)
    settings: EvaluationSettings = field(default_factory=EvaluationSettings)

    def mission(self, episode: int) -> tuple[Mission, np.random.Generator]:
        """Draw an episode's mission; the generator goes on to draw its channel and noise."""
        rng = evaluation_rng(self.settings.seed, episode)
        return self.floors.planner(rng, episode).draw(rng), rng

    def fly(self, policy: Policy, episode: int) -> Outcome:
        """Fly one episode."""
        mission, rng = self.mission(episode)
        flight = Flight(
            mission, policy, self.conditions, rng, has_prior_map=self.settings.prior_map
        )
        return Outcome.of(flight.fly())

    def summary(self, outcomes: Sequence[Outcome]) -> dict[str, Any]:
        """Return the record that `--json` prints. Intervals hold 95 %."""
        found = [outcome for outcome in outcomes if outcome.ending == ARRIVED]
        declared = [outcome for outcome in outcomes if outcome.radius95_m is not None]
        endings = Counter(outcome.ending for outcome in outcomes)
        spl, low, high = mean_interval([outcome.spl for outcome in outcomes])
        return {
            "episodes": len(outcomes),
            "success": round(len(found) / len(outcomes), 4),
            "success_interval": [
                round(end, 4) for end in wilson_interval(len(found), len(outcomes))
            ],
            "spl": round(spl, 4),
            "spl_interval": [round(max(0.0, low), 4), round(min(1.0, high), 4)],
            "collisions": endings[COLLISION],
            "false_arrivals": endings[FALSE_ARRIVAL],
            "declared": len(declared),
            "declared_near": len(found),
            "declared_in_radius": sum(bool(outcome.is_in_radius) for outcome in declared),
            "median_radius95_m": _median([outcome.radius95_m or 0.0 for outcome in declared]),
            "median_time_s": _median([outcome.times_s[-1] for outcome in found]),
            "median_flown_m": _median([outcome.flown_m for outcome in found]),
        }


def wilson_interval(successes: int, count: int) -> tuple[float, float]:
    """Bound a proportion with 95 % confidence, by Wilson's score."""
    middle = (successes + _Z95**2 / 2) / (count + _Z95**2)
    half = (
        _Z95 * math.sqrt(successes * (count - successes) / count + _Z95**2 / 4) / (count + _Z95**2)
    )
    return max(0.0, middle - half), min(1.0, middle + half)


def mean_interval(shares: ArrayLike) -> tuple[float, float, float]:
    """Return the mean of values from -1 to 1, and Student's 95 % bounds on it."""
    values = np.asarray(shares, float)
    mean, count = float(values.mean()), len(values)
    if count < 2:
        return mean, -1.0, 1.0
    half = float(special.stdtrit(count - 1, 0.975) * values.std(ddof=1)) / math.sqrt(count)
    return mean, mean - half, mean + half


def spl_lead(ours: Sequence[Outcome], theirs: Sequence[Outcome]) -> tuple[float, float, float]:
    """Compare two policies mission by mission: the mean lead in SPL, and its 95 % bounds."""
    return mean_interval(
        [first.spl - second.spl for first, second in zip(ours, theirs, strict=True)]
    )


def _median(values: list[float]) -> float | None:
    return round(float(np.median(values)), 1) if values else None
