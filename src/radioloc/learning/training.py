"""Training in rounds: fly with the policy so far, then fit it again to every flight."""

import dataclasses
import hashlib
import json
import logging
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.files import atomic_writer
from radioloc.core.settings import Settings, setting
from radioloc.core.version import VERSION
from radioloc.floorplan.plan import FloorPlan
from radioloc.learning.curriculum import PRIOR_MAP_SHARE, draw_floor, draw_mission, vary
from radioloc.learning.environment import SearchEnv
from radioloc.learning.fitted_q import Experience, learn
from radioloc.learning.flight import Conditions
from radioloc.learning.gradient_descent import softmax
from radioloc.learning.seeds import fitting_rng, training_rng
from radioloc.navigation.policies.baselines import BeliefPlanner
from radioloc.navigation.policies.features import FEATURES
from radioloc.navigation.policies.q_policy import QPolicy
from radioloc.simulation.mission import Case, Floors, MissionPlanner

Flown = tuple[Experience | None, float]  # a flight's choices, and its SPL
Mapper = Callable[[Callable[[int], Flown], range], Iterable[Flown]]

_NEAR_SHARE = 0.15
_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class TrainingSettings(Settings):
    """How a policy is trained. The defaults made the shipped one."""

    seed: int = setting(0, "seed of the random numbers", low=0)
    flights: int = setting(2000, "training flights", low=1, high=20_000)
    flights_per_round: int = setting(400, "flights between one fit and the next", low=1)
    exploration_m: float = setting(
        0.3, "a waypoint worse by this much is tried 1 / e as often", unit="m", low=0.01, high=100
    )


def train(
    settings: TrainingSettings,
    conditions: Conditions,
    maps: Sequence[FloorPlan],
    folder: Path,
    mapper: Mapper = map,
    cases: Sequence[Case] = (),
) -> Iterator[QPolicy]:
    """Yield the policy after each round. Flights are kept in `folder`, and reused if found there.

    The first round follows the belief planner, with exploration, as a random policy rarely arrives.
    """
    recipe = {
        "radioloc": VERSION,
        "training": dataclasses.asdict(settings),
        "conditions": dataclasses.asdict(conditions),
        "maps": [{"name": plan.name, "sha256": _digest(plan.cells.tobytes())} for plan in maps],
        "fields": [{"name": case.name, "sha256": _survey_digest(case)} for case in cases],
    }
    floors = Floors(maps, conditions.mission, cases)
    # All that decides how a round is flown; the number of later flights does not.
    flown_by = recipe | {"training": dataclasses.asdict(settings) | {"flights": 0}}, FEATURES
    key = _digest(json.dumps(flown_by).encode())[:12]
    experience, policy = None, None
    curve: list[dict[str, float]] = []
    for first in range(0, settings.flights, settings.flights_per_round):
        flights = range(first, min(first + settings.flights_per_round, settings.flights))
        path = folder / f"round-{key}-{flights.start}-{flights.stop}.npz"
        if (kept := _read_round(path)) is None:
            fly = partial(_fly, settings, conditions, floors, policy)
            kept = _write_round(path, list(mapper(fly, flights)))
        new, spls = kept
        experience = new if experience is None else Experience.concatenate([experience, new])
        policy = learn(experience, fitting_rng(settings.seed, flights.stop))
        success, spl = float((spls > 0).mean()), float(spls.mean())
        curve.append({"flights": flights.stop, "success": round(success, 4), "spl": round(spl, 4)})
        policy.record = recipe | {"choices": len(experience.actions), "curve": list(curve)}
        yield policy


def forget_rounds(folder: Path) -> None:
    """Delete the rounds that `train` has kept, and their folder if nothing else is in it."""
    for path in folder.glob("round-*.npz"):
        path.unlink()
    with suppress(OSError):
        folder.rmdir()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _survey_digest(case: Case) -> str:
    levels_dbm = case.field.mean_dbm(case.plan.centres_m(~case.plan.blocked)[::50])
    return _digest(case.plan.cells.tobytes() + case.source_m.tobytes() + levels_dbm.tobytes())


def _fly(
    settings: TrainingSettings,
    conditions: Conditions,
    floors: Floors,
    policy: QPolicy | None,
    flight: int,
) -> Flown:
    rng = training_rng(settings.seed, flight)
    conditions = vary(conditions, rng)
    if floors:
        planner = floors.planner(rng, flight)
    else:
        planner = MissionPlanner(draw_floor(rng), conditions.mission)
    env = SearchEnv(conditions=conditions)
    env.np_random = rng
    observation, info = env.begin(
        draw_mission(planner, rng, _NEAR_SHARE), rng.random() < PRIOR_MAP_SHARE
    )
    rows = []
    while not env.flight.is_over:
        features, mask = observation["features"], observation["mask"].astype(bool)
        scores_m = np.full(len(mask), -np.inf)
        if policy is None:
            scores_m[mask] = -BeliefPlanner().costs_m(env.waypoints) / 3
        else:
            scores_m[mask] = policy.advantages_m(features[mask])
        chances = softmax(scores_m / settings.exploration_m)
        action = rng.choice(len(chances), p=chances)
        observation, reward_m, is_terminal, is_cut, after = env.step(np.int64(action))
        seen = features.astype(np.float16), mask, chances.astype(np.float32), action
        truth = info["progress_m"].astype(np.float32), info["leg_progress_m"].astype(np.float32)
        flown_m = after["flown_m"] - info["flown_m"]
        rows.append((*seen, reward_m, flown_m, *truth, is_terminal or is_cut, is_terminal))
        info = after
    return Experience(*map(np.array, zip(*rows, strict=True))) if rows else None, env.flight.spl


def _write_round(path: Path, flown: list[Flown]) -> tuple[Experience, Any]:
    parts = [experience for experience, _ in flown if experience is not None]
    if not parts:
        raise InputError("the flights end before any choice is made; train on a larger map")
    experience, spls = Experience.concatenate(parts), np.array([spl for _, spl in flown])
    with atomic_writer(path) as stream:
        np.savez(stream, spls=spls, **experience._asdict())
    return experience, spls


def _read_round(path: Path) -> tuple[Experience, Any] | None:
    if not path.exists():
        return None
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as kept:
            experience, spls = (
                Experience(*(kept[name] for name in Experience._fields)),
                kept["spls"],
            )
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        _log.warning("%s is damaged; flying its round again", path)
        return None
    _log.info("resuming with %d flights from %s", len(spls), path)
    return experience, spls
