"""The map that the vehicle builds from its scans.

Obstacles are kept at 5 cm, as each cell's nearness to the closest echo, so that a narrow door
stays open. Tiles of 25 cm serve for counting walls, and blocks of 50 cm for planning.
Positions are metres from the map's corner.
"""

import math

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled

CELL_M, TILE_M, BLOCK_M = 0.05, 0.25, 0.5
FULL_CLEARANCE_M = 0.6  # greater distances are not told apart
SEEN, WALL = 1, 2  # bits of a tile

_PER_TILE, _PER_BLOCK = round(TILE_M / CELL_M), round(BLOCK_M / CELL_M)
_ECHO = 240  # the nearness of a cell that holds an echo
_UNIT_M = FULL_CLEARANCE_M / _ECHO
_REACH = round(FULL_CLEARANCE_M / CELL_M)
_OFFSETS_M = np.arange(-_REACH, _REACH + 1) * CELL_M
_STAMP = np.rint(_ECHO - np.hypot(*np.meshgrid(_OFFSETS_M, _OFFSETS_M)) / _UNIT_M)
_STAMP = _STAMP.clip(0).astype(np.uint8)
_RIM = 4  # blocks at the map's edge that are out of bounds
_NEAR_M = 3.0  # within this, an echo that beams now pass through is dropped


class DiscoveredMap:
    """A square of fixed size, so memory is bounded; its untouched pages cost nothing."""

    def __init__(self, side_m: float) -> None:
        blocks = math.ceil(side_m / BLOCK_M)
        self.nearness = np.zeros((blocks * _PER_BLOCK,) * 2, np.uint8)
        self.tiles = np.zeros((blocks * _PER_BLOCK // _PER_TILE,) * 2, np.uint8)
        self.seen = np.zeros((blocks, blocks), np.bool_)
        self.forbidden = np.ones((blocks, blocks), np.bool_)
        self.forbidden[_RIM:-_RIM, _RIM:-_RIM] = False
        self.changed = self.forbidden.copy()  # since the roadmap last looked
        self._bounds = np.array([blocks // 2] * 4)  # of the seen blocks: rows, then columns

    def window(self) -> tuple[slice, slice]:
        """Select the blocks that have been seen, with unseen ones all round."""
        low_row, high_row, low_column, high_column = self._bounds.tolist()
        return slice(low_row - 3, high_row + 4), slice(low_column - 3, high_column + 4)

    def contains(self, point_m: Floats) -> bool:
        """Tell whether a point is on the map, short of its rim."""
        low_m, high_m = _RIM * BLOCK_M, (len(self.seen) - _RIM) * BLOCK_M
        return low_m <= point_m[0] < high_m and low_m <= point_m[1] < high_m

    def add_scan(
        self, origin_m: Floats, angles_rad: Floats, ranges_m: Floats, reach_m: float
    ) -> None:
        """Add beams in order of angle. An infinite range is free to `reach_m`; NaN says nothing."""
        x, y = origin_m.tolist()
        if angles_rad[-1] > angles_rad[0]:
            near_m = min(_NEAR_M, 0.7 * reach_m)
            _drop_ghosts(
                self.nearness, self.tiles, self.changed, x, y, angles_rad, ranges_m, near_m
            )
        self.add_known(*_trace(x, y, angles_rad, ranges_m, reach_m))

    def add_known(self, echoes_m: Floats, free_m: Floats) -> None:
        """Add points along obstacles, and points in free space."""
        _add_echoes(self.nearness, self.tiles, self.changed, echoes_m)
        _add_free(self.seen, self.tiles, self._bounds, free_m)

    def set_forbidden(self, blocks: Bools) -> None:
        """Keep routes out of these blocks, whatever the scans say, and out of no others."""
        self.changed |= blocks != self.forbidden
        self.forbidden = blocks


@compiled
def clearance_of(nearness: int) -> float:
    """Turn a cell's nearness into the distance from its centre to the nearest echo, in metres."""
    return FULL_CLEARANCE_M - _UNIT_M * nearness


@compiled
def least_clearance_m(
    nearness: Ints, forbidden: Bools, x: float, y: float, to_x: float, to_y: float, enough_m: float
) -> float:
    """Find the least clearance along a line; exact only where it is below `enough_m`."""
    length_m = max(math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 1e-9)
    dx, dy = (to_x - x) / length_m, (to_y - y) / length_m
    least_m, gone_m, is_last = FULL_CLEARANCE_M, 0.0, False
    while least_m >= 2 * CELL_M and not is_last:
        row, column = int((y + dy * gone_m) / CELL_M), int((x + dx * gone_m) / CELL_M)
        is_allowed = not forbidden[row // _PER_BLOCK, column // _PER_BLOCK]
        here_m = clearance_of(nearness[row, column]) * is_allowed
        least_m, is_last = min(least_m, here_m), gone_m >= length_m
        gone_m = min(gone_m + max(here_m - min(enough_m, least_m), CELL_M), length_m)
    return least_m


@compiled
def _trace(
    x: float, y: float, angles_rad: Floats, ranges_m: Floats, reach_m: float
) -> tuple[Floats, Floats]:
    """Turn beams into echoes, and points along them that are free."""
    stride_m = 0.8 * BLOCK_M
    echoes_m = np.empty((len(ranges_m), 2))
    free_m = np.empty((9 + len(ranges_m) * math.ceil(reach_m / stride_m), 2))
    # Going to a place always settles it, even one that the scanner has its back to.
    for around in range(9):
        free_m[around, 0] = x + (around % 3 - 1) * BLOCK_M
        free_m[around, 1] = y + (around // 3 - 1) * BLOCK_M
    echoes, free = 0, 9
    for beam, range_m in enumerate(ranges_m):
        if not range_m > 0:
            continue
        dx, dy = math.cos(angles_rad[beam]), math.sin(angles_rad[beam])
        gone_m = min(range_m, reach_m) - 2 * CELL_M
        nearest_m = BLOCK_M if beam % 3 == 0 else max(BLOCK_M, gone_m - 1.0)  # neighbours overlap
        while gone_m > nearest_m:
            free_m[free, 0], free_m[free, 1] = x + gone_m * dx, y + gone_m * dy
            gone_m, free = gone_m - stride_m, free + 1
        if range_m <= reach_m:
            echoes_m[echoes, 0], echoes_m[echoes, 1] = x + range_m * dx, y + range_m * dy
            echoes += 1
    return echoes_m[:echoes], free_m[:free]


@compiled
def _stamp(nearness: Ints, tiles: Ints, changed: Bools, row: int, column: int) -> None:
    for down in range(2 * _REACH + 1):
        for across in range(2 * _REACH + 1):
            cell = np.uint64(row + down - _REACH), np.uint64(column + across - _REACH)
            nearness[cell] = max(nearness[cell], _STAMP[down, across])
    tiles[row // _PER_TILE, column // _PER_TILE] |= WALL
    for down in range((row - _REACH) // _PER_BLOCK, (row + _REACH) // _PER_BLOCK + 1):
        for across in range((column - _REACH) // _PER_BLOCK, (column + _REACH) // _PER_BLOCK + 1):
            changed[down, across] = True


@compiled
def _add_echoes(nearness: Ints, tiles: Ints, changed: Bools, echoes_m: Floats) -> None:
    low, high = _RIM * _PER_BLOCK, len(nearness) - _RIM * _PER_BLOCK
    last = len(echoes_m) - 1
    for echo in range(len(echoes_m)):
        x, y = echoes_m[echo, 0], echoes_m[echo, 1]
        before, after = max(echo - 1, 0), min(echo + 1, last)
        bend_m = abs(echoes_m[before, 0] + echoes_m[after, 0] - 2 * x)
        bend_m += abs(echoes_m[before, 1] + echoes_m[after, 1] - 2 * y)
        least_m = CELL_M * (1.5 if bend_m < 0.3 else 0.5)  # thin out a wall, but keep a door's edge
        row, column = int(y / CELL_M), int(x / CELL_M)
        is_inside = low <= row < high and low <= column < high
        if is_inside and clearance_of(nearness[row, column]) > least_m:
            _stamp(nearness, tiles, changed, row, column)


@compiled
def _add_free(seen: Bools, tiles: Ints, bounds: Ints, free_m: Floats) -> None:
    high = len(seen) - _RIM
    for point in range(len(free_m)):
        row, column = int(free_m[point, 1] / BLOCK_M), int(free_m[point, 0] / BLOCK_M)
        if _RIM <= row < high and _RIM <= column < high and not seen[row, column]:
            seen[row, column] = True
            for quarter in range(4):
                tiles[2 * row + quarter // 2, 2 * column + quarter % 2] |= SEEN
            bounds[0], bounds[1] = min(bounds[0], row), max(bounds[1], row)
            bounds[2], bounds[3] = min(bounds[2], column), max(bounds[3], column)


@compiled
def _is_seen_through(
    dx: float, dy: float, first_rad: float, step_rad: float, ranges_m: Floats
) -> bool:
    """Tell whether every beam near an echo's place goes well past it."""
    range_m = max(math.sqrt(dx * dx + dy * dy), CELL_M)
    turns = (math.atan2(dy, dx) - first_rad) / math.tau
    middle = (turns - math.floor(turns)) * math.tau / step_rad
    spread = 1.2 * CELL_M / range_m / step_rad
    is_all_round = step_rad * (len(ranges_m) + 0.5) > math.tau
    beam, last = math.floor(middle - spread), math.ceil(middle + spread)
    is_covered = is_all_round or (beam >= 0 and last < len(ranges_m))
    while is_covered and beam <= last and ranges_m[beam % len(ranges_m)] > range_m + 1.5 * CELL_M:
        beam += 1
    return beam > last


@compiled
def _drop_ghosts(
    nearness: Ints,
    tiles: Ints,
    changed: Bools,
    x: float,
    y: float,
    angles_rad: Floats,
    ranges_m: Floats,
    near_m: float,
) -> None:
    """Forget echoes of noise, of things that have moved, and of walls that drift has shifted."""
    step_rad = (angles_rad[-1] - angles_rad[0]) / (len(angles_rad) - 1)
    top, bottom = max(int((y - near_m) / TILE_M), 0), min(int((y + near_m) / TILE_M), len(tiles))
    left, right = max(int((x - near_m) / TILE_M), 0), min(int((x + near_m) / TILE_M), len(tiles))
    for tile_row in range(top, bottom):
        for tile in range(left, right):
            for cell in range(_PER_TILE**2 if tiles[tile_row, tile] & WALL else 0):
                row = tile_row * _PER_TILE + cell // _PER_TILE
                column = tile * _PER_TILE + cell % _PER_TILE
                if nearness[row, column] == _ECHO:
                    dx, dy = (column + 0.5) * CELL_M - x, (row + 0.5) * CELL_M - y
                    if _is_seen_through(dx, dy, angles_rad[0], step_rad, ranges_m):
                        _remove_echo(nearness, tiles, changed, row, column)


@compiled
def _remove_echo(nearness: Ints, tiles: Ints, changed: Bools, row: int, column: int) -> None:
    _stamp(nearness, tiles, changed, row, column)  # which marks the blocks as changed
    nearness[row, column] = 0
    tiles[row // _PER_TILE, column // _PER_TILE] &= SEEN
    for down in range(row - _REACH, row + _REACH + 1):
        for across in range(column - _REACH, column + _REACH + 1):
            if nearness[down, across] != _ECHO:
                nearness[down, across] = 0
    for down in range(row - 2 * _REACH, row + 2 * _REACH + 1):
        for across in range(column - 2 * _REACH, column + 2 * _REACH + 1):
            if nearness[down, across] == _ECHO:
                _stamp(nearness, tiles, changed, down, across)
