"""What the discovered map says lies between the vehicle and every possible source."""

import math

import numpy as np

from radioloc.arrays import Bools, Floats, Ints
from radioloc.compiled import compiled
from radioloc.navigation.discovered_map import BLOCK_M, CELL_M, DiscoveredMap, cell_clearance_m

_STEP_M = 0.2
_STEPS = 120  # farther off, all counts as unseen
_RAYS = 256
_SIDE = 2 * _STEPS + 1
_WALL_M = 0.15  # echoes this near a ray, which may be sparse, are a wall across it
_SEEN, _WALL = 1, 2


def _ray_cells() -> Ints:
    """List each ray's cells in a square patch. Rays are evenly spaced round a diamond."""
    turns = (np.arange(_RAYS) + 0.5) * 4 / _RAYS
    across = np.where(turns < 2, 1 - turns, turns - 3)
    directions = across + 1j * (1 - np.abs(across)) * np.sign(2 - turns)
    points = np.arange(_STEPS)[:, None] * directions / np.abs(directions)
    return ((np.rint(points.imag) + _STEPS) * _SIDE + np.rint(points.real) + _STEPS).astype(
        np.uint16
    )


_RAY_CELLS = _ray_cells()


def obstruction(
    discovered: DiscoveredMap, place_m: Floats, dx_m: Floats, dy_m: Floats, ranges_m: Floats
) -> Floats:
    """Return two rows for points at these offsets: the known walls and unseen metres on the way."""
    patch = _patch(discovered.nearness, discovered.seen, place_m[0], place_m[1])
    return _look_up(_count_outwards(patch, _RAY_CELLS), dx_m, dy_m, ranges_m)


@compiled
def _patch(nearness: Ints, seen: Bools, x: float, y: float) -> Ints:
    patch = np.zeros(_SIDE * _SIDE, np.uint8)
    stride, per_block = round(_STEP_M / CELL_M), round(BLOCK_M / CELL_M)
    top, left = int(y / CELL_M) - _STEPS * stride, int(x / CELL_M) - _STEPS * stride
    for down in range(max(0, -(top // stride)), min(_SIDE, (len(nearness) - top) // stride)):
        row = top + down * stride
        for across in range(
            max(0, -(left // stride)), min(_SIDE, (len(nearness) - left) // stride)
        ):
            column = left + across * stride
            is_wall = cell_clearance_m(nearness, row, column) < _WALL_M
            is_seen = seen[row // per_block, column // per_block]
            patch[down * _SIDE + across] = _WALL * is_wall + _SEEN * is_seen
    return patch


@compiled
def _count_outwards(patch: Ints, ray_cells: Ints) -> Ints:
    """Count the walls crossed and the steps through known space: (2, steps, rays)."""
    counts, met = np.zeros((2, _STEPS, _RAYS), np.uint8), np.zeros((_STEPS, _RAYS), np.uint8)
    for step in range(3, _STEPS):
        for ray in range(_RAYS):
            met[step, ray] = patch[ray_cells[step, ray]]
        for ray in range(_RAYS):
            just_before = (met[step - 1, ray] | met[step - 2, ray] | met[step - 3, ray]) & _WALL
            is_new_wall = (met[step, ray] & _WALL) > just_before
            counts[0, step, ray] = counts[0, step - 1, ray] + is_new_wall
        for ray in range(_RAYS):
            counts[1, step, ray] = counts[1, step - 1, ray] + (met[step, ray] > 0)
    return counts


@compiled
def _look_up(counts: Ints, dx_m: Floats, dy_m: Floats, ranges_m: Floats) -> Floats:
    found = np.empty((2, len(ranges_m)), np.float32)
    for point, range_m in enumerate(ranges_m):
        across = dx_m[point] / (abs(dx_m[point]) + abs(dy_m[point]) + 1e-9)
        ray = int((1 - across if dy_m[point] >= 0 else 3 + across) * (_RAYS / 4)) % _RAYS
        step = min(math.floor(range_m / _STEP_M), _STEPS - 1)
        found[0, point] = counts[0, step, ray]
        found[1, point] = max(range_m - _STEP_M * (counts[1, step, ray] + 3), 0.0)
    return found
