"""The solid cells of a floor plan, as outlines that Gazebo can raise into a few meshes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.floorplan.plan import FloorPlan

_TILE_M = 6.0  # a lidar skips the tiles beyond its reach, and meshing takes quadratic time
_THICKENING_M = 0.001  # so that no two outlines meet in a point
_JITTER_M = 0.0004  # Gazebo's mesher crashes, or drops a tile, where corners line up exactly


def wall_outlines_m(plan: FloorPlan) -> Iterator[list[Floats]]:
    """Yield each tile's closed loops, from the plan's origin. A loop within a loop is a hole.

    Walls reach one cell beyond the plan, so that no free space is left open at its edge.
    """
    solid, cell_m = np.pad(plan.blocked, 1, constant_values=True), plan.resolution_m
    side, rng = max(round(_TILE_M / cell_m), 1), np.random.default_rng(0)
    for row, column in product(*(range(0, count, side) for count in solid.shape)):
        loops_m = []
        for corners in _loops(solid[row : row + side, column : column + side], cell_m):
            corners_m = (corners + np.array([column, row]) - 0.5) * cell_m
            corners_m += rng.uniform(-_JITTER_M, _JITTER_M, corners_m.shape)
            loops_m.append(np.vstack([corners_m, corners_m[0]]))
        if loops_m:
            yield loops_m


def _loops(solid: Bools, cell_m: float) -> Iterator[Floats]:
    """Walk round each patch with it on the left. Cells and headings are complex numbers."""
    in_order = (np.argwhere(solid) @ [1j, 1]).tolist()
    cells, walked = set(in_order), set()
    for cell in in_order:
        heading, corners = 1 + 0j, []
        while cell - 1j * heading not in cells and (cell, heading) not in walked:
            walked.add((cell, heading))
            ahead, right = cell + heading, -1j * heading
            corner = cell + (heading + right) / 2
            if ahead + right in cells:
                corners.append(corner + (right - heading) * _THICKENING_M / cell_m)
                cell, heading = ahead + right, right
            elif ahead in cells:
                cell = ahead
            else:
                corners.append(corner + (right + heading) * _THICKENING_M / cell_m)
                heading = -right
        if corners:
            yield np.column_stack([np.real(corners), np.imag(corners)])
