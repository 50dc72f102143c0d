"""A graph for planning over the discovered map.

Each half-metre block has one node, which slides within its block away from obstacles and so
finds the middle of a door. Planning is then as cheap as on a coarse grid, and as exact as on the
fine one. Unseen space has no obstacles, so the graph runs on through it.
"""

import math
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.mapping.occupancy import (
    BLOCK_M,
    CELL_M,
    FULL_CLEARANCE_M,
    DiscoveredMap,
    clearance_of,
    least_clearance_m,
)

# (row, column) of each neighbour, anticlockwise from +x. The opposite of way k is k ^ 4.
WAYS = np.array([(0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)])
ROOM_TO_SPARE_M = 0.15  # kept beyond the least clearance wherever there is room

_COSTS = np.outer([1, 2.5], np.hypot(*WAYS.T)).astype(np.float32)  # with room, and when tight
_BUCKETS = 8  # more than the dearest edge, in blocks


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
        # From each block's centre to its node, and how far its clearance falls short of full.
        self._nodes = np.zeros((*discovered.seen.shape, 3), np.float32)
        self._closed = np.zeros(discovered.seen.shape, np.uint8)
        self._tight = np.zeros(discovered.seen.shape, np.uint8)

    def reach(self, position_m: Floats) -> Reach:
        """Search outwards from a position."""
        window = self._map.window()
        corner = np.array([window[0].start, window[1].start])
        columns = window[1].stop - window[1].start
        changed = (
            np.column_stack(np.divmod(np.flatnonzero(self._map.changed[window]), columns)) + corner
        )
        self._map.changed[window] = False
        obstacles = self._map.nearness, self._map.forbidden
        _place_nodes(*obstacles, self._nodes, changed, self._wanted_m)
        _join_nodes(*obstacles, self._nodes, self._closed, self._tight, changed, self._clearance_m)
        seen, closed = self._map.seen[window].copy(), self._closed[window].copy()
        routes = np.full(seen.shape, np.inf, np.float32)
        x, y = position_m
        _attach(*obstacles, self._nodes, corner, routes, x, y, self._clearance_m)
        came_by = np.full(seen.shape, -1, np.int8)
        routes[~seen] = -1  # never bettered, so never entered
        offsets = WAYS @ (seen.shape[1], 1)
        _search(
            closed.ravel(), self._tight[window].ravel(), offsets, routes.ravel(), came_by.ravel()
        )
        routes[~seen] = np.inf
        return Reach(corner, seen, closed, routes * np.float32(BLOCK_M), came_by)

    def nodes_m(self, reach: Reach, blocks: Ints) -> Floats:
        """Find the nodes of blocks (n, 2), given as rows and columns of the window."""
        return _nodes_m(self._nodes, reach.corner, np.ascontiguousarray(blocks))

    def route_m(self, reach: Reach, position_m: Floats, block: Ints) -> Floats:
        """List the corners of the route to a block, from the position, pulled taut."""
        nodes_m = self.nodes_m(reach, blocks_on_route(reach.came_by, block[0], block[1]))
        points_m = np.vstack([position_m, nodes_m])
        return points_m[
            _pull_taut(self._map.nearness, self._map.forbidden, points_m, self._wanted_m)
        ]

    def is_open(self, points_m: Floats, ahead_m: float = np.inf) -> bool:
        """Tell whether the start of a path keeps its clearance, or at least loses none."""
        obstacles = self._map.nearness, self._map.forbidden
        return _is_open(*obstacles, points_m, ahead_m, self._clearance_m)

    def sees(self, from_m: Floats, points_m: Floats, within_m: float) -> Bools:
        """Tell which points are this near to a place, with nothing known between."""
        obstacles, (x, y) = (self._map.nearness, self._map.forbidden), from_m
        is_seen = np.hypot(*(points_m - from_m).T) < within_m
        for row in np.flatnonzero(is_seen):
            to_x, to_y = points_m[row].tolist()
            is_seen[row] = least_clearance_m(*obstacles, x, y, to_x, to_y, CELL_M) >= 2 * CELL_M
        return is_seen

    def is_roomy(self, from_m: Floats, to_m: Floats) -> bool:
        """Tell whether a line has room to spare."""
        obstacles = self._map.nearness, self._map.forbidden
        (x, y), (to_x, to_y) = from_m, to_m
        return least_clearance_m(*obstacles, x, y, to_x, to_y, self._wanted_m) >= self._wanted_m


@compiled
def _nodes_m(nodes: Floats, corner: Ints, blocks: Ints) -> Floats:
    places_m = np.empty((len(blocks), 2))
    for at in range(len(blocks)):
        row, column = blocks[at, 0] + corner[0], blocks[at, 1] + corner[1]
        places_m[at, 0] = (column + 0.5) * BLOCK_M + nodes[row, column, 0]
        places_m[at, 1] = (row + 0.5) * BLOCK_M + nodes[row, column, 1]
    return places_m


@compiled
def blocks_on_route(came_by: Ints, row: int, column: int) -> Ints:
    """List the blocks from the start of a search to one that it reached."""
    blocks, first = np.empty((came_by.size, 2), np.int64), came_by.size - 1
    blocks[first, 0], blocks[first, 1] = row, column
    while came_by[row, column] >= 0:
        way = came_by[row, column]
        row, column, first = row - WAYS[way, 0], column - WAYS[way, 1], first - 1
        blocks[first, 0], blocks[first, 1] = row, column
    return blocks[first:]


@compiled
def _place_nodes(
    nearness: Ints, forbidden: Bools, nodes: Floats, blocks: Ints, wanted_m: float
) -> None:
    """Put each node as near its block's centre as gives it the wanted clearance, or the most."""
    side = round(BLOCK_M / CELL_M)
    for index in range(len(blocks)):
        row, column = blocks[index, 0], blocks[index, 1]
        top, left = row * side, column * side
        best_x = best_y = CELL_M / 2
        best, best_m = -np.inf, clearance_of(nearness[top + side // 2, left + side // 2])
        for down in range(side if best_m < wanted_m else 0):
            for across in range(side):
                dx, dy = (across + 0.5 - side / 2) * CELL_M, (down + 0.5 - side / 2) * CELL_M
                here_m = clearance_of(nearness[np.uint64(top + down), np.uint64(left + across)])
                merit = min(here_m, wanted_m) - 0.3 * (dx * dx + dy * dy)
                if merit > best:
                    best, best_m, best_x, best_y = merit, here_m, dx, dy
        nodes[row, column, 0], nodes[row, column, 1] = best_x, best_y
        nodes[row, column, 2] = FULL_CLEARANCE_M - best_m * (not forbidden[row, column])


@compiled
def _join_nodes(
    nearness: Ints,
    forbidden: Bools,
    nodes: Floats,
    closed: Ints,
    tight: Ints,
    blocks: Ints,
    clearance_m: float,
) -> None:
    loose_m = clearance_m + CELL_M
    for index in range(len(blocks)):
        row, column = blocks[index, 0], blocks[index, 1]
        x = (column + 0.5) * BLOCK_M + nodes[row, column, 0]
        y = (row + 0.5) * BLOCK_M + nodes[row, column, 1]
        for way in range(8):
            to_row, to_column = row + WAYS[way, 0], column + WAYS[way, 1]
            to_x = (to_column + 0.5) * BLOCK_M + nodes[to_row, to_column, 0]
            to_y = (to_row + 0.5) * BLOCK_M + nodes[to_row, to_column, 1]
            least_m = FULL_CLEARANCE_M - max(nodes[row, column, 2], nodes[to_row, to_column, 2])
            # An echo as near as it may be to both ends would still be this far from the middle.
            middle_m2 = least_m**2 - ((to_x - x) ** 2 + (to_y - y) ** 2) / 4
            if least_m >= clearance_m and middle_m2 < loose_m**2:
                least_m = least_clearance_m(nearness, forbidden, x, y, to_x, to_y, loose_m)
            out, back = 1 << way, 1 << (way ^ 4)
            is_closed, is_tight = least_m < clearance_m, least_m < loose_m
            closed[row, column] = closed[row, column] & ~out | out * is_closed
            tight[row, column] = tight[row, column] & ~out | out * is_tight
            closed[to_row, to_column] = closed[to_row, to_column] & ~back | back * is_closed
            tight[to_row, to_column] = tight[to_row, to_column] & ~back | back * is_tight


@compiled
def _needed_m(nearness: Ints, x: float, y: float, clearance_m: float) -> float:
    """A vehicle that is already too near an obstacle may leave, if it comes no nearer."""
    here_m = clearance_of(nearness[int(y / CELL_M), int(x / CELL_M)])
    return min(clearance_m, max(here_m - 0.01, 2 * CELL_M))


@compiled
def _attach(
    nearness: Ints,
    forbidden: Bools,
    nodes: Floats,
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
            to_x = (column + 0.5) * BLOCK_M + nodes[row, column, 0]
            to_y = (row + 0.5) * BLOCK_M + nodes[row, column, 1]
            if least_clearance_m(nearness, forbidden, x, y, to_x, to_y, needed_m) >= needed_m:
                length = math.hypot(to_x - x, to_y - y) / BLOCK_M
                routes[row - corner[0], column - corner[1]] = length


@compiled
def _search(closed: Ints, tight: Ints, offsets: Ints, lengths: Floats, came_by: Ints) -> None:
    """Dijkstra's search with Dial's buckets, in blocks, from those that already have a length."""
    queue, sizes = np.empty((_BUCKETS, len(lengths)), np.uint32), np.zeros(_BUCKETS, np.uint32)
    level = waiting = 0
    for block, length in enumerate(lengths):
        if 0 <= length < np.inf:
            queue[int(length), sizes[int(length)]] = block
            sizes[int(length)] += 1
            waiting += 1
    while waiting:
        for place in range(sizes[level % _BUCKETS]):
            block = queue[level % _BUCKETS, place]
            here, closed_ways, tight_ways = lengths[block], closed[block], tight[block]
            for way in range(8):
                there, length = (
                    np.uint32(block + offsets[way]),
                    here + _COSTS[tight_ways >> way & 1, way],
                )
                if (length < lengths[there]) & (closed_ways >> way & 1 == 0):
                    if lengths[there] >= int(length) + 1:
                        bucket = int(length) % _BUCKETS
                        queue[bucket, sizes[bucket]] = there
                        sizes[bucket] += 1
                        waiting += 1
                    lengths[there], came_by[there] = length, way
        waiting -= sizes[level % _BUCKETS]
        sizes[level % _BUCKETS] = 0
        level += 1


@compiled
def _pull_taut(nearness: Ints, forbidden: Bools, points_m: Floats, wanted_m: float) -> Bools:
    """Mark the corners that cannot be cut without losing clearance."""
    is_kept = np.zeros(len(points_m), np.bool_)
    anchor, had_m = 0, wanted_m
    for point in range(1, len(points_m)):
        x, y = points_m[point, 0], points_m[point, 1]
        last_x, last_y = points_m[point - 1, 0], points_m[point - 1, 1]
        edge_m = least_clearance_m(nearness, forbidden, last_x, last_y, x, y, wanted_m)
        edge_m = edge_m or wanted_m  # grazing a forbidden block must not license cutting walls
        had_m = min(had_m, edge_m)
        from_x, from_y = points_m[anchor, 0], points_m[anchor, 1]
        if least_clearance_m(nearness, forbidden, from_x, from_y, x, y, had_m) < had_m:
            anchor, had_m = point - 1, min(wanted_m, edge_m)
            is_kept[anchor] = True
    is_kept[0] = is_kept[-1] = True
    return is_kept


@compiled
def _is_open(
    nearness: Ints, forbidden: Bools, points_m: Floats, ahead_m: float, clearance_m: float
) -> bool:
    needed_m = _needed_m(nearness, points_m[0, 0], points_m[0, 1], clearance_m) - 0.015
    for point in range(1, len(points_m)):
        x, y = points_m[point - 1, 0], points_m[point - 1, 1]
        dx, dy = points_m[point, 0] - x, points_m[point, 1] - y
        length_m = max(math.hypot(dx, dy), 1e-9)
        to_x, to_y = x + dx * min(ahead_m / length_m, 1), y + dy * min(ahead_m / length_m, 1)
        if least_clearance_m(nearness, forbidden, x, y, to_x, to_y, needed_m) < needed_m:
            return False
        ahead_m -= length_m
        if ahead_m <= 0:
            break
    return True
