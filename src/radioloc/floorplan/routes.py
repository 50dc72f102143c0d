"""Shortest routes across a known floor, for a round vehicle."""

import math

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.floorplan.plan import FloorPlan
from radioloc.floorplan.rays import is_clear

# Sixteen directions keep a grid route within 3 % of a straight line.
_MOVES = np.array([(r, c) for r in range(-2, 3) for c in range(-2, 3) if math.gcd(r, c) == 1])
_BUCKETS = 4  # more than the longest move, in cells


class RouteField:
    """The length of the shortest route from every cell to the nearest of some goals."""

    def __init__(self, plan: FloorPlan, passable: Bools, goals_m: ArrayLike) -> None:
        """Take `plan.passable(radius_m)` and goals (..., 2); those not passable are ignored."""
        self._plan = plan
        goals = np.asarray(goals_m, float).reshape(-1, 2)
        cells = plan.to_grid(goals[plan.look_up(passable, goals, False)]).astype(np.int64)
        self._blocked = ~np.pad(passable, 2)
        width = self._blocked.shape[1]
        seeds = np.unique((cells[:, 1] + 2) * width + cells[:, 0] + 2)
        self._lengths = _spread(self._blocked.ravel(), width, seeds).reshape(-1, width)
        self.lengths_m = self._lengths[2:-2, 2:-2] * np.float32(plan.resolution_m)

    def length_m(self, points_m: ArrayLike) -> Floats:
        """Read the length at points (..., 2), or at a passable cell beside them; else infinite."""
        grid = self._plan.to_grid(points_m) + 2
        lengths = _read(self._lengths, grid.reshape(-1, 2))
        return lengths.reshape(grid.shape[:-1]) * self._plan.resolution_m

    def route_m(self, start_m: ArrayLike) -> Floats | None:
        """List the corners of the route from a passable start, pulled taut; None if none."""
        if not np.isfinite(self._plan.look_up(self.lengths_m, start_m, np.inf)):
            return None
        column, row = (self._plan.to_grid(start_m) + 2).astype(int)
        corners = _descend(self._lengths, self._blocked, row, column)
        return np.vstack([np.asarray(start_m, float), self._plan.to_world(corners - 2)])


def path_length_m(points_m: ArrayLike) -> float:
    """Add up the legs of a path (points, 2)."""
    return float(np.hypot(*np.diff(np.asarray(points_m), axis=0).T).sum())


def distances_along_m(corners_m: Floats) -> Floats:
    """Measure the way from the start of a path (corners, 2) to each corner."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(corners_m, axis=0).T)))


@compiled
def _spread(blocked: Bools, width: int, seeds: Ints) -> Floats:
    """Dijkstra's search with Dial's buckets: no move is shorter than a bucket is wide."""
    offsets = _MOVES[:, 0] * width + _MOVES[:, 1]
    costs = np.hypot(_MOVES[:, 0], _MOVES[:, 1]).astype(np.float32)
    passed = (_MOVES[:, 0] / 2).astype(np.int64) * width + (_MOVES[:, 1] / 2).astype(np.int64)
    is_diagonal = np.abs(_MOVES[:, 0] * _MOVES[:, 1]) == 1
    passed[is_diagonal] = _MOVES[is_diagonal, 1]
    lengths = np.where(blocked, np.float32(-1), np.float32(np.inf))
    queue, sizes = np.empty((_BUCKETS, len(blocked)), np.int32), np.zeros(_BUCKETS, np.int64)
    lengths[seeds], queue[0, : len(seeds)], sizes[0] = 0, seeds, len(seeds)
    level = 0
    while sizes.sum():
        for cell in queue[level % _BUCKETS, : sizes[level % _BUCKETS]]:
            here = lengths[cell]
            if here < level:
                continue
            for move in range(len(_MOVES)):
                there, length = cell + offsets[move], here + costs[move]
                before = lengths[there]
                if (
                    length >= before
                    or blocked[cell + passed[move]]
                    or blocked[there - passed[move]]
                ):
                    continue
                lengths[there] = length
                if before >= int(length) + 1:
                    bucket = int(length) % _BUCKETS
                    queue[bucket, sizes[bucket]] = there
                    sizes[bucket] += 1
        sizes[level % _BUCKETS] = 0
        level += 1
    return np.where(blocked, np.float32(np.inf), lengths)


@compiled
def _read(lengths: Floats, points: Floats) -> Floats:
    found = np.full(len(points), np.inf)
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        if 1 <= x < lengths.shape[1] - 1 and 1 <= y < lengths.shape[0] - 1:
            row, column = int(y), int(x)
            found[point] = lengths[row, column]
            if found[point] == np.inf:
                found[point] = lengths[row - 1 : row + 2, column - 1 : column + 2].min() + 1
    return found


@compiled
def _descend(lengths: Floats, blocked: Bools, row: int, column: int) -> Floats:
    """Walk downhill, keeping a corner only where the line from the last one would be blocked."""
    corners = [(column + 0.5, row + 0.5)]
    while lengths[row, column] > 0:
        x, y = column + 0.5, row + 0.5
        best, down, across = np.inf, 0, 0
        for move in _MOVES:
            there = lengths[row + move[0], column + move[1]]
            total = there + math.hypot(move[0], move[1])
            is_better = there < lengths[row, column] and total < best
            if is_better and is_clear(blocked, x, y, x + move[1], y + move[0]):
                best, down, across = total, move[0], move[1]
        if not is_clear(blocked, corners[-1][0], corners[-1][1], x + across, y + down):
            corners.append((x, y))
        row, column = row + down, column + across
    corners.append((column + 0.5, row + 0.5))
    return np.array(corners[1:])
