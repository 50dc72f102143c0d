"""What each waypoint would add to the ground covered, and how it lies to the loudest place."""

import math

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.navigation.belief.candidates import UNEXPLORED, shares_around
from radioloc.navigation.belief.evidence import nearness
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.policies.waypoints import Waypoints

_GROUND = ("from_trail", "trail_10m", "trail_30m", "leg_trail_10m", "silence_30m")
_OPENINGS = ("unexplored_1m", "unexplored_4m", "unexplored_12m", "leg_unexplored_8m")
_PEAK = ("towards_peak", "from_peak", "level_near", "here_from_peak", "peak", "roughness")
COVERAGE = (*_GROUND, *_OPENINGS, "is_silent", "quiet", "belief_spread", *_PEAK)


def coverage(state: SearchState, waypoints: Waypoints) -> Floats:
    """Describe each waypoint by a row of `COVERAGE`."""
    assert state.posterior is not None
    log, places_m, kinds = state.log, waypoints.places_m, state.posterior.candidates.kinds
    from_trail_m, near_m, far_m = nearness(places_m, log.trail_m)
    columns = [
        np.log1p(from_trail_m),
        np.log(near_m + 1) / 2,
        np.log(far_m + 1) / 2,
        np.log(nearness(waypoints.leg_ends_m, log.trail_m)[1] + 1) / 2,
        np.log(nearness(places_m, log.silent_m)[2] + 1) / 2,
        *(2 * shares_around(kinds, waypoints.blocks, UNEXPLORED, reach) for reach in (3, 9, 24)),
        2 * shares_around(kinds, waypoints.leg_end_blocks, UNEXPLORED, 15),
        state.clusters is None,
        math.log1p(min(log.quiet_m, 100) / 2) / 2,
        math.log(waypoints.samples.draws_m.var(axis=0).sum() + 1) / 4,
    ]
    if clusters := state.clusters:
        ranges_m = np.hypot(*(places_m[:, None] - clusters.places_m).T)
        here_m, pulls = math.dist(state.position_m, clusters.places_m[0]), (4 + ranges_m**2) ** -2
        columns += [
            (here_m - ranges_m[0]) / (waypoints.routes_m + 1),
            np.log1p(ranges_m[0]) - 2,
            np.arcsinh(clusters.levels_db @ pulls / pulls.sum(axis=0) / 6),
            math.log1p(here_m) - 2,
            clusters.peak_db / 30,
            math.log(clusters.roughness_db),
        ]
    out = np.zeros((len(COVERAGE), len(places_m)))
    for row, column in zip(out, columns, strict=False):
        row[:] = column
    return out.T
