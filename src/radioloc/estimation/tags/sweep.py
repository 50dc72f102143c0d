"""Where a device is, from the levels of an access point's sectors.

Side lobes give the likelihood many narrow peaks in bearing. Every bearing is scanned first, and
the particles start where the scan allows, so that none of the peaks can trap them.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from radioloc.arrays import Floats
from radioloc.estimation.particles import normalised
from radioloc.estimation.tags.levels import LevelLikelihood
from radioloc.estimation.tags.prior import PlacePrior
from radioloc.estimation.tags.sighting import Sighting
from radioloc.radio.setups.sweep import SweepSetup

_SCAN_TRUST = 0.5  # the scan only guides, so it is taken at half strength
_LEAST_LOG_ODDS = -14.0


class SweepModel(PlacePrior):
    """States are x and y. The scan is in the prior and divided out of the likelihood."""

    def __init__(self, sighting: Sighting[SweepSetup]) -> None:
        super().__init__(sighting.setup.area, unknowns=0)
        self._setup = sighting.setup
        self.likelihood = LevelLikelihood(sighting)
        scans = _SCAN_TRUST * maximum_filter1d(scan_bearings(sighting), 3, axis=1)
        self._guides = np.maximum(scans - scans.max(axis=1, keepdims=True), _LEAST_LOG_ODDS)

    def log_preference(self, points_m: Floats) -> Floats:
        scan_rad = self._setup.beams.scan_rad
        steps = (self._setup.bearings_rad(points_m) - scan_rad[0]) / (scan_rad[1] - scan_rad[0])
        return self._guides[np.arange(len(self._guides)), np.rint(steps).astype(int)].sum(axis=1)

    def log_likelihood(self, states: Floats) -> Floats:
        return self.likelihood(self._setup.predict(states)) - self.log_preference(states)


def scan_bearings(sighting: Sighting[SweepSetup]) -> Floats:
    """Score each access point's `scan_rad` by the shape of its heard sectors, at any level."""
    setup = sighting.setup
    levels_dbm = np.full(len(sighting.counts), np.nan)
    levels_dbm[sighting.is_heard] = sighting.mean_dbm
    scans = np.zeros((len(setup.antennas), len(setup.beams.scan_rad)))
    stated_db2 = setup.radio.noise_db**2 + setup.radio.shadowing_db**2
    for scan, sector_dbm in zip(scans, levels_dbm.reshape(len(scans), -1), strict=True):
        heard = np.flatnonzero(np.isfinite(sector_dbm))
        if len(heard) > 1:
            miss_db2 = (sector_dbm[heard] - setup.beams.scan_gain_db[:, heard]).var(axis=1)
            scan[:] = -(len(heard) - 1) / 2 * np.log(miss_db2 + stated_db2 / len(heard))
    return scans


def bearings_deg(sighting: Sighting[SweepSetup]) -> dict[str, float]:
    """Return the device's bearing from each array that heard three or more sectors.

    It is anticlockwise from the way the array faces, and owes nothing to the level or the area.
    """
    setup, scan_rad = sighting.setup, sighting.setup.beams.scan_rad
    heard = sighting.is_heard.reshape(len(setup.antennas), -1).sum(axis=1)
    bearings = {}
    for name, scan, count in zip(setup.antennas.names, scan_bearings(sighting), heard, strict=True):
        if count >= 3:
            mean = normalised(scan) @ np.exp(1j * scan_rad)
            bearings[name] = round(float(np.angle(mean, deg=True)), 3)
    return bearings
