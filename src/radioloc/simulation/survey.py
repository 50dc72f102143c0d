"""A receiver that surveys open ground around one transmitter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.radio.fading import decibels, rician_gain
from radioloc.radio.path_loss import log_distance_loss_db
from radioloc.radio.shadowing import ShadowingField


@dataclass(frozen=True, kw_only=True)
class OutdoorChannelSettings(Settings):
    """The true channel, which no estimator is told."""

    level_at_1m_dbm: float = setting(-30.0, "mean level one metre from the source", unit="dBm")
    exponent: float = setting(2.7, "path-loss exponent", low=1, high=8)
    shadowing_db: float = setting(4.0, "spread of the shadowing", unit="dB", low=0, high=30)
    correlation_m: float = setting(15.0, "range of the shadowing's correlation", unit="m", low=0.01)
    rician_k: float = setting(2.0, "direct over scattered power; 0 is Rayleigh fading", low=0)


class OutdoorSource:
    """A transmitter heard through path loss, shadowing and fading."""

    def __init__(
        self, position_m: ArrayLike, channel: OutdoorChannelSettings, rng: np.random.Generator
    ) -> None:
        """The position is (x, y, z)."""
        self.position_m = np.asarray(position_m, dtype=float)
        self._channel = channel
        self._rng = rng
        self._shadowing = ShadowingField(rng, channel.shadowing_db, channel.correlation_m)

    def measure_dbm(self, points_m: Floats) -> Floats:
        """Draw one reading at each (x, y, z) row."""
        range_m = np.linalg.norm(points_m - self.position_m, axis=1)
        loss_db = log_distance_loss_db(range_m, self._channel.exponent)
        fade_db = decibels(rician_gain(self._rng, self._channel.rician_k, len(points_m)))
        shadow_db = self._shadowing.gain_db(points_m[:, :2])
        return self._channel.level_at_1m_dbm - loss_db + shadow_db + fade_db

    def survey(self, points_m: Floats, period_s: float = 0.2) -> Readings:
        """Log one reading at each point, in turn."""
        x, y, z = points_m.T
        time_s = period_s * np.arange(len(points_m))
        return Readings(rss=self.measure_dbm(points_m), time=time_s, x=x, y=y, z=z)


def lawnmower_path_m(side_m: float, lanes: int, count: int, height_m: float = 0.0) -> Floats:
    """Return evenly spaced (x, y, z) points that sweep the square from (0, 0) to (side, side)."""
    corners_x = side_m * ((np.arange(2 * lanes) + 1) // 2 % 2)
    corners_y = np.repeat(np.linspace(0, side_m, lanes), 2)
    legs_m = np.hypot(np.diff(corners_x), np.diff(corners_y))
    at_corners_m = np.concatenate([[0], np.cumsum(legs_m)])
    along_m = np.linspace(0, at_corners_m[-1], count)
    x, y = (np.interp(along_m, at_corners_m, corners) for corners in (corners_x, corners_y))
    return np.column_stack([x, y, np.full(count, height_m)])


def yagi_hunt(source: OutdoorSource, rng: np.random.Generator, spins: bool) -> Readings:
    """Walk 300 m from the origin with a Yagi, spinning it at five stops or sweeping it all along.

    Its pattern has side lobes, and reflections bend the signal's bearing from place to place.
    """
    count = 360
    along = np.repeat(np.arange(5) / 4, count // 5) if spins else np.linspace(0, 1, count)
    course_rad = rng.uniform(0, 2 * np.pi) + rng.choice([-1, 1]) * rng.uniform(0.5, 2) * along
    place_m = np.cumsum(300 * np.diff(along, prepend=0) * np.exp(1j * course_rad))
    turns_rad = 2 * np.pi * np.arange(count) / 36
    yaw_rad = turns_rad if spins else course_rad + 1.5 * np.sin(turns_rad / 2)
    points_m = np.column_stack([place_m.real, place_m.imag, np.full(count, 1.5)])
    bend_rad = np.radians(ShadowingField(rng, 8.0, 30.0).gain_db(points_m[:, :2]))
    off_rad = np.angle(source.position_m[:2] @ [1, 1j] - place_m) + bend_rad - yaw_rad
    # Elements a quarter of a wave apart, phased to add up forwards, above a floor of scatter.
    elements = np.arange(rng.integers(3, 7))
    field = np.exp(1.75j * np.outer(np.cos(off_rad) - 1, elements)).mean(axis=1)
    readings = source.survey(points_m, period_s=1.0)
    return readings.replace(rss=readings.rss + decibels(abs(field) ** 2 + 0.02), yaw=yaw_rad)
