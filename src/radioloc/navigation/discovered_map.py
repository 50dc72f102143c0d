"""The map that the vehicle builds from its scans.

Obstacles are kept at 5 cm, as each cell's nearness to the closest echo, so that a narrow door
stays open. What has been seen is kept in blocks of half a metre, which is what planning uses.
Positions are metres from the map's corner.
"""

import math

import numpy as np

from radioloc.arrays import Bools, Floats, Ints
from radioloc.compiled import compiled

CELL_M = 0.05
BLOCK_M = 0.5
FULL_CLEARANCE_M = 0.6  # greater distances are not told apart

_ECHO = 240  # the nearness of a cell that holds an echo
_UNIT_M = FULL_CLEARANCE_M / _ECHO
_REACH = round(FULL_CLEARANCE_M / CELL_M)
_OFFSETS_M = np.arange(-_REACH, _REACH + 1) * CELL_M
_STAMP = np.rint(_ECHO - np.hypot(*np.meshgrid(_OFFSETS_M, _OFFSETS_M)) / _UNIT_M)
_STAMP = _STAMP.clip(0).astype(np.uint8)
_RIM = 4  # blocks at the map's edge that are out of bounds
_NEAR_M = 3.0  # within this, every echo is kept, and one that beams now pass through is dropped


class DiscoveredMap:
    """A square of fixed size, so memory is bounded; its untouched pages cost nothing."""

    def __init__(self, side_m: float) -> None:
        blocks = math.ceil(side_m / BLOCK_M)
        cells = blocks * round(BLOCK_M / CELL_M)
        self.nearness = np.zeros((cells, cells), np.uint8)
        self.seen = np.zeros((blocks, blocks), np.bool_)
        self.changed = np.zeros((blocks, blocks), np.bool_)  # since the roadmap last looked
        self.forbidden = np.ones((blocks, blocks), np.bool_)
        self.forbidden[_RIM:-_RIM, _RIM:-_RIM] = False
        self.changed |= self.forbidden
        self._bounds = np.array([blocks // 2] * 4)  # of the seen blocks: rows, then columns

    def window(self) -> tuple[slice, slice]:
        """Select the blocks that have been seen, with unseen ones all round."""
        low_row, high_row, low_column, high_column = self._bounds.tolist()
        return slice(low_row - 3, high_row + 4), slice(low_column - 3, high_column + 4)

    def contains(self, point_m: Floats) -> bool:
        """Tell whether a point is on the map, short of its rim."""
        return _is_inside(self.seen, point_m[0], point_m[1])

    def add_scan(
        self, origin_m: Floats, angles_rad: Floats, ranges_m: Floats, reach_m: float
    ) -> None:
        """Add beams in order of angle. An infinite range is free to `reach_m`; NaN says nothing."""
        x, y = origin_m
        _drop_ghosts(self.nearness, self.changed, x, y, angles_rad, ranges_m, reach_m)
        _add_beams(
            self.nearness,
            self.changed,
            self.seen,
            self._bounds,
            x,
            y,
            angles_rad,
            ranges_m,
            reach_m,
        )

    def add_known(self, echoes_m: Floats, free_m: Floats) -> None:
        """Add points on obstacles and points in free space, as from a prior map."""
        _add_known(self.nearness, self.changed, self.seen, self._bounds, echoes_m, free_m)

    def forbid(self, blocks: Bools) -> None:
        """Keep routes out of these blocks, whatever the scans say."""
        self.changed |= blocks & ~self.forbidden
        self.forbidden |= blocks

    def block_centres_m(self) -> tuple[Floats, Floats]:
        """Return x and y of every block, shaped to broadcast."""
        centres_m = (np.arange(len(self.seen)) + 0.5) * BLOCK_M
        return centres_m[None, :], centres_m[:, None]


@compiled
def cell_clearance_m(nearness: Ints, row: int, column: int) -> float:
    """Read the distance from a cell's centre to the nearest echo."""
    return FULL_CLEARANCE_M - _UNIT_M * nearness[row, column]


@compiled
def least_clearance_m(
    nearness: Ints, forbidden: Bools, x: float, y: float, to_x: float, to_y: float, enough_m: float
) -> float:
    """Find the least clearance along a line; exact only where it is below `enough_m`."""
    length_m = max(math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 1e-9)
    least_m, gone_m = FULL_CLEARANCE_M, 0.0
    while True:
        at_x, at_y = x + (to_x - x) * gone_m / length_m, y + (to_y - y) * gone_m / length_m
        if forbidden[int(at_y / BLOCK_M), int(at_x / BLOCK_M)]:
            return 0.0
        here_m = cell_clearance_m(nearness, int(at_y / CELL_M), int(at_x / CELL_M))
        least_m = min(least_m, here_m)
        if gone_m >= length_m or least_m < 2 * CELL_M:
            return least_m
        gone_m = min(gone_m + max(here_m - min(enough_m, least_m), CELL_M), length_m)


@compiled
def _is_inside(blocks: Bools, x: float, y: float) -> bool:
    low_m, high_m = _RIM * BLOCK_M, (len(blocks) - _RIM) * BLOCK_M
    return low_m <= x < high_m and low_m <= y < high_m


@compiled
def _mark_changed(changed: Bools, row: int, column: int) -> None:
    per_block = round(BLOCK_M / CELL_M)
    for block_row in range((row - _REACH) // per_block, (row + _REACH) // per_block + 1):
        for block in range((column - _REACH) // per_block, (column + _REACH) // per_block + 1):
            changed[block_row, block] = True


@compiled
def _stamp(nearness: Ints, row: int, column: int) -> None:
    for down in range(2 * _REACH + 1):
        line = nearness[row + down - _REACH, column - _REACH :]
        for across in range(2 * _REACH + 1):
            line[across] = max(line[across], _STAMP[down, across])


@compiled
def _add_echo(nearness: Ints, changed: Bools, x: float, y: float, spacing_m: float) -> None:
    row, column = int(y / CELL_M), int(x / CELL_M)
    if _is_inside(changed, x, y) and cell_clearance_m(nearness, row, column) > spacing_m:
        _stamp(nearness, row, column)
        _mark_changed(changed, row, column)


@compiled
def _see(seen: Bools, bounds: Ints, x: float, y: float) -> None:
    row, column = int(y / BLOCK_M), int(x / BLOCK_M)
    if _is_inside(seen, x, y) and not seen[row, column]:
        seen[row, column] = True
        bounds[0], bounds[1] = min(bounds[0], row), max(bounds[1], row)
        bounds[2], bounds[3] = min(bounds[2], column), max(bounds[3], column)


@compiled
def _add_beams(
    nearness: Ints,
    changed: Bools,
    seen: Bools,
    bounds: Ints,
    x: float,
    y: float,
    angles_rad: Floats,
    ranges_m: Floats,
    reach_m: float,
) -> None:
    # Going to a place always settles it, even one that the scanner has its back to.
    for down in range(-1, 2):
        for across in range(-1, 2):
            _see(seen, bounds, x + across * BLOCK_M, y + down * BLOCK_M)
    for beam, range_m in enumerate(ranges_m):
        if not range_m > 0:
            continue
        dx, dy = math.cos(angles_rad[beam]), math.sin(angles_rad[beam])
        gone_m = min(range_m, reach_m) - 2 * CELL_M
        while gone_m > BLOCK_M:
            _see(seen, bounds, x + gone_m * dx, y + gone_m * dy)
            gone_m -= 0.8 * BLOCK_M
        if range_m <= reach_m:
            spacing_m = CELL_M / 2 if range_m < _NEAR_M / 2 else 2.1 * CELL_M
            _add_echo(nearness, changed, x + range_m * dx, y + range_m * dy, spacing_m)


@compiled
def _add_known(
    nearness: Ints, changed: Bools, seen: Bools, bounds: Ints, echoes_m: Floats, free_m: Floats
) -> None:
    for x, y in echoes_m:
        _add_echo(nearness, changed, x, y, CELL_M / 2)
    for x, y in free_m:
        _see(seen, bounds, x, y)


@compiled
def _is_seen_through(dx: float, dy: float, angles_rad: Floats, ranges_m: Floats) -> bool:
    """Tell whether every beam near an echo's place goes well past it."""
    range_m = max(math.sqrt(dx * dx + dy * dy), CELL_M)
    bearing_rad = angles_rad[0] + (math.atan2(dy, dx) - angles_rad[0]) % math.tau
    spacing_rad = (angles_rad[-1] - angles_rad[0]) / (len(angles_rad) - 1)
    middle = (bearing_rad - angles_rad[0]) / spacing_rad
    spread = 1.2 * CELL_M / range_m / spacing_rad
    is_all_round = spacing_rad * (len(angles_rad) + 0.5) > math.tau
    for beam in range(math.floor(middle - spread), math.ceil(middle + spread) + 1):
        if not (is_all_round or 0 <= beam < len(ranges_m)):
            return False
        if not ranges_m[beam % len(ranges_m)] > range_m + 1.5 * CELL_M:
            return False
    return True


@compiled
def _drop_ghosts(
    nearness: Ints,
    changed: Bools,
    x: float,
    y: float,
    angles_rad: Floats,
    ranges_m: Floats,
    reach_m: float,
) -> None:
    """Forget echoes of noise, of things that have moved, and of walls that drift has shifted."""
    if len(angles_rad) < 2 or not angles_rad[-1] > angles_rad[0]:
        return
    low, high = 2 * _REACH, len(nearness) - 2 * _REACH
    near_m = min(_NEAR_M, 0.7 * reach_m)
    left, right = max(int((x - near_m) / CELL_M), low), min(int((x + near_m) / CELL_M), high)
    for row in range(max(int((y - near_m) / CELL_M), low), min(int((y + near_m) / CELL_M), high)):
        for across, value in enumerate(nearness[row, left:right]):
            if value == _ECHO:
                dx, dy = (left + across + 0.5) * CELL_M - x, (row + 0.5) * CELL_M - y
                if _is_seen_through(dx, dy, angles_rad, ranges_m):
                    _remove_echo(nearness, row, left + across)
                    _mark_changed(changed, row, left + across)


@compiled
def _remove_echo(nearness: Ints, row: int, column: int) -> None:
    nearness[row, column] = 0
    for down in range(row - _REACH, row + _REACH + 1):
        for across in range(column - _REACH, column + _REACH + 1):
            if nearness[down, across] != _ECHO:
                nearness[down, across] = 0
    for down in range(row - 2 * _REACH, row + 2 * _REACH + 1):
        for across in range(column - 2 * _REACH, column + 2 * _REACH + 1):
            if nearness[down, across] == _ECHO:
                _stamp(nearness, down, across)
