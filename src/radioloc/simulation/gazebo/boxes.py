"""The solid cells of a floor plan, merged into few boxes."""

import numpy as np
from scipy import ndimage

from radioloc.core.arrays import Bools, Ints
from radioloc.core.compiled import compiled
from radioloc.floorplan.plan import FloorPlan


def wall_boxes(plan: FloorPlan) -> Ints:
    """Cover every solid cell that borders free space, and no free cell, with rectangles.

    Each row is (first column, first row, end column, end row). Rectangles may overlap, and
    reach one cell beyond the plan where free space meets its edge.
    """
    solid = np.pad(plan.blocked, 1, constant_values=True)
    exposed = solid & ndimage.maximum_filter(~solid, 3)
    return _cover(solid, exposed) - 1


@compiled
def _cover(solid: Bools, exposed: Bools) -> Ints:
    """Greedy set cover, row by row. `exposed` is emptied as its cells are covered."""
    boxes = np.empty((exposed.sum(), 4), np.int64)
    count = 0
    for row in range(len(solid)):
        for column in range(solid.shape[1]):
            if exposed[row, column]:
                first, end, end_row = _best_box(solid, exposed, row, column)
                rows, columns = np.nonzero(exposed[row:end_row, first:end])
                boxes[count, 0], boxes[count, 1] = first + columns.min(), row
                boxes[count, 2], boxes[count, 3] = first + columns.max() + 1, row + rows.max() + 1
                exposed[row:end_row, first:end] = False
                count += 1
    return boxes[:count]


@compiled
def _best_box(solid: Bools, exposed: Bools, row: int, column: int) -> tuple[int, int, int]:
    """Of the solid rectangles whose first row holds this cell, find the one that covers most."""
    gains = np.zeros(solid.shape[1], np.int64)
    first, end = 0, solid.shape[1]
    best, most = (column, column + 1, row + 1), 0
    for last_row in range(row, len(solid)):
        if not solid[last_row, column]:
            break
        left, right = column, column + 1
        while left > first and solid[last_row, left - 1]:
            left -= 1
        while right < end and solid[last_row, right]:
            right += 1
        first, end, gain = left, right, 0
        for inside in range(first, end):
            gains[inside] += exposed[last_row, inside]
            gain += gains[inside]
        if gain > most:
            best, most = (first, end, last_row + 1), gain
    return best
