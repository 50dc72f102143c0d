"""What the learned policy sees of each waypoint.

No feature depends on where the map's origin is or which way it faces: directions are turned and
mirrored so that the belief lies between the first two of eight.
"""

import math
from itertools import islice

import numpy as np

from radioloc.arrays import Floats, Ints
from radioloc.compiled import compiled
from radioloc.navigation.knowledge import Knowledge
from radioloc.navigation.surroundings import SURROUNDINGS, surroundings
from radioloc.navigation.waypoints import Waypoints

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
_SIGNAL = ("uphill", "level_there", "level", "below_best", "jump", "trend")
_SITUATION = ("belief_range", "belief_focus", "belief_in_seen", "flown", "retracing", "choices")
FEATURES = (*_WAYS, *(f"{name}_behind" for name in _COMPARED), *_SIGNAL, *_SITUATION, *SURROUNDINGS)

_COMPARED_COLUMNS = [_WAYS.index(name) for name in _COMPARED]
_RECENT = 60
LIMIT = 10.0


def features_of(knowledge: Knowledge, waypoints: Waypoints) -> Floats:
    """Describe each waypoint by a row of `FEATURES`, each within `LIMIT` of zero."""
    here_m, outlook = knowledge.position_m, waypoints.outlook
    ways = np.empty((len(waypoints.blocks), len(_WAYS)))
    first_m = waypoints.first_steps_m
    ways[:, 0], ways[:, 1] = np.log(waypoints.routes_m), np.log(waypoints.legs_m + 0.1)
    ways[:, 2], ways[:, 3] = waypoints.is_frontier, waypoints.retraced
    ways[:, 4] = first_m @ knowledge.heading / np.maximum(np.hypot(*first_m.T), 1e-6)
    ways[:, 5] = np.log1p(np.arange(len(ways)))
    _describe_ways(
        ways[:, 6:14],
        waypoints.routes_m,
        waypoints.legs_m,
        waypoints.detours_m,
        waypoints.leads_to,
        waypoints.leg_gains_m,
        waypoints.best_m,
    )
    offsets_m = outlook.draws_m[2::4] - here_m
    _describe_belief(
        ways[:, 14:], offsets_m, waypoints.places_m - here_m, waypoints.leg_ends_m - here_m
    )
    ranges_m = np.hypot(*offsets_m.T) + 0.1
    range_m = ranges_m.mean()
    ways[:, 13] -= math.log(range_m)
    situation = np.empty((len(ways), len(_SITUATION)))
    situation[:] = (
        math.log(range_m),
        math.hypot(*(offsets_m.T @ (1 / ranges_m))) / len(ranges_m),
        np.count_nonzero(outlook.routes_m < np.inf) / len(outlook.routes_m),
        math.log1p(knowledge.flown_m / 5),
        math.log1p(knowledge.retraced_m),
        len(ways) / 6,
    )
    compared = ways[:, _COMPARED_COLUMNS]
    columns = (
        ways,
        compared.max(axis=0) - compared,
        _describe_signal(recent_levels(knowledge), here_m, waypoints.places_m),
        situation,
        surroundings(knowledge, waypoints, here_m + offsets_m.mean(axis=0)),
    )
    return np.concatenate(columns, axis=1, dtype=np.float32).clip(-LIMIT, LIMIT)


def recent_levels(knowledge: Knowledge) -> Floats:
    """List the latest averaged readings, newest first: x, y and dB against the level at 1 m."""
    levels = np.array(list(islice(reversed(knowledge.levels), _RECENT))).reshape(-1, 3)
    levels[:, 2] -= knowledge.settings.rss_at_1m_dbm
    return levels


def information(knowledge: Knowledge, waypoints: Waypoints) -> Floats:
    """Estimate what a reading at each waypoint would tell of the source's place, in nats."""
    here_m, described = knowledge.position_m, np.empty((len(waypoints.blocks), 21))[:, 14:]
    offsets_m = waypoints.places_m - here_m
    _describe_belief(described, waypoints.outlook.draws_m[2::4] - here_m, offsets_m, offsets_m)
    return described[:, -1]


@compiled
def _describe_ways(
    out: Floats,
    routes_m: Floats,
    legs_m: Floats,
    detours_m: Floats,
    leads_to: Ints,
    leg_gains_m: Floats,
    best_m: Floats,
) -> None:
    guesses = len(best_m)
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


@compiled
def _describe_belief(out: Floats, draws_m: Floats, places_m: Floats, leg_ends_m: Floats) -> None:
    """All positions are from the vehicle."""
    count = len(draws_m)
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


@compiled
def gradient_db_per_m(levels: Floats, x: float, y: float, scale_m: float) -> tuple[float, float]:
    """Fit a plane to the levels around a place, shrunk towards flat where they say little."""
    total = mean_x = mean_y = mean_db = xx = xy = yy = x_db = y_db = 0.0
    for row in range(len(levels)):
        dx, dy, level_db = levels[row, 0] - x, levels[row, 1] - y, levels[row, 2] - levels[0, 2]
        weight = 1 / (1 + (dx * dx + dy * dy) / scale_m**2)
        total, mean_db = total + weight, mean_db + weight * level_db
        mean_x, mean_y = mean_x + weight * dx, mean_y + weight * dy
        xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
        x_db, y_db = x_db + weight * dx * level_db, y_db + weight * dy * level_db
    total = max(total, 1e-9)
    xx, xy, yy = (
        xx - mean_x**2 / total + 30,
        xy - mean_x * mean_y / total,
        yy - mean_y**2 / total + 30,
    )
    x_db, y_db = x_db - mean_x * mean_db / total, y_db - mean_y * mean_db / total
    determinant = xx * yy - xy * xy
    return (yy * x_db - xy * y_db) / determinant, (xx * y_db - xy * x_db) / determinant


@compiled
def _describe_signal(levels: Floats, here_m: Floats, places_m: Floats) -> Floats:
    out = np.zeros((len(places_m), len(_SIGNAL)))
    slope_x, slope_y = gradient_db_per_m(levels, here_m[0], here_m[1], 10.0)
    last = len(levels) - 1
    for row in range(len(out) if len(levels) else 0):
        dx, dy, now_db = places_m[row, 0] - here_m[0], places_m[row, 1] - here_m[1], levels[0, 2]
        best_db, total, there_db = now_db, 1e-12, 0.0
        for level in range(len(levels)):
            apart_m2 = (levels[level, 0] - places_m[row, 0]) ** 2 + (
                levels[level, 1] - places_m[row, 1]
            ) ** 2
            weight = 1 / (4 + apart_m2) ** 3
            total, there_db = total + weight, there_db + weight * levels[level, 2]
            best_db = max(best_db, levels[level, 2])
        out[row, 0] = (slope_x * dx + slope_y * dy) / (math.hypot(dx, dy) + 0.5)
        out[row, 1], out[row, 2] = (there_db / total - best_db) / 10, now_db / 30 + 2.5
        out[row, 3], out[row, 4] = (best_db - now_db) / 10, (now_db - levels[min(2, last), 2]) / 5
        out[row, 5] = (now_db - levels[min(7, last), 2]) / 10
    return out
