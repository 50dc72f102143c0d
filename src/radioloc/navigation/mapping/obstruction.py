"""What the discovered map says lies between the vehicle and every possible source."""

import math
from functools import cache

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.mapping.occupancy import SEEN, TILE_M, WALL, DiscoveredMap

_STEP_M = 0.2
_STEPS = 120  # farther off, all counts as unseen
_RAYS = 192


@cache
def _ray_tiles(row_length: int) -> Ints:
    """List the offsets of each ray's tiles. Rays are evenly spaced round a diamond."""
    turns = (np.arange(_RAYS) + 0.5) * 4 / _RAYS
    across = np.where(turns < 2, 1 - turns, turns - 3)
    directions = across + 1j * (1 - np.abs(across)) * np.sign(2 - turns)
    points = np.arange(_STEPS)[:, None] * (_STEP_M / TILE_M) * directions / np.abs(directions)
    return (np.rint(points.imag) * row_length + np.rint(points.real)).astype(np.int32)


def obstruction(
    discovered: DiscoveredMap, place_m: Floats, dx_m: Floats, dy_m: Floats, ranges_m: Floats
) -> Floats:
    """Return two rows for points at these offsets: the known walls and unseen metres on the way."""
    tiles = discovered.tiles
    here = int(place_m[1] / TILE_M) * len(tiles) + int(place_m[0] / TILE_M)
    met = tiles.ravel().take(_ray_tiles(len(tiles)) + here, mode="clip")
    met[:2] = SEEN  # a wall this near is beside the vehicle, not across every ray
    return _look_up(_count_outwards(met), dx_m, dy_m, ranges_m)


@compiled
def _count_outwards(met: Ints) -> Ints:
    """Count the walls crossed and the steps through known space: (2, steps, rays)."""
    counts = np.zeros((2, _STEPS * _RAYS), np.uint8)
    tiles, walls, known = met.reshape(-1), counts[0], counts[1]
    for ray in range(2 * _RAYS, 3 * _RAYS):
        walls[ray] = tiles[ray] >= WALL
    for early in range((_STEPS - 3) * _RAYS):
        before, last, now = (
            np.uint64(early + _RAYS),
            np.uint64(early + 2 * _RAYS),
            np.uint64(early + 3 * _RAYS),
        )
        just_met = (tiles[last] | tiles[before] | tiles[early]) & WALL
        walls[now] = walls[last] + ((tiles[now] & WALL) > just_met)
        known[now] = known[last] + (tiles[now] > 0)
    return counts.reshape(2, _STEPS, _RAYS)


@compiled
def _look_up(counts: Ints, dx_m: Floats, dy_m: Floats, ranges_m: Floats) -> Floats:
    found = np.empty((2, len(ranges_m)), np.float32)
    for point, range_m in enumerate(ranges_m):
        along_axes_m = abs(dx_m[point]) + abs(dy_m[point]) + 1e-9
        across = dx_m[point] / along_axes_m
        ray = int((1 - across if dy_m[point] >= 0 else 3 + across) * (_RAYS / 4)) % _RAYS
        step = min(math.floor(range_m / _STEP_M), _STEPS - 1)
        found[0, point] = counts[0, step, ray]
        unseen_m = max(range_m - _STEP_M * (counts[1, step, ray] + 3), 0.0)
        # Most walls follow the axes, so a diagonal line crosses more of them in each metre.
        found[1, point] = unseen_m * (0.5 + 0.4 * along_axes_m / range_m)
    return found
