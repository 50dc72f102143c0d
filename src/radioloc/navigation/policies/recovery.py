"""The way out of a gap that was flown through, and that the map has since closed."""

import math

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.floorplan.routes import distances_along_m
from radioloc.navigation.mapping.occupancy import CELL_M
from radioloc.navigation.policies.base import Leg

_LEG_M, _LONGEST_WAY_BACK_M = 1.5, 15.0  # drift makes an older track unsafe
_SAME_PLACE_M = 0.2
_REMEMBERED = 400
_TRIES = 3


class Recovery:
    """Remembers the last of the track, less its loops, so that going back along it shortens it."""

    def __init__(self) -> None:
        self._track_m: Floats = np.empty((0, 2))
        self._tries = 0  # legs back since one last got further
        self._first_way_m = self._least_way_m = 0.0

    def note_position(self, position_m: Floats) -> None:
        """Take a position on the map."""
        apart_m = np.hypot(*(self._track_m - position_m).T)
        again = np.flatnonzero(apart_m < _SAME_PLACE_M)
        end = again[0] + (apart_m[again[0]] > CELL_M) if len(again) else len(apart_m)
        self._track_m = np.vstack([self._track_m[: max(end, 1)][-_REMEMBERED:], position_m])

    def back_along_track(self, planned: Leg | None) -> Leg | None:
        """Pass a planned leg on; without one, go back a little, unless that has failed."""
        if not planned and (leg := self._leg_back()):
            return leg
        self._tries = 0
        return planned

    def _leg_back(self) -> Leg | None:
        way_m = self._track_m[::-1]
        along_m = distances_along_m(way_m)
        left_m = along_m[-1]
        if not self._tries:
            self._first_way_m, self._least_way_m = left_m, math.inf
        self._tries = 1 if left_m < self._least_way_m - _SAME_PLACE_M else self._tries + 1
        self._least_way_m = min(self._least_way_m, left_m)
        is_too_far = self._first_way_m - left_m > _LONGEST_WAY_BACK_M
        if self._tries > _TRIES or is_too_far or left_m < _SAME_PLACE_M:
            return None
        return Leg(way_m[: np.searchsorted(along_m, _LEG_M) + 1], 2 * _LEG_M, is_proven=True)
