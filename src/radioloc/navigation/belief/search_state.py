"""All that a searching vehicle knows: its track, the map so far, and a belief over the source."""

import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.core.settings import Settings, setting
from radioloc.floorplan.plan import FREE, OCCUPIED, FloorPlan, rotation
from radioloc.navigation.belief.grid_filter import Belief
from radioloc.navigation.mapping.occupancy import BLOCK_M, CELL_M, DiscoveredMap
from radioloc.navigation.mapping.roadmap import Roadmap

_INDEPENDENT_FADES_M = 0.06  # about half a wavelength
_ONE_FADE_DB2 = 25.0
_FAR_M = 25.0  # from a source this far, the level changes slowly enough for longer averages
_BLOCKED_FOR_M = 20.0
_REMEMBERED = 2000  # averaged readings


@dataclass(frozen=True, kw_only=True)
class PilotSettings(Settings):
    """What the pilot assumes of its vehicle and radio."""

    route_clearance_m: float = setting(
        0.245, "least distance from a route to an obstacle", unit="m", low=0.1, high=0.55
    )
    search_radius_m: float = setting(
        150.0, "how far from its start the search may go", unit="m", low=20, high=400
    )
    rss_at_1m_dbm: float = setting(
        5.0, "a rough guess of the reading 1 m from the source", unit="dBm", low=-150, high=100
    )
    weakest_rss_dbm: float = setting(
        -130.0, "the least that the receiver ever reads", unit="dBm", low=-300, high=100
    )


class SearchState:
    """Built from the first pose, in a frame of its own whose axes follow the first walls seen.

    Methods take odometry's frame. Attributes are in the map's.
    """

    def __init__(self, settings: PilotSettings, start_m: Floats, yaw_rad: float) -> None:
        self.settings = settings
        side_m = 2 * settings.search_radius_m
        self._origin_m, self._yaw_rad, self._axes = start_m, yaw_rad, rotation(yaw_rad)
        self.belief = Belief(side_m, settings.rss_at_1m_dbm, settings.weakest_rss_dbm)
        self.forget_map()
        self.start_m = np.full(2, settings.search_radius_m)
        self.visits = np.zeros(self.map.seen.shape, np.uint16)
        self.position_m: Floats = self.start_m
        self.heading = np.zeros(2)
        self.flown_m = 0.0
        self.retraced_m = 0.0  # flown since the last new place
        self.levels: deque[tuple[float, float, float]] = deque(maxlen=_REMEMBERED)  # x, y, dBm
        self.recent_rss_dbm: deque[float] = deque(maxlen=_REMEMBERED)  # until a policy takes them
        self._counted_m = self.position_m
        self._next_average_at_m = 0.0
        self._pending = np.zeros(4)  # sums of 1, x, y and power
        self._first_pending_m = self.position_m

    def forget_map(self) -> None:
        """Start the map afresh."""
        self.map = DiscoveredMap(2 * self.settings.search_radius_m)
        self.roadmap = Roadmap(self.map, self.settings.route_clearance_m)
        self._fenced = self.map.forbidden.copy()
        self._blocked: dict[tuple[int, int], float] = {}  # until the vehicle has flown how far
        self._times_blocked: Counter[tuple[int, int]] = Counter()

    def set_fence(self, low_m: Floats, high_m: Floats) -> None:
        """Forbid every block that is not wholly within a box."""
        centres_m = (np.arange(len(self._fenced)) + 0.5) * BLOCK_M - self.settings.search_radius_m
        margin_m = BLOCK_M / math.sqrt(2)
        for axis, start, low, high in zip(self._axes, self._origin_m, low_m, high_m, strict=True):
            along_m = start + axis[0] * centres_m + axis[1] * centres_m[:, None]
            self._fenced |= (along_m < low + margin_m) | (along_m > high - margin_m)
        self._forbid()

    def block(self, point_m: Floats) -> None:
        """Forbid the blocks round a point for a while, and for twice as long each further time."""
        corner = self.to_map(point_m) / BLOCK_M - 0.5
        if not self.map.contains(corner * BLOCK_M):
            return
        own = tuple(int(value / BLOCK_M) for value in self.position_m[::-1])
        for down, across in np.ndindex(2, 2):
            block = int(corner[1]) + down, int(corner[0]) + across
            if block != own:
                self._blocked[block] = (
                    self.flown_m + _BLOCKED_FOR_M * 2 ** self._times_blocked[block]
                )
                self._times_blocked[block] = min(self._times_blocked[block] + 1, 10)
        self._forbid()

    def _forbid(self) -> None:
        self._blocked = {block: end for block, end in self._blocked.items() if end > self.flown_m}
        forbidden = self._fenced.copy()
        for block in self._blocked:
            forbidden[block] = True
        self.map.set_forbidden(forbidden)

    def to_map(self, points_m: ArrayLike) -> Floats:
        """Take points (..., 2) from odometry's frame to the map's."""
        return (np.asarray(points_m) - self._origin_m) @ self._axes + self.settings.search_radius_m

    def to_odometry(self, points_m: Floats) -> Floats:
        """Undo `to_map`."""
        return (points_m - self.settings.search_radius_m) @ self._axes.T + self._origin_m

    def move_to(self, position_m: Floats) -> None:
        """Note where the vehicle is."""
        self.position_m = self.to_map(position_m)
        step_m = self.position_m - self._counted_m
        length_m = math.hypot(*step_m)
        if length_m > 2 * CELL_M:  # less is a hovering vehicle's jitter
            self.heading, self._counted_m = step_m / length_m, self.position_m
            self.flown_m += length_m
            if self._blocked and min(self._blocked.values()) <= self.flown_m:
                self._forbid()

    def add_scan(
        self, origin_m: Floats, angles_rad: Floats, ranges_m: Floats, reach_m: float
    ) -> None:
        """Add evenly spaced beams, in rising order of angle."""
        origin_m = self.to_map(origin_m)
        if self.map.contains(origin_m):
            self.map.add_scan(origin_m, angles_rad - self._yaw_rad, ranges_m, reach_m)

    def add_prior_map(self, plan: FloorPlan) -> None:
        """Add a floor's free space and the faces of its walls; its unknown space stays unknown."""
        is_free, is_occupied = plan.cells == FREE, plan.cells == OCCUPIED
        along = np.linspace(0, 1, math.ceil(plan.resolution_m / CELL_M) + 1)[:, None]
        faces = []
        for axis, border in enumerate(np.eye(2)):
            is_face = (is_free & np.roll(is_occupied, 1, axis)) | (
                is_occupied & np.roll(is_free, 1, axis)
            )
            is_face[(slice(None),) * axis + (0,)] = False
            faces.append((np.argwhere(is_face)[:, None, ::-1] + along * border).reshape(-1, 2))
        stride = max(1, int(0.25 / plan.resolution_m))
        within = np.arange(0.5, splits := math.ceil(plan.resolution_m / 0.25)) / splits
        offsets = np.stack(np.meshgrid(within, within), axis=-1).reshape(-1, 2)
        free = np.argwhere(is_free[::stride, ::stride])[:, None, ::-1] * stride + offsets
        self.map.add_known(
            self.to_map(plan.to_world(np.concatenate(faces))),
            self.to_map(plan.to_world(free.reshape(-1, 2))),
        )

    def add_readings(self, rss_dbm: Floats, positions_m: Floats) -> bool:
        """Average readings over each metre or two; tell whether the belief has changed."""
        self.recent_rss_dbm.extend(rss_dbm.tolist())
        places_m = self.to_map(positions_m)
        if not self._pending[0]:
            self._first_pending_m = places_m[0]
        self._pending += (len(rss_dbm), *places_m.sum(axis=0), (10 ** (rss_dbm / 10)).sum())
        if self.flown_m < self._next_average_at_m:
            return False
        count, x, y, power = self._pending.tolist()
        self._pending[:] = 0
        place_m = np.array([x, y]) / count
        if not self.map.contains(place_m):
            return False
        fades = min(
            count, 1 + math.dist(places_m[-1], self._first_pending_m) / _INDEPENDENT_FADES_M
        )
        level_dbm = 10 * math.log10(power / count) + 2.4 / fades  # a fade's logarithm averages low
        moved_m = math.dist(place_m, self.levels[-1][:2]) if self.levels else 0.0
        is_new = self._visit(place_m, moved_m)
        range_m = self.belief.update(
            self.map, place_m, level_dbm, _ONE_FADE_DB2 / fades, moved_m, is_new
        )
        self.levels.append((place_m[0], place_m[1], level_dbm))
        self._next_average_at_m = self.flown_m + (0.8 if range_m < _FAR_M else 1.6)
        return True

    def _visit(self, place_m: Floats, moved_m: float) -> bool:
        """Count a visit one reading late, so that the track just behind is not yet old ground."""
        column, row = int(place_m[0] / BLOCK_M), int(place_m[1] / BLOCK_M)
        is_new = not self.visits[row, column]
        self.retraced_m = 0.0 if is_new else self.retraced_m + moved_m
        if self.levels:
            column, row = (int(value / BLOCK_M) for value in self.levels[-1][:2])
            self.visits[row - 2 : row + 3, column - 2 : column + 3] += 1
        return is_new


def wall_direction_rad(angles_rad: Floats, ranges_m: Floats) -> float:
    """Estimate the direction of a building's walls from one scan, to within a right angle."""
    ranges = np.where(np.isfinite(ranges_m) & (ranges_m > 0), ranges_m, np.nan)
    echoes = ranges * np.exp(1j * angles_rad)
    apart = max(1, len(echoes) // 60)
    pieces = echoes[apart:] - echoes[:-apart]
    pieces = pieces[np.abs(pieces) < 2.0]
    lengths, turns = np.abs(pieces), np.exp(4j * np.angle(pieces))
    mean = (lengths * turns).sum()
    is_aligned = np.abs(np.angle(turns * mean.conjugate())) < 0.6  # not the jumps between walls
    return float(np.angle((lengths * turns)[is_aligned].sum()) / 4)
