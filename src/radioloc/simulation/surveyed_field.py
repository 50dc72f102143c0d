"""The mean level of one source, from a survey of it."""

import numpy as np
from scipy.spatial import KDTree

from radioloc.core.arrays import Floats
from radioloc.floorplan.plan import FloorPlan
from radioloc.floorplan.rays import in_sight

_SAME_PLACE_M = 0.25
_FINE_GRID_M = 1.0
_LEAST_REACH_M = 3.0
_NEIGHBOURS = 6
_HIDDEN_WEIGHT = 0.02  # of a place behind a wall


class SurveyedField:
    """A fine grid is read cell by cell, and a cell that it lacks is silent.

    Any other log is interpolated by inverse distance, and is silent beyond `reach_m` of a reading.
    """

    def __init__(self, plan: FloorPlan, places_m: Floats, rss_dbm: Floats) -> None:
        cells = np.rint((places_m - places_m.min(axis=0)) / _SAME_PLACE_M)
        _, groups, counts = np.unique(cells @ (1, 1j), return_inverse=True, return_counts=True)
        self._plan = plan
        self.places_m = np.column_stack([np.bincount(groups, axis) / counts for axis in places_m.T])
        self.levels_dbm = 10 * np.log10(np.bincount(groups, 10 ** (rss_dbm / 10)) / counts)
        self._tree = KDTree(self.places_m)
        first_m, third_m = np.median(self._tree.query(self.places_m, [2, 4])[0], axis=0)
        first_m = first_m if np.isfinite(first_m) else 0.0
        # Only on a grid is the third neighbour as near as the first.
        is_grid = third_m < 1.02 * first_m
        self._is_fine_grid = is_grid and first_m <= _FINE_GRID_M
        self.reach_m = first_m / 2 if self._is_fine_grid else max(_LEAST_REACH_M, 2 * first_m)

    def mean_dbm(self, points_m: Floats) -> Floats:
        """Read the level at world points (n, 2); minus infinity where it is silent."""
        if self._is_fine_grid:
            apart_m, nearest = self._tree.query(points_m, p=np.inf)
            return np.where(apart_m <= 1.02 * self.reach_m, self.levels_dbm[nearest], -np.inf)
        ranks = list(range(1, min(_NEIGHBOURS, len(self.places_m)) + 1))
        apart_m, nearest = self._tree.query(points_m, ranks)
        is_seen = in_sight(self._plan, points_m[:, None], self.places_m[nearest])
        weights = np.where(is_seen, 1, _HIDDEN_WEIGHT) / (apart_m**2 + 0.01)
        levels_dbm = (weights * self.levels_dbm[nearest]).sum(axis=1) / weights.sum(axis=1)
        return np.where(apart_m[:, 0] <= self.reach_m, levels_dbm, -np.inf)
