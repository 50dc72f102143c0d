"""A floor as a grid of free, occupied and unknown cells, placed in the world."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from radioloc.core.arrays import Bools, Floats

FREE, OCCUPIED, UNKNOWN = 0, 100, -1  # as in nav_msgs/OccupancyGrid

_THICKEST_WALL_M = 0.5  # anything deeper than this from both faces is a space between two walls
_SHORTEST_WALL_M = 0.5  # anything smaller is clutter, such as a table leg
_SPECKLE_GAP_M = 0.1


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """Cells indexed [row, column], with rows along the map's y, as in an `OccupancyGrid`.

    `origin` is the world pose (x, y, yaw) of the outer corner of cell [0, 0]. Unknown cells, and
    everything beyond the edge, are solid.
    """

    cells: NDArray[np.int8]
    resolution_m: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    name: str = ""

    @classmethod
    def from_occupancy(
        cls, percent: ArrayLike, resolution_m: float, origin: tuple[float, float, float]
    ) -> "FloorPlan":
        """Threshold the rows of an `OccupancyGrid`, with map_server's usual limits."""
        values = np.asarray(percent)
        cells = np.full(values.shape, UNKNOWN, np.int8)
        cells[(values >= 0) & (values <= 25)] = FREE
        cells[values >= 65] = OCCUPIED
        return cls(cells, resolution_m, origin)

    @property
    def size_m(self) -> tuple[float, float]:
        """Width and height, along the map's own axes."""
        rows, columns = self.cells.shape
        return columns * self.resolution_m, rows * self.resolution_m

    @cached_property
    def blocked(self) -> Bools:
        """The cells that stop a vehicle and a range beam."""
        return np.ascontiguousarray(self.cells != FREE)

    @cached_property
    def walls(self) -> Bools:
        """The cells that weaken a signal: no clutter, and a solid block is its outer walls."""
        depth = max(1, round(_THICKEST_WALL_M / self.resolution_m))
        gap = round(_SPECKLE_GAP_M / self.resolution_m)
        shell = self.blocked & ~ndimage.minimum_filter(self.blocked, 2 * depth + 1)
        joined = ndimage.maximum_filter(shell, 2 * gap + 1) if gap else shell
        pieces, _ = ndimage.label(joined, np.ones((3, 3)))
        spans = [max(s.stop - s.start for s in box) for box in ndimage.find_objects(pieces)]
        is_wall = (np.array([0, *spans]) - 2 * gap) * self.resolution_m >= _SHORTEST_WALL_M
        return shell & is_wall[pieces]

    def to_grid(self, points_m: ArrayLike) -> Floats:
        """Turn world points (..., 2) into (column, row); a cell's centre is at a half."""
        return (np.asarray(points_m, float) - self.origin[:2]) @ self._axes / self.resolution_m

    def to_world(self, grid_points: ArrayLike) -> Floats:
        """Undo `to_grid`."""
        return np.asarray(grid_points, float) @ self._axes.T * self.resolution_m + self.origin[:2]

    def centres_m(self, chosen: Bools) -> Floats:
        """List the world positions of the cells in a mask."""
        return self.to_world(np.argwhere(chosen)[:, ::-1] + 0.5)

    def look_up(self, layer: NDArray, points_m: ArrayLike, outside: float) -> NDArray:
        """Read an array of the grid's shape at world points."""
        grid = np.floor(self.to_grid(points_m))
        is_inside = np.asarray(((grid >= 0) & (grid < self.cells.shape[::-1])).all(axis=-1))
        index = np.where(is_inside[..., None], grid, 0).astype(np.intp)
        return np.where(is_inside, layer[index[..., 1], index[..., 0]], outside)

    def is_free(self, points_m: ArrayLike) -> Bools:
        """Tell which world points lie in free cells."""
        return ~self.look_up(self.blocked, points_m, True)

    def passable(self, radius_m: float) -> Bools:
        """Mark the cells at whose centre a disc of this radius touches nothing."""
        reach = math.ceil(radius_m / self.resolution_m + 0.5)
        gaps = np.maximum(np.abs(np.arange(-reach, reach + 1)) - 0.5, 0) * self.resolution_m
        disc = np.hypot(gaps[:, None], gaps) <= radius_m
        return ~ndimage.binary_dilation(self.blocked, disc, border_value=1)

    @cached_property
    def _axes(self) -> Floats:
        return rotation(self.origin[2])


def largest_space(is_open: Bools) -> Bools:
    """Mark the largest joined group of open cells, of which there must be one."""
    spaces, _ = ndimage.label(is_open)
    return spaces == np.bincount(spaces.ravel())[1:].argmax() + 1


def rotation(yaw_rad: float) -> Floats:
    """Return the matrix that turns a column vector anticlockwise."""
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    return np.array([[cos, -sin], [sin, cos]])
