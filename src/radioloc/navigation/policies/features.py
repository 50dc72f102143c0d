"""What the learned policy sees of each waypoint.

No feature depends on where the map's origin is or which way it faces: directions are turned and
mirrored so that the belief lies between the first two of eight.
"""

import math

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.belief.signal_history import SIGNAL, describe_signal, recent_levels
from radioloc.navigation.policies.coverage import COVERAGE, coverage
from radioloc.navigation.policies.surroundings import SURROUNDINGS, surroundings
from radioloc.navigation.policies.waypoints import Waypoints

_WAYS = (
    "route",
    "leg",
    "is_frontier",
    "retraced",
    "straight_on",
    "rank",
    "leads_to",
    "narrow_vote",
    "broad_vote",
    "detour",
    "progress",
    "leg_progress",
    "leg_agreement",
    "indirectness",
    "range",
    "approach",
    "leg_approach",
    "belief_within_4m",
    "belief_within_10m",
    "belief_within_25m",
    "information",
)
_COMPARED = ("narrow_vote", "broad_vote", "progress", "leg_progress", "approach", "information")
_START = ("outward", "from_start")
_SITUATION = ("belief_range", "belief_focus", "belief_in_seen", "flown", "retracing", "choices")
FEATURES = (
    *_WAYS,
    *(f"{name}_behind" for name in _COMPARED),
    *SIGNAL,
    *_START,
    *_SITUATION,
    *SURROUNDINGS,
    *COVERAGE,
)
FIRST_FEATURES = len(FEATURES) - len(COVERAGE)  # all that version 1 policies know

_DETOURS, _BELIEF = _WAYS.index("leads_to"), _WAYS.index("range")  # where each kernel starts
_COMPARED_COLUMNS = [_WAYS.index(name) for name in _COMPARED]
LIMIT = 10.0


def features_of(state: SearchState, waypoints: Waypoints) -> Floats:
    """Describe each waypoint by a row of `FEATURES`, each within `LIMIT` of zero."""
    here_m, samples = state.position_m, waypoints.samples
    ways = np.empty((len(waypoints.blocks), len(_WAYS)))
    ways[:, 0], ways[:, 1] = np.log(waypoints.routes_m), np.log(waypoints.legs_m + 0.1)
    ways[:, 2], ways[:, 3] = waypoints.is_frontier, waypoints.retraced
    ways[:, 4], ways[:, 5] = waypoints.straight_on, np.log1p(np.arange(len(ways)))
    ways[:, _DETOURS:_BELIEF] = _describe_ways(
        waypoints.routes_m,
        waypoints.legs_m,
        waypoints.detours_m,
        waypoints.leads_to,
        waypoints.leg_gains_m,
        waypoints.best_m,
    )
    offsets_m = samples.draws_m[2::4] - here_m
    ways[:, _BELIEF:] = _describe_belief(
        offsets_m, waypoints.places_m - here_m, waypoints.leg_ends_m - here_m
    )
    ranges_m = np.hypot(*offsets_m.T) + 0.1
    range_m = ranges_m.mean()
    ways[:, _WAYS.index("indirectness")] -= math.log(range_m)
    situation = np.empty((len(ways), len(_SITUATION)))
    situation[:] = (
        math.log(range_m),
        math.hypot(*(offsets_m.T @ (1 / ranges_m))) / len(ranges_m),
        np.count_nonzero(samples.routes_m < np.inf) / len(samples.routes_m),
        math.log1p(state.flown_m / 5),
        math.log1p(state.retraced_m),
        len(ways) / 6,
    )
    compared = ways[:, _COMPARED_COLUMNS]
    columns = (
        ways,
        compared.max(axis=0) - compared,
        describe_signal(recent_levels(state), here_m, waypoints.places_m),
        _describe_start(state, waypoints),
        situation,
        surroundings(state, waypoints, here_m + offsets_m.mean(axis=0)),
        coverage(state, waypoints),
    )
    return np.concatenate(columns, axis=1, dtype=np.float32).clip(-LIMIT, LIMIT)


def _describe_start(state: SearchState, waypoints: Waypoints) -> Floats:
    from_start_m = np.hypot(*(waypoints.places_m - state.start_m).T)
    outward_m = from_start_m - math.dist(state.position_m, state.start_m)
    return np.array([outward_m / waypoints.routes_m, from_start_m / 40]).T


def information(state: SearchState, waypoints: Waypoints) -> Floats:
    """Estimate what a reading at each waypoint would tell of the source's place, in nats."""
    here_m = state.position_m
    offsets_m = waypoints.places_m - here_m
    return _describe_belief(waypoints.samples.draws_m[2::4] - here_m, offsets_m, offsets_m)[:, -1]


@compiled
def _describe_ways(
    routes_m: Floats,
    legs_m: Floats,
    detours_m: Floats,
    leads_to: Bools,
    leg_gains_m: Floats,
    best_m: Floats,
) -> Floats:
    out, guesses = np.empty((len(routes_m), _BELIEF - _DETOURS)), len(best_m)
    for row in range(len(out)):
        leads = narrow = broad = detour_m = gain_m = agreeing = way_m = 0.0
        for guess in range(guesses):
            extra_m = min(detours_m[row, guess], 2 * routes_m[row] + 4)
            leads += leads_to[row, guess] / guesses
            narrow += leads_to[row, guess] / (1 + (extra_m / 2) ** 2) / guesses
            broad += leads_to[row, guess] / (1 + (extra_m / 10) ** 2) / guesses
            detour_m += extra_m / guesses
            gain_m += leg_gains_m[row, guess] / guesses
            agreeing += (leg_gains_m[row, guess] > 0) / guesses
            way_m += (best_m[guess] + extra_m) / guesses
        out[row, 0], out[row, 1], out[row, 2] = leads, math.sqrt(narrow), math.sqrt(broad)
        out[row, 3], out[row, 4] = math.log1p(detour_m), 1 - detour_m / (routes_m[row] + 1)
        out[row, 5], out[row, 6] = gain_m / (legs_m[row] + 0.1), agreeing
        out[row, 7] = math.log1p(way_m)
    return out


@compiled
def _describe_belief(draws_m: Floats, places_m: Floats, leg_ends_m: Floats) -> Floats:
    """All positions are from the vehicle."""
    out, count = np.empty((len(places_m), len(_WAYS) - _BELIEF)), len(draws_m)
    for row in range(len(out)):
        x, y, leg_x, leg_y = (
            places_m[row, 0],
            places_m[row, 1],
            leg_ends_m[row, 0],
            leg_ends_m[row, 1],
        )
        now_m = then_m = leg_m = near = middling = far = change_db = change_db2 = 0.0
        for draw in range(count):
            to_x, to_y = draws_m[draw, 0], draws_m[draw, 1]
            before_m = math.sqrt(to_x**2 + to_y**2 + 1)
            after_m = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2 + 1)
            now_m, then_m = now_m + before_m / count, then_m + after_m / count
            leg_m += math.sqrt((to_x - leg_x) ** 2 + (to_y - leg_y) ** 2 + 1) / count
            near, middling, far = (
                near + (after_m < 4),
                middling + (after_m < 10),
                far + (after_m < 25),
            )
            # The level rises by about 16 ln(ratio) dB of path loss, and half a dB a metre of walls.
            rise_db = (before_m - after_m) * (32 / (before_m + after_m) + 0.5)
            change_db, change_db2 = change_db + rise_db / count, change_db2 + rise_db**2 / count
        out[row, 0] = math.log(then_m)
        out[row, 1] = (now_m - then_m) / (math.hypot(x, y) + 0.5)
        out[row, 2] = (now_m - leg_m) / (math.hypot(leg_x, leg_y) + 0.5)
        out[row, 3], out[row, 4], out[row, 5] = near / count, middling / count, far / count
        out[row, 6] = math.log1p(max(change_db2 - change_db**2, 0.0) / 50) / 2
    return out
