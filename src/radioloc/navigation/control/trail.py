"""The way back to the start, through space that the vehicle has been in or seen."""

import math

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.navigation.control.free_space import FreeSpace, free_runs_m
from radioloc.navigation.control.safety import SafetySettings

_SPACING_M = 0.3
_SHORTCUT_M = 4.0
_MOST_TRIED = 40
_MOST_PLACES = 100_000


class Trail:
    """Places that the vehicle has passed, each with the earlier one that leads home soonest."""

    def __init__(self, home_m: Floats, settings: SafetySettings) -> None:
        self._radius_m = settings.keep_out_m
        self._places = np.empty((_MOST_PLACES, 3))  # x, y and the way home; untouched rows are free
        self._places[0] = (*home_m, 0.0)
        self._next = [0]

    @property
    def length_m(self) -> float:
        """The length of the way home."""
        return float(self._places[len(self._next) - 1, 2])

    def add(self, position_m: Floats, space: FreeSpace | None) -> None:
        """Note where the vehicle is, and what it can see from there, if anything."""
        places = self._places[: len(self._next)]
        if math.dist(position_m, places[-1, :2]) < _SPACING_M or len(places) == _MOST_PLACES:
            return
        offsets = (places[:, :2] - position_m) @ [1, 1j]
        distances_m = np.abs(offsets)
        ways_m, best = places[:, 2] + distances_m, len(places) - 1
        if space:
            tried = np.flatnonzero((distances_m < _SHORTCUT_M) & (ways_m < ways_m[-1]))
            tried = tried[np.argsort(ways_m[tried])][:: 1 + len(tried) // _MOST_TRIED]
            bounds_m = np.vstack([space.echoes_m, space.edges_m]) - position_m
            runs_m = free_runs_m(np.angle(offsets[tried]), bounds_m, self._radius_m)
            best = next(iter(tried[runs_m >= distances_m[tried]]), best)
        self._places[len(places)] = (*position_m, ways_m[best])
        self._next.append(best)

    def route_m(self, position_m: Floats) -> Floats:
        """List the corners of the way from here to home."""
        steps = [len(self._next) - 1]
        while steps[-1]:
            steps.append(self._next[steps[-1]])
        return np.vstack([position_m, self._places[steps, :2]])
