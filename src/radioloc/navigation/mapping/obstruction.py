"""What the discovered map says lies between places and every possible source."""

from functools import cache

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.mapping.occupancy import SEEN, TILE_M, WALL, DiscoveredMap

_STEP_M = 0.2
_STEPS = 120  # farther off, all counts as unseen
_RAYS = 128


@cache
def _ray_tiles(row_length: int) -> Ints:
    """List the offsets of each ray's tiles. Rays are evenly spaced round a diamond."""
    turns = (np.arange(_RAYS) + 0.5) * 4 / _RAYS
    across = np.where(turns < 2, 1 - turns, turns - 3)
    directions = across + 1j * (1 - np.abs(across)) * np.sign(2 - turns)
    points = np.arange(_STEPS)[:, None] * (_STEP_M / TILE_M) * directions / np.abs(directions)
    return (np.rint(points.imag) * row_length + np.rint(points.real)).astype(np.int32)


def obstruction(
    discovered: DiscoveredMap, places_m: Floats, offsets_m: Floats, ranges_m: Floats
) -> Floats:
    """Count the known walls, and the unseen metres, from each place to points offset from it.

    `offsets_m` and the result are (2, places, points).
    """
    tiles = discovered.tiles
    columns, rows = (places_m / TILE_M).astype(np.int64).T
    starts = rows * len(tiles) + columns
    return _look_out(tiles.ravel(), _ray_tiles(len(tiles)).ravel(), starts, offsets_m, ranges_m)


@compiled
def _look_out(tiles: Ints, rays: Ints, starts: Ints, offsets_m: Floats, ranges_m: Floats) -> Floats:
    found, met = np.empty(offsets_m.shape, np.float32), np.empty(len(rays), np.uint8)
    for place, start in enumerate(starts):
        for step in range(len(rays)):
            met[step] = tiles[min(np.uint64(start + rays[step]), np.uint64(len(tiles) - 1))]
        counts, dx_m, dy_m = _count_outwards(met), offsets_m[0, place], offsets_m[1, place]
        _look_up(counts, dx_m, dy_m, ranges_m[place], found[0, place], found[1, place])
    return found


@compiled
def _count_outwards(met: Ints) -> Ints:
    """Count the walls crossed and the steps through known space: (2, steps, rays)."""
    counts = np.zeros((2, _STEPS * _RAYS), np.uint8)
    tiles, walls, known = met, counts[0], counts[1]
    tiles[: 2 * _RAYS] = SEEN  # a wall this near is beside the place, not across every ray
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
def _look_up(
    counts: Ints, dx_m: Floats, dy_m: Floats, ranges_m: Floats, walls: Floats, unseen_m: Floats
) -> None:
    for point in range(len(ranges_m)):
        across = dx_m[point] / (abs(dx_m[point]) + abs(dy_m[point]) + 1e-3)
        ray = np.uint64((1 - across if dy_m[point] >= 0 else 3 + across) * (_RAYS / 4))
        step = min(np.uint64(ranges_m[point] / _STEP_M), np.uint64(_STEPS - 1))
        walls[point] = counts[0, step, ray]
        unseen_m[point] = max(ranges_m[point] - _STEP_M * (counts[1, step, ray] + 4), 0.0)
