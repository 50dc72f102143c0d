"""The measurement model: what a transmitter at a particle's place predicts for one emitter."""

from dataclasses import replace

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.source.cells import Cells
from radioloc.estimation.source.footprint import footprint_log_likelihood
from radioloc.estimation.source.misfit import structure
from radioloc.estimation.source.noise import Noise, Regression, Terms
from radioloc.radio.antennas import sector_gain_db

_MAST_BEAM_WIDTH_RAD = np.radians(70.0)
_MAST_FRONT_TO_BACK_DB = 20.0
# Where the law fails, three things are believed less:
_MISFIT_DISTRUST = 0.3  # the evidence as a whole;
_MISFIT_ROUGHNESS = 0.7  # the detail from cell to cell, by this share of the shadowing's variance;
_MISFIT_BLUR = 0.12  # and a peak sharper than this many survey radii, which any hot spot mimics.


class Link:
    """One emitter's cells under one hypothesis about its antenna.

    Beside the position, a particle holds the link's own unknowns. The first says how much the
    noise floor flattens the law: the log of the cells' mean square range over that at which the
    flattening begins. A sector adds three: its azimuth against the bearing to where it was heard,
    the log of its width against a usual mast's, and the log of the share of that pattern which
    reflections leave.
    """

    def __init__(self, cells: Cells, noise: Noise, is_sector: bool) -> None:
        self.cells, self.noise, self.is_sector = cells, noise, is_sector
        structured = structure(noise.shadowing_db, noise.correlation_m, cells.extent_m)
        self.misfit = 1 - (1 - structured) * (1 - cells.unsteadiness)
        self._trust = 1 - _MISFIT_DISTRUST * self.misfit
        # A footprint's cells are dense enough for their detail to be real.
        roughness = _MISFIT_ROUGHNESS * self.misfit * (1 - 0.6 * cells.footprint)
        extra_db2 = noise.extra_variance_db2 + roughness * noise.shadowing_db**2
        self.regression = Regression(cells, replace(noise, extra_variance_db2=extra_db2))
        self.blur_m = (0.01 + _MISFIT_BLUR * self.misfit) * cells.extent_m

        self._share = (cells.weight / cells.weight.sum()).astype(np.float32)
        self._heard_m = np.average(cells.position_m, axis=0, weights=cells.count)
        # Measuring from the middle keeps float32 precise on a national grid.
        self._cell_m = (cells.position_m - self._heard_m).T.astype(np.float32)
        self._blur_m2 = (cells.size_m**2 + self.blur_m**2).astype(np.float32)

    def unknowns_prior(self) -> tuple[list[float], list[float]]:
        """Return the means and spreads of the link's unknowns."""
        # Phones leave a cell as soon as it is weak, so a footprint shows neither the noise floor
        # nor much of the pattern.
        flattening = float(np.interp(self.cells.footprint, [0, 1], [-2.5, -10.0]))
        share = float(np.interp(self.cells.footprint, [0, 1], np.log([0.7, 0.23])))
        if self.is_sector:
            return [flattening, 0.0, 0.0, share], [2.0, 0.9, 0.25, 0.4]
        return [flattening], [2.0]

    def far_range_m(self, source_m: Floats, unknowns: Floats) -> Floats:
        """Return the range beyond which the level sinks into the noise floor."""
        cell_spread_m2 = self._cell_m.var(axis=1).sum() + self.blur_m**2
        mean_range_m2 = ((source_m - self._heard_m) ** 2).sum(axis=1) + cell_spread_m2
        return np.sqrt(mean_range_m2 * np.exp(-unknowns[:, 0]))

    def beam(self, source_m: Floats, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a sector's azimuth from x and its width, in rad, and its depth in dB."""
        east_m, north_m = (self._heard_m[:2] - source_m[:, :2]).T
        share = np.exp(unknowns[:, 3])
        width_rad = _MAST_BEAM_WIDTH_RAD * np.exp(unknowns[:, 2]) / np.sqrt(share)
        azimuth_rad = np.arctan2(north_m, east_m) + unknowns[:, 1]
        return azimuth_rad, width_rad, _MAST_FRONT_TO_BACK_DB * share

    def terms(self, source_m: Floats, unknowns: Floats) -> Terms:
        """Predict the spreading and the antenna's gain at each cell."""
        return self._predict(source_m, unknowns)[0]

    def log_likelihood(self, source_m: Floats, unknowns: Floats) -> Floats:
        """Weigh particles by the levels and, for a footprint, by the places."""
        terms, ground_m2, off_axis_rad = self._predict(source_m, unknowns)
        log_likelihood = self._trust * self.regression.solve(terms)[0]
        if self.cells.footprint > 0:
            range_m2 = ground_m2 + np.float32((0.2 * self.cells.extent_m) ** 2)
            forwardness = None if off_axis_rad is None else np.cos(off_axis_rad)
            places = footprint_log_likelihood(range_m2, forwardness, self._share)
            log_likelihood += self.cells.footprint * places
        return log_likelihood

    def _predict(self, source_m: Floats, unknowns: Floats) -> tuple[Terms, Floats, Floats | None]:
        source = (source_m - self._heard_m).astype(np.float32)
        east_m, north_m, up_m = (self._cell_m[axis] - source[:, axis, None] for axis in range(3))
        ground_m2 = east_m * east_m + north_m * north_m
        range_m2 = ground_m2 + up_m * up_m + self._blur_m2
        far_m2 = (self.far_range_m(source_m, unknowns) ** 2).astype(np.float32)[:, None]
        spreading_db = np.float32(5) * np.log10(1 / range_m2 + 1 / far_m2)
        if not self.is_sector:
            return Terms(spreading_db, None), ground_m2, None
        beam = np.array(self.beam(source_m, unknowns), dtype=np.float32)[:, :, None]
        azimuth_rad, width_rad, depth_db = beam
        off_axis_rad = np.arctan2(north_m, east_m) - azimuth_rad
        gain_db = sector_gain_db(off_axis_rad, width_rad, depth_db) + depth_db / 2
        # Under the mast, and in a cell that spans many bearings, the pattern blurs to its middle.
        return Terms(spreading_db, gain_db * (ground_m2 / range_m2)), ground_m2, off_axis_rad
