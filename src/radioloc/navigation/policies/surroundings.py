"""The shape of the building round each waypoint: is it a corridor, a door, a room or a nook?"""

import math

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.search_state import SearchState
from radioloc.navigation.mapping.occupancy import BLOCK_M, SEEN, TILE_M, WALL
from radioloc.navigation.mapping.roadmap import WAYS, blocks_on_route
from radioloc.navigation.policies.waypoints import Waypoints

_RAYS = ("to_wall", "to_unseen", "leg_to_wall")
_PLACES = ("belief_bearing", "ahead", "aside", "leg_ahead", "leg_aside", "seen_ahead", "seen_aside")
SURROUNDINGS = (
    *(f"{ray}_{way}" for ray in _RAYS for way in range(8)),
    *_PLACES,
    "narrowest",
    "leg_narrowest",
    "unseen_beyond",
)

_RAY_TILES = 64
_POCKET_BLOCKS = 160


def surroundings(state: SearchState, waypoints: Waypoints, belief_m: Floats) -> Floats:
    """Describe each waypoint by a row of `SURROUNDINGS`, with directions from the belief's."""
    reach, tiles = waypoints.samples.reach, state.map.tiles
    out = np.empty((len(waypoints.blocks), len(SURROUNDINGS)))
    window_m = np.array([reach.corner, reach.corner + reach.seen.shape])[:, ::-1] * BLOCK_M
    ends_m = waypoints.places_m, waypoints.leg_ends_m
    _look_around(out, tiles, *ends_m, state.position_m, belief_m, window_m)
    _narrows(
        out, tiles, reach.came_by, reach.routes_m, reach.corner, waypoints.blocks, waypoints.legs_m
    )
    _pockets(out, reach.seen, reach.closed, waypoints.blocks)
    return out


@compiled
def _ray(tiles: Ints, x: float, y: float, dx: int, dy: int, most: int) -> tuple[int, int]:
    """Count tiles to the first wall, and to the first unseen tile. The ray is two tiles wide."""
    row, column, unseen = int(y / TILE_M), int(x / TILE_M), most
    most = min(most, row, column, len(tiles) - 2 - row, len(tiles) - 2 - column)
    steps, tile = 0, SEEN
    while steps < most and not tile & WALL:
        steps += 1
        tile = tiles[row + steps * dy, column + steps * dx]
        tile |= tiles[row + steps * dy, column + (steps - abs(dy)) * dx] & WALL
        unseen = unseen if tile else min(unseen, steps)
    return steps, min(unseen, steps)


@compiled
def _look_around(
    out: Floats,
    tiles: Ints,
    places_m: Floats,
    leg_ends_m: Floats,
    here_m: Floats,
    belief_m: Floats,
    window_m: Floats,
) -> None:
    for row in range(len(out)):
        x, y, leg_x, leg_y = (
            places_m[row, 0],
            places_m[row, 1],
            leg_ends_m[row, 0],
            leg_ends_m[row, 1],
        )
        to_x, to_y = belief_m[0] - x, belief_m[1] - y
        sign_x, sign_y = 1 if to_x >= 0 else -1, 1 if to_y >= 0 else -1
        swap = int(abs(to_y) > abs(to_x))
        for way in range(8):
            dx, dy = WAYS[way, 1 - swap] * sign_x, WAYS[way, swap] * sign_y
            to_wall, to_unseen = _ray(tiles, x, y, dx, dy, _RAY_TILES)
            leg_to_wall, _ = _ray(tiles, leg_x, leg_y, dx, dy, _RAY_TILES)
            out[row, way], out[row, 8 + way] = math.sqrt(to_wall) / 4, math.sqrt(to_unseen) / 4
            out[row, 16 + way] = math.sqrt(leg_to_wall) / 4
        out[row, 24] = min(abs(to_x), abs(to_y)) / (max(abs(to_x), abs(to_y)) + 1e-6)
        far_m = math.hypot(x - here_m[0], y - here_m[1]) + 0.5
        leg_m = math.hypot(leg_x - here_m[0], leg_y - here_m[1]) + 0.5
        for axis, sign in ((0, sign_x), (1, sign_y)):
            out[row, 25 + (axis ^ swap)] = sign * (places_m[row, axis] - here_m[axis]) / far_m
            out[row, 27 + (axis ^ swap)] = sign * (leg_ends_m[row, axis] - here_m[axis]) / leg_m
            edge_m = window_m[int(sign > 0), axis]
            out[row, 29 + (axis ^ swap)] = math.log1p(abs(edge_m - places_m[row, axis]))


@compiled
def _narrows(
    out: Floats,
    tiles: Ints,
    came_by: Ints,
    routes_m: Floats,
    corner: Ints,
    blocks: Ints,
    legs_m: Floats,
) -> None:
    """Find the least width between walls on each route's last 12 m, and on its leg."""
    for index in range(len(blocks)):
        route = blocks_on_route(came_by, blocks[index, 0], blocks[index, 1])
        last = on_leg = 20
        for step in range(len(route)):
            row, column = route[step, 0], route[step, 1]
            is_last, is_leg = (
                step >= len(route) - 24,
                routes_m[row, column] <= min(legs_m[index], 6),
            )
            x, y = (column + corner[1] + 0.5) * BLOCK_M, (row + corner[0] + 0.5) * BLOCK_M
            for axis in range(2 if is_last or is_leg else 0):
                for back_m in (0.0, TILE_M):  # both tiles of the block, so as to miss no thin wall
                    at_x, at_y = x - back_m * axis, y - back_m * (1 - axis)
                    width = _ray(tiles, at_x, at_y, 1 - axis, axis, 10)[0]
                    width += _ray(tiles, at_x, at_y, axis - 1, -axis, 10)[0]
                    last = min(last, width) if is_last else last
                    on_leg = min(on_leg, width) if is_leg else on_leg
        out[index, -3], out[index, -2] = last / 8, on_leg / 8


@compiled
def _pockets(out: Floats, seen: Bools, closed: Ints, blocks: Ints) -> None:
    """Measure the unseen space that opens from each waypoint, up to the size of a room."""
    marks, queue = np.zeros(seen.shape, np.uint8), np.empty((_POCKET_BLOCKS + 8, 2), np.int64)
    for index in range(len(blocks)):
        queue[0, 0], queue[0, 1] = blocks[index, 0], blocks[index, 1]
        done, size = 0, 1
        while done < size < _POCKET_BLOCKS:
            for way in range(0, 8, 2 if done else 1):
                row, column = queue[done, 0] + WAYS[way, 0], queue[done, 1] + WAYS[way, 1]
                if closed[queue[done, 0], queue[done, 1]] >> way & 1:
                    continue
                if not (0 <= row < seen.shape[0] and 0 <= column < seen.shape[1]):
                    size = _POCKET_BLOCKS
                elif not seen[row, column] and marks[row, column] != index + 1:
                    marks[row, column], queue[size, 0], queue[size, 1] = index + 1, row, column
                    size += 1
            done += 1
        out[index, -1] = math.log(min(size, _POCKET_BLOCKS)) / 2
