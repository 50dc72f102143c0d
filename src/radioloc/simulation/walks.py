"""People who walk about a floor with devices that fixed receivers hear in bursts.

The defaults follow table 4.2 of Ciftler's thesis on positioning for the Internet of Things. It
gives no sniffer positions, zones, noise, burst rate or chance of detection, so those are ours.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Labels, Readings
from radioloc.radio.fading import decibels, rician_gain
from radioloc.radio.path_loss import log_distance_loss_db
from radioloc.radio.shadowing import ShadowingField

if TYPE_CHECKING:
    from radioloc.floorplan.plan import FloorPlan

FLOOR_M = 90.0, 40.0
SNIFFERS_M = {
    "s1": (8.0, 8.0),
    "s2": (12.0, 32.0),
    "s3": (33.0, 10.0),
    "s4": (45.0, 31.0),
    "s5": (58.0, 9.0),
    "s6": (78.0, 32.0),
    "s7": (82.0, 8.0),
}
ZONES_M = {
    name: [(x, y), (x + 22.5, y), (x + 22.5, y + 20), (x, y + 20)]
    for name, (x, y) in zip(
        "ABCDEFGH",
        [(22.5 * column, 20.0 * row) for row in (0, 1) for column in range(4)],
        strict=True,
    )
}
_BURST_FRAME_S = 0.02


@dataclass(frozen=True, eq=False)
class Walk:
    """A path through corners (count, 2), reached at the given times."""

    times_s: Floats
    corners_m: Floats

    def at(self, times_s: Floats) -> Floats:
        """Interpolate positions (count, 2)."""
        return np.column_stack(
            [np.interp(times_s, self.times_s, axis) for axis in self.corners_m.T]
        )


def random_walk(
    rng: np.random.Generator, duration_s: float, size_m: tuple[float, float] = FLOOR_M
) -> Walk:
    """Walk along each axis in turn, as in corridors, and pause at a third of the corners."""
    times_s, corners_m = [0.0], [rng.uniform(0.05, 0.95, 2) * size_m]
    speed_m_s, axis = rng.uniform(0.8, 1.4), rng.integers(2)
    while times_s[-1] < duration_s:
        corner_m, axis = corners_m[-1].copy(), 1 - axis
        corner_m[axis] = rng.uniform(0.05, 0.95) * size_m[axis]
        arrival_s = times_s[-1] + np.linalg.norm(corner_m - corners_m[-1]) / speed_m_s
        times_s += [arrival_s, arrival_s + rng.exponential(20) * (rng.random() < 1 / 3)]
        corners_m += [corner_m, corner_m]
    return Walk(np.array(times_s), np.array(corners_m))


@dataclass(frozen=True, kw_only=True)
class Building:
    """The receivers, and what the building does to signals."""

    receivers_m: Mapping[str, tuple[float, float]] = field(default_factory=SNIFFERS_M.copy)
    plan: "FloorPlan | None" = None
    wall_db: float = 4.0
    power_at_1m_dbm: float = -35.0
    exponent: float = 3.0
    threshold_dbm: float = -90.0
    shadowing_db: float = 3.0
    shadowing_m: float = 3.0
    k_factor: float = 4.0
    offsets_db: Mapping[str, float] = field(default_factory=dict)
    burst_gap_s: float = 3.0  # on average
    burst_frames: int = 3
    hearing: float = 0.6  # the chance that a receiver in range catches a burst

    def hear(
        self, rng: np.random.Generator, walks: Mapping[str, Walk], duration_s: float
    ) -> Readings:
        """Simulate the readings of every walker's device."""
        bursts = rng.poisson(duration_s / self.burst_gap_s, len(walks))
        walker = np.repeat(np.arange(len(walks)), bursts)
        times_s = rng.uniform(0, duration_s, len(walker))
        points_m = np.concatenate(
            [walk.at(times_s[walker == n]) for n, walk in enumerate(walks.values())]
        )
        parts = []
        for name in self.receivers_m:
            heard = np.flatnonzero(rng.random(len(walker)) < self.hearing)
            means_dbm = self.mean_level_dbm(rng, name, points_m[heard])
            frames = np.repeat(heard, self.burst_frames)
            fades_db = decibels(rician_gain(rng, self.k_factor, len(frames)))
            delays_s = np.tile(np.arange(self.burst_frames), len(heard)) * _BURST_FRAME_S
            part = Readings(
                rss=np.round(np.repeat(means_dbm, self.burst_frames) + fades_db),
                time=times_s[frames] + delays_s,
                emitter=Labels(walker[frames], tuple(walks)),
                receiver=name,
            )
            parts.append(part[part.rss >= self.threshold_dbm])
        return Readings.concatenate(parts).in_time_order()

    def mean_level_dbm(self, rng: np.random.Generator, receiver: str, points_m: Floats) -> Floats:
        """Draw one receiver's shadowing, and give its levels from these points before fading."""
        place_m = self.receivers_m[receiver]
        ranges_m = np.maximum(np.linalg.norm(points_m - place_m, axis=1), 1.0)
        levels_dbm = self.power_at_1m_dbm - log_distance_loss_db(ranges_m, self.exponent)
        levels_dbm += ShadowingField(rng, self.shadowing_db, self.shadowing_m).gain_db(points_m)
        if self.plan is not None:
            from radioloc.floorplan.rays import count_walls

            levels_dbm -= self.wall_db * count_walls(self.plan, place_m, points_m)
        return levels_dbm + self.offsets_db.get(receiver, 0.0)
