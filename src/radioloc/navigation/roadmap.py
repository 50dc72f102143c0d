"""A graph for planning over the discovered map.

Each half-metre block has one node, which slides within its block away from obstacles and so
finds the middle of a door. Planning is then as cheap as on a coarse grid, and as exact as on the
fine one. Unseen space has no obstacles, so the graph runs on through it.
"""

import math
from typing import NamedTuple

import numpy as np

from radioloc.arrays import Bools, Floats, Ints
from radioloc.compiled import compiled
from radioloc.navigation.discovered_map import (
    BLOCK_M,
    CELL_M,
    FULL_CLEARANCE_M,
    DiscoveredMap,
    cell_clearance_m,
    least_clearance_m,
)

# (row, column) of each neighbour, anticlockwise from +x. The opposite of way k is k ^ 4.
WAYS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])
ALL_CLOSED = 255
ROOM_TO_SPARE_M = 0.15  # kept beyond the least clearance wherever there is room

_TIGHT_COST = 2.5
_BUCKETS = 5  # more than the dearest edge, in blocks


class Reach(NamedTuple):
    """Where the vehicle can go through seen space. Arrays cover the map's window."""

    corner: Ints  # row and column of the window's first block
    seen: Bools
    closed: Ints  # bit k is set where way k is closed
    routes_m: Floats  # infinite where there is none
    came_by: Ints  # the way that the route enters each block; -1 at its start


class Roadmap:
    """Nodes and edges that keep `clearance_m` from every echo."""

    def __init__(self, discovered: DiscoveredMap, clearance_m: float) -> None:
        self._map, self._clearance_m = discovered, clearance_m
        self._wanted_m = min(clearance_m + ROOM_TO_SPARE_M, FULL_CLEARANCE_M - CELL_M)
        self._shifts_m = np.zeros((*discovered.seen.shape, 2), np.float32)
        self._closed = np.zeros(discovered.seen.shape, np.uint8)
        self._tight = np.zeros(discovered.seen.shape, np.uint8)

    def reach(self, position_m: Floats) -> Reach:
        """Search outwards from a position."""
        window = self._map.window()
        corner = np.array([window[0].start, window[1].start])
        changed = np.argwhere(self._map.changed[window]) + corner
        self._map.changed[window] = False
        obstacles = self._map.nearness, self._map.forbidden
        limits_m = self._clearance_m, self._wanted_m
        _place_nodes(self._map.nearness, self._shifts_m, changed, self._wanted_m)
        _join_nodes(*obstacles, self._shifts_m, self._closed, self._tight, changed, *limits_m)
        seen, closed = self._map.seen[window].copy(), self._closed[window].copy()
        routes = np.full(seen.shape, np.inf, np.float32)
        x, y = position_m
        _attach(*obstacles, self._shifts_m, corner, routes, x, y, self._clearance_m)
        came_by = _search(seen, closed, self._tight[window].copy(), routes)
        return Reach(corner, seen, closed, routes * np.float32(BLOCK_M), came_by)

    def nodes_m(self, reach: Reach, blocks: Ints) -> Floats:
        """Find the nodes of blocks (n, 2), given as rows and columns of the window."""
        blocks = blocks + reach.corner
        return (blocks[:, ::-1] + 0.5) * BLOCK_M + self._shifts_m[blocks[:, 0], blocks[:, 1]]

    def route_m(self, reach: Reach, position_m: Floats, block: Ints) -> Floats:
        """List the corners of the route to a block, from the position, pulled taut."""
        nodes_m = self.nodes_m(reach, blocks_on_route(reach.came_by, block[0], block[1]))
        points_m = np.vstack([position_m, nodes_m])
        return _pull_taut(self._map.nearness, self._map.forbidden, points_m, self._wanted_m)

    def is_open(self, points_m: Floats, ahead_m: float = np.inf) -> bool:
        """Tell whether the start of a path keeps its clearance, or at least loses none."""
        obstacles = self._map.nearness, self._map.forbidden
        return _is_open(*obstacles, points_m, ahead_m, self._clearance_m)

    def is_roomy(self, from_m: Floats, to_m: Floats) -> bool:
        """Tell whether a line has room to spare."""
        obstacles = self._map.nearness, self._map.forbidden
        (x, y), (to_x, to_y) = from_m, to_m
        return least_clearance_m(*obstacles, x, y, to_x, to_y, self._wanted_m) >= self._wanted_m


@compiled
def blocks_on_route(came_by: Ints, row: int, column: int) -> Ints:
    """List the blocks from the start of a search to one that it reached."""
    blocks = [(row, column)]
    while came_by[row, column] >= 0:
        way = came_by[row, column]
        row, column = row - WAYS[way, 0], column - WAYS[way, 1]
        blocks.append((row, column))
    return np.array(blocks[::-1])


@compiled
def _node_m(shifts_m: Floats, row: int, column: int) -> tuple[float, float]:
    x, y = (column + 0.5) * BLOCK_M, (row + 0.5) * BLOCK_M
    return x + shifts_m[row, column, 0], y + shifts_m[row, column, 1]


@compiled
def _place_nodes(nearness: Ints, shifts_m: Floats, blocks: Ints, wanted_m: float) -> None:
    """Put each node as near its block's centre as gives it the wanted clearance, or the most."""
    side = round(BLOCK_M / CELL_M)
    for row, column in blocks:
        top, left = row * side, column * side
        shifts_m[row, column] = 0
        if cell_clearance_m(nearness, top + side // 2, left + side // 2) >= wanted_m:
            continue
        best = -np.inf
        for down in range(side):
            for across in range(side):
                dx, dy = (across + 0.5 - side / 2) * CELL_M, (down + 0.5 - side / 2) * CELL_M
                clearance_m = cell_clearance_m(nearness, top + down, left + across)
                merit = min(clearance_m, wanted_m) - 0.3 * (dx * dx + dy * dy)
                if merit > best:
                    best, shifts_m[row, column, 0], shifts_m[row, column, 1] = merit, dx, dy


@compiled
def _join_nodes(
    nearness: Ints,
    forbidden: Bools,
    shifts_m: Floats,
    closed: Ints,
    tight: Ints,
    blocks: Ints,
    clearance_m: float,
    wanted_m: float,
) -> None:
    for row, column in blocks:
        x, y = _node_m(shifts_m, row, column)
        for way in range(8):
            to_row, to_column = row + WAYS[way, 0], column + WAYS[way, 1]
            to_x, to_y = _node_m(shifts_m, to_row, to_column)
            least_m = least_clearance_m(nearness, forbidden, x, y, to_x, to_y, wanted_m)
            for flags, is_set in (
                (closed, least_m < clearance_m),
                (tight, least_m < clearance_m + CELL_M),
            ):
                out, back = 1 << way, 1 << (way ^ 4)
                flags[row, column] = flags[row, column] & ~out | out * is_set
                flags[to_row, to_column] = flags[to_row, to_column] & ~back | back * is_set


@compiled
def _needed_m(nearness: Ints, x: float, y: float, clearance_m: float) -> float:
    """A vehicle that is already too near an obstacle may leave, if it comes no nearer."""
    here_m = cell_clearance_m(nearness, int(y / CELL_M), int(x / CELL_M))
    return min(clearance_m, max(here_m - 0.01, 2 * CELL_M))


@compiled
def _attach(
    nearness: Ints,
    forbidden: Bools,
    shifts_m: Floats,
    corner: Ints,
    routes: Floats,
    x: float,
    y: float,
    clearance_m: float,
) -> None:
    """Start routes at the nearby nodes that can be flown to straight."""
    needed_m = _needed_m(nearness, x, y, clearance_m)
    for row in range(int(y / BLOCK_M) - 1, int(y / BLOCK_M) + 2):
        for column in range(int(x / BLOCK_M) - 1, int(x / BLOCK_M) + 2):
            to_x, to_y = _node_m(shifts_m, row, column)
            if least_clearance_m(nearness, forbidden, x, y, to_x, to_y, needed_m) >= needed_m:
                length = math.hypot(to_x - x, to_y - y) / BLOCK_M
                routes[row - corner[0], column - corner[1]] = length


@compiled
def _search(seen: Bools, closed: Ints, tight: Ints, routes: Floats) -> Ints:
    """Dijkstra's search with Dial's buckets, in blocks, from those that already have a route."""
    came_by = np.full(seen.shape, -1, np.int8)
    offsets = WAYS[:, 0] * seen.shape[1] + WAYS[:, 1]
    lengths, ways = routes.reshape(-1), came_by.reshape(-1)
    is_seen, closed_ways, tight_ways = seen.reshape(-1), closed.reshape(-1), tight.reshape(-1)
    queue, sizes = np.empty((_BUCKETS, len(lengths)), np.int32), np.zeros(_BUCKETS, np.int64)
    for block, length in enumerate(lengths):
        if length < np.inf:
            queue[int(length), sizes[int(length)]] = block
            sizes[int(length)] += 1
    level = 0
    while sizes.sum():
        for block in queue[level % _BUCKETS, : sizes[level % _BUCKETS]]:
            if lengths[block] < level or not is_seen[block]:
                continue
            for way in range(8):
                there = block + offsets[way]
                if closed_ways[block] >> way & 1 or not is_seen[there]:
                    continue
                cost = (1.414 if way & 1 else 1.0) * (
                    _TIGHT_COST if tight_ways[block] >> way & 1 else 1.0
                )
                length = np.float32(lengths[block] + cost)
                if length < lengths[there]:
                    if lengths[there] >= int(length) + 1:
                        bucket = int(length) % _BUCKETS
                        queue[bucket, sizes[bucket]] = there
                        sizes[bucket] += 1
                    lengths[there], ways[there] = length, way
        sizes[level % _BUCKETS] = 0
        level += 1
    return came_by


@compiled
def _pull_taut(nearness: Ints, forbidden: Bools, points_m: Floats, wanted_m: float) -> Floats:
    """Cut every corner that leaves as much clearance as the path had there."""
    is_kept = np.zeros(len(points_m), np.bool_)
    anchor, had_m = 0, wanted_m
    for point in range(1, len(points_m)):
        x, y = points_m[point]
        last_x, last_y = points_m[point - 1]
        edge_m = least_clearance_m(nearness, forbidden, last_x, last_y, x, y, wanted_m)
        had_m = min(had_m, edge_m)
        from_x, from_y = points_m[anchor]
        if least_clearance_m(nearness, forbidden, from_x, from_y, x, y, had_m) < had_m:
            anchor, had_m = point - 1, min(wanted_m, edge_m)
            is_kept[anchor] = True
    is_kept[0] = is_kept[-1] = True
    return points_m[is_kept]


@compiled
def _is_open(
    nearness: Ints, forbidden: Bools, points_m: Floats, ahead_m: float, clearance_m: float
) -> bool:
    needed_m = _needed_m(nearness, points_m[0, 0], points_m[0, 1], clearance_m) - 0.015
    for point in range(1, len(points_m)):
        x, y = points_m[point - 1]
        dx, dy = points_m[point, 0] - x, points_m[point, 1] - y
        length_m = max(math.hypot(dx, dy), 1e-9)
        to_x, to_y = x + dx * min(ahead_m / length_m, 1), y + dy * min(ahead_m / length_m, 1)
        if least_clearance_m(nearness, forbidden, x, y, to_x, to_y, needed_m) < needed_m:
            return False
        ahead_m -= length_m
        if ahead_m <= 0:
            break
    return True
