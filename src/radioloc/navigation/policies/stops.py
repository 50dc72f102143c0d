"""Places at which a search could end, and what the belief says of each."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.samples import BeliefSamples
from radioloc.navigation.belief.search_state import ARRIVED_M, SearchState
from radioloc.navigation.mapping.occupancy import least_clearance_m
from radioloc.navigation.policies.waypoints import NEAREST_M

CLOSE_M = 7.0
_NEARBY_M = 4.8
_SIGHT_CLEARANCE_M = 0.12
_RIM_M = 0.4  # a draw near the rim of arrival counts in part, which centres the stop
_COST_PER_M = 0.004  # in the chance of a miss
_TESTED_M = 2.0
_COVERED_WORTH = 0.1  # of testing a draw that the best stop would reach anyway


class Stops(NamedTuple):
    """One row a place, the vehicle's own first."""

    blocks: Ints
    places_m: Floats
    routes_m: Floats
    arrived: Floats  # the chance that the source is in sight within `ARRIVED_M`
    nearby: Floats  # the same within `_NEARBY_M`
    elsewhere: Floats  # that it is not nearby, and in a place not yet examined
    costs: Floats  # of stopping there: the chance of a miss, and the way
    belief_tested: Floats  # by a reading there
    doubt_tested: Floats  # the same of the belief that the best stop would miss

    @property
    def best(self) -> int:
        """The row of the place to stop at."""
        return int(self.costs.argmin())

    @classmethod
    def of(cls, state: SearchState, samples: BeliefSamples) -> "Stops":
        """Take the places close to the vehicle, and some of the draws."""
        reach, is_reachable = samples.reach, samples.routes_m < np.inf
        blocks = np.argwhere((reach.routes_m >= NEAREST_M) & (reach.routes_m < CLOSE_M))
        blocks = blocks[blocks.sum(axis=1) % 2 == 0] if len(blocks) > 60 else blocks
        drawn = samples.blocks[is_reachable & (samples.routes_m >= NEAREST_M)][::8]
        blocks = np.vstack([(0, 0), blocks, drawn])
        places_m, routes_m = state.roadmap.nodes_m(reach, blocks), reach.routes_m[tuple(blocks.T)]
        places_m[0], routes_m[0] = state.position_m, 0.0

        draws_m, groups = np.unique(samples.draws_m @ (1, 1j), return_inverse=True)
        chances, reachable, unexamined = (
            np.bincount(groups, weights) / len(groups)
            for weights in (None, is_reachable, is_reachable * samples.unexamined)
        )
        ranges_m = np.abs((places_m @ (1, 1j))[:, None] - draws_m)
        is_nearby = (ranges_m < _NEARBY_M) & (reachable > 0)
        _drop_hidden(is_nearby, state.map.nearness, state.map.forbidden, places_m, draws_m)
        covers = is_nearby * expit((ARRIVED_M - ranges_m) / _RIM_M)
        costs = 1 - covers @ reachable + _COST_PER_M * np.minimum(routes_m, CLOSE_M)
        tests = (1 + is_nearby) / (1 + (ranges_m / _TESTED_M) ** 2)
        doubts = chances * (1 - (1 - _COVERED_WORTH) * covers[costs.argmin()])
        return cls(
            blocks,
            places_m,
            routes_m,
            (is_nearby & (ranges_m < ARRIVED_M)) @ reachable,
            is_nearby @ reachable,
            samples.unexamined.mean() - is_nearby @ unexamined,
            costs,
            tests @ chances,
            tests @ doubts,
        )


@compiled
def _drop_hidden(
    is_seen: Bools, nearness: Ints, forbidden: Bools, places_m: Floats, draws_m: np.ndarray
) -> None:
    """Clear each pair of a place and a complex draw that has a wall between."""
    for place, draw in np.argwhere(is_seen):
        (x, y), to_m, least_m = places_m[place], draws_m[draw], _SIGHT_CLEARANCE_M
        clearance_m = least_clearance_m(nearness, forbidden, x, y, to_m.real, to_m.imag, least_m)
        is_seen[place, draw] = clearance_m >= least_m
