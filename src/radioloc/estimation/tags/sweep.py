"""Where a device is, from the levels of an access point's sectors.

Side lobes give the likelihood many narrow peaks in bearing. Every bearing is scanned first, and
the particles start where the scan allows, so that none of the peaks can trap them.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d

from radioloc.core.arrays import Floats, Ints
from radioloc.estimation.particles import normalised, systematic_resample
from radioloc.estimation.tags.levels import LevelLikelihood
from radioloc.estimation.tags.measurements import Observation
from radioloc.radio.setups.sweep import SweepSetup

_SCAN_TRUST = 0.5  # the scan only guides, so it is taken at half strength
_LEAST_LOG_ODDS = -12.0
_RINGS, _SPOKES = 24, 7200
_NEAREST_M = 0.02


class SweepModel:
    """States are x and y. The prior is the guide, which the likelihood divides out again."""

    def __init__(self, observation: Observation[SweepSetup]) -> None:
        self._setup = observation.setup
        self._likelihood = LevelLikelihood(observation)
        strongest = np.flatnonzero(observation.is_heard)[observation.mean_dbm.argmax()]
        antenna = int(strongest) // len(self._setup.beams.sectors)
        self._cells = _polar_cells(self._setup, antenna)
        scan = _SCAN_TRUST * maximum_filter1d(scan_bearings(observation)[antenna], 3)
        self._log_odds = np.maximum(scan - scan.max(), _LEAST_LOG_ODDS)

    def draw_prior(self, rng: np.random.Generator, count: int) -> Floats:
        cells = self._cells
        odds = np.exp(self._log_odds)[cells.scan_index] * cells.touches_area
        points_m = cells.draw_within(systematic_resample(rng, odds, 2 * count), rng)
        points_m = points_m[self._setup.area.contains(points_m)]
        if len(points_m) < 2:  # a sliver of an area, far from the array
            return self._setup.area.draw(rng, count)
        return points_m[np.linspace(0, len(points_m) - 1, count).astype(int)]

    def log_prior(self, states: Floats) -> Floats:
        return np.where(self._setup.area.contains(states), self._log_guide(states), -np.inf)

    def log_likelihood(self, states: Floats) -> Floats:
        return self._likelihood(states) - self._log_guide(states)

    def _log_guide(self, points_m: Floats) -> Floats:
        cell, log_range = self._cells.find(points_m)
        return self._log_odds[self._cells.scan_index[cell]] - 2 * log_range


class _PolarCells:
    """Cells about one array, even in azimuth and in the logarithm of range, as its peaks are."""

    def __init__(self, setup: SweepSetup, antenna: int) -> None:
        area, scan_rad = setup.area, setup.beams.scan_rad
        self._origin_m = origin_m = setup.antennas.position_m[antenna, :2]
        gap_m = np.hypot(*(np.clip(origin_m, area.low_m, area.high_m) - origin_m))
        self._log_nearest = np.log(max(gap_m, min(_NEAREST_M, area.diagonal_m / 100)))
        self._ring_step = (np.log(gap_m + area.diagonal_m) - self._log_nearest) / _RINGS
        ring, spoke = np.divmod(np.arange(_RINGS * _SPOKES), _SPOKES)
        bearings_rad = setup.bearings_rad(self._points_m(ring + 0.5, spoke + 0.5), antenna)
        steps = (bearings_rad - scan_rad[0]) / (scan_rad[1] - scan_rad[0])
        self.scan_index = np.rint(steps).astype(np.int16)
        ends_m = (self._points_m(ring + share, spoke + 0.5) for share in (0, 0.5, 1))
        self.touches_area = np.any([area.contains(end_m) for end_m in ends_m], axis=0)

    def draw_within(self, cells: Ints, rng: np.random.Generator) -> Floats:
        """Draw a point in each of these cells."""
        return self._points_m(*(np.divmod(cells, _SPOKES) + rng.random((2, len(cells)))))

    def find(self, points_m: Floats) -> tuple[Ints, Floats]:
        """Return each point's cell, and the logarithm of its range."""
        east_m, north_m = (points_m - self._origin_m).T
        log_range = np.maximum(np.log(np.hypot(east_m, north_m) + 1e-12), self._log_nearest)
        ring = np.minimum((log_range - self._log_nearest) // self._ring_step, _RINGS - 1)
        spoke = np.arctan2(north_m, east_m) // (2 * np.pi / _SPOKES) % _SPOKES
        return (ring * _SPOKES + spoke).astype(int), log_range

    def _points_m(self, ring: Floats, spoke: Floats) -> Floats:
        offsets_m = np.exp(
            self._log_nearest + self._ring_step * ring + 2j * np.pi * spoke / _SPOKES
        )
        return self._origin_m + np.column_stack([offsets_m.real, offsets_m.imag])


_polar_cells = lru_cache(maxsize=16)(_PolarCells)


def scan_bearings(observation: Observation[SweepSetup]) -> Floats:
    """Score each access point's `scan_rad` by the shape of its heard sectors, at any level."""
    setup = observation.setup
    levels_dbm = np.full(len(observation.counts), np.nan)
    levels_dbm[observation.is_heard] = observation.mean_dbm
    scans = np.zeros((len(setup.antennas), len(setup.beams.scan_rad)))
    for scan, sector_dbm in zip(scans, levels_dbm.reshape(len(scans), -1), strict=True):
        heard = np.flatnonzero(np.isfinite(sector_dbm))
        if len(heard) > 1:
            squares = _squared_misses(setup, sector_dbm[heard], setup.beams.scan_gain_db[:, heard])
            scan[:] = np.where(
                setup.beams.is_known, -(len(heard) - 1) / 2 * np.log1p(squares), -np.inf
            )
    return scans


def _squared_misses(setup: SweepSetup, levels_dbm: Floats, gains_db: Floats) -> Floats:
    """Fit the level, and the pattern's depth as far as it is doubted, at each row of gains."""
    weights = 1 / (setup.noise_db**2 + setup.lasting_variance_db2(levels_dbm))
    gains_db = gains_db - (gains_db @ weights / weights.sum())[:, None]
    miss_db = levels_dbm - levels_dbm @ weights / weights.sum() - gains_db
    slope_variance = setup.radio.slope_spread**2
    explained = (
        slope_variance
        * ((miss_db * gains_db) @ weights) ** 2
        / (1 + slope_variance * gains_db**2 @ weights)
    )
    return miss_db**2 @ weights - explained


def bearings_deg(observation: Observation[SweepSetup]) -> dict[str, float]:
    """Return the device's bearing from each array that heard three or more sectors.

    It is anticlockwise from the way the array faces, and owes nothing to the level or the area.
    """
    setup, scan_rad = observation.setup, observation.setup.beams.scan_rad
    heard = observation.is_heard.reshape(len(setup.antennas), -1).sum(axis=1)
    bearings = {}
    for name, scan, count in zip(
        setup.antennas.names, scan_bearings(observation), heard, strict=True
    ):
        if count >= 3:
            mean = normalised(scan) @ np.exp(1j * scan_rad)
            bearings[name] = round(float(np.angle(mean, deg=True)), 3)
    return bearings
