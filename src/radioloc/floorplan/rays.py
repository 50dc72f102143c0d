"""Straight lines across a floor: range beams, walls crossed, and clearance.

Lines visit every cell that they touch (Amanatides and Woo, "A fast voxel traversal algorithm
for ray tracing"), so none slips through a diagonal wall that is one cell thick.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.floorplan.plan import FloorPlan

_SAME_WALL_M = 0.35  # a shorter gap is a hollow or ragged wall, not a space between two


def cast_rays(
    plan: FloorPlan, origin_m: ArrayLike, angles_rad: ArrayLike, reach_m: float
) -> Floats:
    """Measure the range to the first solid cell along each world angle; infinite if none."""
    x, y = plan.to_grid(origin_m)
    angles = np.atleast_1d(np.asarray(angles_rad, float)) - plan.origin[2]
    return _cast(plan.blocked, x, y, angles, reach_m / plan.resolution_m) * plan.resolution_m


def count_walls(plan: FloorPlan, from_m: ArrayLike, to_m: ArrayLike) -> Ints:
    """Count the walls between points (..., 2), which broadcast and may lie off the map."""
    lines, shape = _grid_lines(plan, from_m, to_m)
    return _count(plan.walls, plan.resolution_m, lines).reshape(shape)


def in_sight(plan: FloorPlan, from_m: ArrayLike, to_m: ArrayLike) -> Bools:
    """Tell which pairs of points have only free cells between them."""
    lines, shape = _grid_lines(plan, from_m, to_m)
    return _clear(plan.blocked, lines).reshape(shape)


def clearance_m(plan: FloorPlan, points_m: ArrayLike, limit_m: float = 1.0) -> Floats:
    """Measure the exact distance from points (..., 2) to anything solid, up to a limit."""
    grid = plan.to_grid(points_m)
    nearest = _nearest(plan.blocked, grid.reshape(-1, 2), limit_m / plan.resolution_m)
    return np.minimum(nearest * plan.resolution_m, limit_m).reshape(grid.shape[:-1])


def _grid_lines(plan: FloorPlan, from_m: ArrayLike, to_m: ArrayLike) -> tuple[Floats, tuple]:
    starts, ends = plan.to_grid(from_m), plan.to_grid(to_m)
    shape = np.broadcast_shapes(starts.shape, ends.shape)[:-1]
    lines = np.empty((*shape, 4))
    lines[..., :2], lines[..., 2:] = starts, ends
    return lines.reshape(-1, 4), shape


@compiled
def crossings(position: float, direction: float) -> tuple[int, int, float, float]:
    """Along one axis: the cell, its step, and the distances to and between cell borders."""
    cell = math.floor(position)
    spacing = 1 / max(abs(direction), 1e-12)
    if direction >= 0:
        return cell, 1, (cell + 1 - position) * spacing, spacing
    return cell, -1, (position - cell) * spacing, spacing


@compiled
def _free_run(blocked: Bools, x: float, y: float, dx: float, dy: float, reach: float) -> float:
    """Go along a unit vector, in cells, to the first blocked cell; infinite beyond `reach`."""
    rows, columns = blocked.shape
    column, column_step, next_x, spacing_x = crossings(x, dx)
    row, row_step, next_y, spacing_y = crossings(y, dy)
    gone = 0.0
    while gone <= reach:
        if not (0 <= row < rows and 0 <= column < columns) or blocked[row, column]:
            return gone
        if next_x < next_y:
            gone, next_x, column = next_x, next_x + spacing_x, column + column_step
        else:
            gone, next_y, row = next_y, next_y + spacing_y, row + row_step
    return np.inf


@compiled
def _cast(blocked: Bools, x: float, y: float, angles: Floats, reach: float) -> Floats:
    ranges = np.empty(len(angles))
    for beam, angle in enumerate(angles):
        ranges[beam] = _free_run(blocked, x, y, math.cos(angle), math.sin(angle), reach)
    return ranges


@compiled
def is_clear(blocked: Bools, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Tell whether no blocked cell lies between two points given in cells."""
    length = max(math.hypot(to_x - x, to_y - y), 1e-12)
    return _free_run(blocked, x, y, (to_x - x) / length, (to_y - y) / length, length) > length


@compiled
def _clear(blocked: Bools, lines: Floats) -> Bools:
    answers = np.empty(len(lines), np.bool_)
    for line, (x, y, to_x, to_y) in enumerate(lines):
        answers[line] = is_clear(blocked, x, y, to_x, to_y)
    return answers


@compiled
def _span_inside(position: float, direction: float, size: int) -> tuple[float, float]:
    """Along one axis: the distances at which a line enters and leaves the grid."""
    direction = direction if abs(direction) > 1e-12 else 1e-12
    first, second = -position / direction, (size - position) / direction
    return min(first, second), max(first, second)


@compiled
def walls_between(
    walls: Bools, resolution_m: float, x: float, y: float, to_x: float, to_y: float
) -> int:
    """Count the walls between two points given in cells."""
    rows, columns = walls.shape
    length = math.hypot(to_x - x, to_y - y)
    if not 0 < length < np.inf:
        return 0
    dx, dy = (to_x - x) / length, (to_y - y) / length
    enter_x, leave_x = _span_inside(x, dx, columns)
    enter_y, leave_y = _span_inside(y, dy, rows)
    skipped = max(0.0, enter_x, enter_y)
    length = min(length, leave_x, leave_y) - skipped
    column, column_step, next_x, spacing_x = crossings(x + skipped * dx, dx)
    row, row_step, next_y, spacing_y = crossings(y + skipped * dy, dy)
    count, gone, last_wall_end = 0, 0.0, -np.inf
    while gone < length:
        if 0 <= row < rows and 0 <= column < columns and walls[row, column]:
            count += (gone - last_wall_end) * resolution_m > _SAME_WALL_M
            last_wall_end = min(next_x, next_y)
        if next_x < next_y:
            gone, next_x, column = next_x, next_x + spacing_x, column + column_step
        else:
            gone, next_y, row = next_y, next_y + spacing_y, row + row_step
    return count


@compiled
def _count(walls: Bools, resolution_m: float, lines: Floats) -> Ints:
    counts = np.empty(len(lines), np.int32)
    for line, (x, y, to_x, to_y) in enumerate(lines):
        counts[line] = walls_between(walls, resolution_m, x, y, to_x, to_y)
    return counts


@compiled
def distance_to_blocked(blocked: Bools, x: float, y: float, limit: float) -> float:
    """Measure, in cells, from a point to the nearest blocked cell or the edge, up to a limit."""
    rows, columns = blocked.shape
    if not (0 < x < columns and 0 < y < rows):
        return 0.0
    reach = min(limit, x, y, columns - x, rows - y)
    squared = reach * reach
    for row in range(int(y - reach), min(int(y + reach) + 1, rows)):
        for column in range(int(x - reach), min(int(x + reach) + 1, columns)):
            if blocked[row, column]:
                gap_x = max(abs(column + 0.5 - x) - 0.5, 0.0)
                gap_y = max(abs(row + 0.5 - y) - 0.5, 0.0)
                squared = min(squared, gap_x * gap_x + gap_y * gap_y)
    return math.sqrt(squared)


@compiled
def _nearest(blocked: Bools, points: Floats, limit: float) -> Floats:
    distances = np.empty(len(points))
    for point, (x, y) in enumerate(points):
        distances[point] = distance_to_blocked(blocked, x, y, limit)
    return distances
