"""The end of a search, which every policy shares: close in, make sure, and know when to stop.

A stop can be wrong in two ways. The source may be somewhere not yet examined, as behind the wall;
then the policy should go and look. Or it may be here but a few metres off; then more readings round
the peak help. Each risk is borne once enough has been flown without removing it.
"""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.navigation.belief.evidence import nearness
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.policies.base import Leg, leg_to_block
from radioloc.navigation.policies.stops import CLOSE_M, Stops

_CLOSE_SHARE = 0.6
_NOT_WORTH_A_MOVE = 0.015  # in the chance of a miss
_LEG_M, _FRESH_M, _FIRST_LOOK_M = 1.5, 1.5, 10.0
_LEAST_ELSEWHERE, _PATIENCE_ELSEWHERE_M = 0.035, 350.0
_PATIENCE_HERE_M = 150.0
# In a smooth field the peak tells more than the belief, which hedges against a rough one, allows.
_ROUGH_SMOOTH_DB, _LEAST_MISS_ROUGH, _LEAST_MISS_SMOOTH = (2.4, 1.7), 0.02, 0.06
_USUAL_PEAK_DB, _PEAK_SPREAD_DB, _SUSPICIONS = 57.0, 6.0, (0.3, 6.0)
_HIGHEST_PEAK_DB, _SUSPICION_OF_OTHER_LINKS = 76.0, 3.0
_WHILE_UNSURE = 0.15  # of the way flown counts against patience, so that no search is endless


class Approach:
    """Takes over from the policy when the source is probably found, or a short flight away."""

    def __init__(self) -> None:
        self.is_done = False
        self._looked_m = self._circled_m = 0.0
        self._last_m, self._is_settled = 0.0, False
        self._looking = self._circling = 0.0  # how much the leg in flight counts towards each

    def next_leg(self, state: SearchState) -> Leg | None:
        """Return a leg, or None: then the search goes on, unless it `is_done`."""
        samples, leads = state.samples, state.leads
        assert samples is not None and leads is not None
        moved_m, self._last_m = state.flown_m - self._last_m, state.flown_m
        self._looked_m += moved_m * self._looking
        self._circled_m += moved_m * self._circling
        slack = 1.3 if self._is_settled else 1.0  # so that it does not waver on its way back
        self._looking, self._circling, self._is_settled = 0.0, 0.0, False
        if state.clusters is None:
            return None
        if (samples.routes_m < np.inf).mean() > 0.4:
            stops = Stops.of(state, samples)
            best = stops.best
            self._looking = 1.0 if samples.unexamined.mean() < 0.5 else _WHILE_UNSURE
            bearable = _LEAST_ELSEWHERE + (self._looked_m / _PATIENCE_ELSEWHERE_M) ** 1.5
            if stops.elsewhere[best] * _suspicion(state) <= slack * bearable:
                self._is_settled = True
                return self._settle(state, stops)
            # Readings at the peak itself may settle it, for less than a look behind the wall.
            if stops.routes_m[best] < CLOSE_M and self._circled_m < _FIRST_LOOK_M:
                self._circling = self._looking
                return _probing_leg(state, stops, stops.doubt_tested)
        if (leads.routes_m < CLOSE_M).mean() > _CLOSE_SHARE:
            stops = Stops.of(state, leads)
            return _probing_leg(state, stops, stops.belief_tested)
        return None

    def _settle(self, state: SearchState, stops: Stops) -> Leg | None:
        best = stops.best
        miss = 1 - 0.4 * stops.arrived[best] - 0.6 * stops.nearby[best] - stops.elsewhere[best]
        least = np.interp(
            _smoothness(state) * _is_usual_link(state),
            (0, 1),
            (_LEAST_MISS_ROUGH, _LEAST_MISS_SMOOTH),
        )
        bearable = least + (self._circled_m / _PATIENCE_HERE_M) ** 2
        self._circling = 1.0 if stops.routes_m[best] < 2 * CLOSE_M else _WHILE_UNSURE
        if state.is_too_early or (miss > bearable and stops.routes_m[best] <= CLOSE_M):
            return _probing_leg(state, stops, stops.doubt_tested)
        if miss > bearable or stops.costs[0] > stops.costs[best] + _NOT_WORTH_A_MOVE:
            return _leg_to(state, stops, best)
        self.is_done = True
        return None


def _smoothness(state: SearchState) -> float:
    assert state.clusters is not None
    return float(np.interp(-state.clusters.roughness_db, np.negative(_ROUGH_SMOOTH_DB), (0, 1)))


def _is_usual_link(state: SearchState) -> bool:
    """Tell whether the peak can be held against what a WiFi link loses before it falls silent."""
    assert state.clusters is not None
    return state.log.has_met_sensitivity and state.clusters.peak_db < _HIGHEST_PEAK_DB


def _suspicion(state: SearchState) -> float:
    """Weigh the risk that the source is elsewhere, by how far the peak tops the sensitivity.

    The belief allows any power within 60 dB, but most links are alike in what they can lose. A
    peak short of that is more often a stronger source behind a wall, and one above it less often.
    """
    assert state.clusters is not None
    odds = _SUSPICION_OF_OTHER_LINKS
    if _is_usual_link(state):
        odds = np.exp((_USUAL_PEAK_DB - state.clusters.peak_db) / _PEAK_SPREAD_DB).clip(
            *_SUSPICIONS
        )
    return float(odds ** _smoothness(state))


def warm_up_approach(state: SearchState) -> None:
    """Run its compiled kernels, which a search would first meet at its end."""
    assert state.samples is not None
    stops = Stops.of(state, state.samples)
    _probing_leg(state, stops, stops.belief_tested)


def _probing_leg(state: SearchState, stops: Stops, tested: Floats) -> Leg | None:
    """Make for fresh ground where a reading tests much."""
    fresh = np.minimum(nearness(stops.places_m, state.log.trail_m)[0] / _FRESH_M, 1) + 0.02
    offsets_m = stops.places_m - state.position_m
    straight_on = offsets_m @ state.heading / (np.hypot(*offsets_m.T) + 1e-6)
    worth = tested * fresh * (1 + 0.15 * straight_on) / np.sqrt(stops.routes_m + 4)
    return _leg_to(state, stops, 1 + int(worth[1:].argmax())) if len(worth) > 1 else None


def _leg_to(state: SearchState, stops: Stops, row: int) -> Leg:
    assert state.samples is not None
    length_m = max(_LEG_M, (stops.routes_m[row] - 2) / 2)
    return leg_to_block(state, state.samples, stops.blocks[row], length_m)
