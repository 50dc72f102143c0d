"""The way out of a gap that was flown through, and that the map has since closed."""

import math
from collections import deque

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.mapping.occupancy import CELL_M
from radioloc.navigation.policies.base import Leg

_LEG_M, _LONGEST_WAY_BACK_M = 1.5, 15.0  # drift makes an older track unsafe
_REMEMBERED = 1000


class Recovery:
    """Remembers the last of the track, to go back along it."""

    def __init__(self) -> None:
        self._track_m: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._backed_m = 0.0

    def note_position(self, position_m: Floats) -> None:
        """Take a position on the map."""
        is_new = not self._track_m or math.dist(position_m, self._track_m[-1]) > CELL_M
        if is_new and not self._backed_m:
            self._track_m.append(position_m)

    def back_along_track(self, state: SearchState, planned: Leg | None) -> Leg | None:
        """Pass a planned leg on; without one, go back a little, unless that has failed."""
        if planned or not self._track_m or self._backed_m > _LONGEST_WAY_BACK_M:
            self._backed_m = 0.0
            if not planned:
                self._track_m.clear()
            return planned
        corners_m, length_m = [state.position_m], 0.0
        while self._track_m and length_m < _LEG_M:
            if (step_m := math.dist(point_m := self._track_m.pop(), corners_m[-1])) > CELL_M:
                corners_m, length_m = [*corners_m, point_m], length_m + step_m
        self._backed_m += length_m
        return Leg(np.array(corners_m), np.inf, is_proven=True) if length_m else None
