"""The papers' methods, each from one cell's readings to an estimate.

The papers give no uncertainty. `radius95_m` here is the scatter of whatever a method averages:
it says how steady the method is, and takes no account of its bias.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.core.positions import in_metres
from radioloc.core.readings import Readings
from radioloc.estimation.community.settings import CommunitySettings
from radioloc.estimation.community.tower_filter import TowerFilter
from radioloc.estimation.community.users import User, find_users
from radioloc.estimation.community.voting import vote
from radioloc.estimation.estimate import Estimate
from radioloc.radio.path_loss import free_space_loss_db

_AREA_M = 1000.0
_BEST_SHARE = 0.05
_DEFAULTS = CommunitySettings()


def sector_filter(
    readings: Readings,
    settings: CommunitySettings = _DEFAULTS,
    seed: int = 0,
    area_m: Floats | None = None,
) -> Estimate:
    """Run the particle filter with the three-step sector antenna.

    `area_m` holds the lowest and highest corner of where the tower may be. It is otherwise the
    papers' square kilometre, centred on the users and widened to hold them all.
    """
    return _filtered(_Cell.of(readings, settings, seed, area_m), settings, has_sector=True)


def isotropic_filter(
    readings: Readings,
    settings: CommunitySettings = _DEFAULTS,
    seed: int = 0,
    area_m: Floats | None = None,
) -> Estimate:
    """Run the particle filter with an isotropic antenna."""
    return _filtered(_Cell.of(readings, settings, seed, area_m), settings, has_sector=False)


def grid_voting(
    readings: Readings,
    settings: CommunitySettings = _DEFAULTS,
    seed: int = 0,
    area_m: Floats | None = None,
) -> Estimate:
    """Average the grid points that the most readings could have come from."""
    cell = _Cell.of(readings, settings, seed, area_m)
    result = vote(cell.users, cell.area_m, cell.full_at_1m_dbm, cell.rng)
    return cell.estimate(result.position_m, result.winners_m)


def top_k_centroid(
    readings: Readings, settings: CommunitySettings = _DEFAULTS, seed: int = 0
) -> Estimate:
    """Average the places of the K strongest readings, weighted by their power."""
    placed, frame = _in_metres(readings)
    top = placed[np.argsort(-placed.rss, kind="stable")[: settings.top_k]]
    places_m = np.column_stack([top.x, top.y])
    position_m = np.average(places_m, axis=0, weights=10 ** ((top.rss - top.rss[0]) / 10))
    return _estimate(placed, frame, position_m, places_m)


METHODS: dict[str, Callable[[Readings, CommunitySettings, int], Estimate]] = {
    "sector-filter": sector_filter,
    "isotropic-filter": isotropic_filter,
    "grid-voting": grid_voting,
    "top-k-centroid": top_k_centroid,
}


def least_straying(points_m: Floats) -> Floats:
    """Keep the 5 % of points that are least like outliers (the report's algorithm 5).

    The report names a MATLAB script for the score. Ours is the mean distance to the nearest 5 %.
    """
    count = int(np.ceil(_BEST_SHARE * len(points_m)))
    neighbours = np.arange(1, min(max(count, 3) + 1, len(points_m)) + 1)
    scores_m = KDTree(points_m).query(points_m, neighbours)[0].mean(axis=1)
    return points_m[np.argsort(scores_m, kind="stable")[:count]]


@dataclass(frozen=True)
class _Cell:
    readings: Readings
    frame: LocalFrame | None
    users: list[User]
    area_m: Floats
    full_at_1m_dbm: float
    rng: np.random.Generator

    @classmethod
    def of(
        cls, readings: Readings, settings: CommunitySettings, seed: int, area_m: Floats | None
    ) -> "_Cell":
        placed, frame = _in_metres(readings)
        rng = np.random.default_rng(seed)
        users = find_users(placed, rng)
        if area_m is None:
            homes_m = np.array([user.position_m for user in users])
            half_m = np.maximum(np.ptp(homes_m, axis=0), _AREA_M) / 2
            area_m = (homes_m.min(axis=0) + homes_m.max(axis=0)) / 2 + np.array([-half_m, half_m])
        logged_hz = placed.frequency[placed.frequency > 0]
        frequency_hz = np.median(logged_hz) if len(logged_hz) else settings.tower_frequency_hz
        at_1m_dbm = settings.tower_power_dbm - free_space_loss_db(1.0, float(frequency_hz))
        return cls(placed, frame, users, area_m, float(at_1m_dbm), rng)

    def estimate(self, position_m: Floats, scatter_m: Floats, **details: Any) -> Estimate:
        warnings = []
        if len(self.users) < 3:
            warnings.append("heard at fewer than three places, which cannot fix a position")
        if sum(len(user.rss_dbm) for user in self.users) < len(self.readings) / 2:
            warnings.append("this method is for phones that stay put, and used under half the log")
        estimate = _estimate(self.readings, self.frame, position_m, scatter_m)
        return replace(estimate, warnings=tuple(warnings), details=estimate.details | details)


def _filtered(cell: _Cell, settings: CommunitySettings, has_sector: bool) -> Estimate:
    exponents = vote(cell.users, cell.area_m, cell.full_at_1m_dbm, cell.rng).exponents
    tower_filter = TowerFilter(
        cell.users, exponents, cell.area_m, cell.full_at_1m_dbm, has_sector, settings
    )
    runs = [tower_filter.run(cell.rng) for _ in range(settings.filter_runs)]
    positions_m = np.array([position_m for position_m, _ in runs])
    averaged_m = least_straying(positions_m) if settings.filter_average == "best" else positions_m
    compass_deg = (90 - np.angle(sum(phasor for _, phasor in runs), deg=True)) % 360
    details = {"azimuth_deg": round(float(compass_deg), 1)} if has_sector else {}
    return cell.estimate(averaged_m.mean(axis=0), positions_m, **details)


def _in_metres(readings: Readings) -> tuple[Readings, LocalFrame | None]:
    readings, frame = in_metres(readings)
    is_usable = np.isfinite(readings.rss + readings.x + readings.y)
    if not is_usable.any():
        raise InputError("no reading has a position")
    return readings[is_usable], frame


def _estimate(
    readings: Readings, frame: LocalFrame | None, position_m: Floats, scatter_m: Floats
) -> Estimate:
    misses_m = scatter_m - position_m
    name = readings.name[-1:].tolist()[0]
    return Estimate(
        emitter=readings.emitter[:1].tolist()[0],
        position_m=position_m,
        covariance_m2=misses_m.T @ misses_m / len(misses_m),
        radius95_m=float(np.quantile(np.hypot(*misses_m.T), 0.95)),
        readings=len(readings),
        frame=frame,
        samples_m=scatter_m[:: len(scatter_m) // 2001 + 1],
        details={"name": name} if name else {},
    )
