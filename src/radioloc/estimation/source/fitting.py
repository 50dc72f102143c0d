"""From one emitter's cells to its evidence: find the source roughly, then fit the noise."""

from dataclasses import dataclass, replace

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.particles import log_sum_exp
from radioloc.estimation.source.blend import Evidence, log_mean_exp
from radioloc.estimation.source.explanations import Link
from radioloc.estimation.source.footprint import footprint_log_likelihood
from radioloc.estimation.source.grid import Grid
from radioloc.estimation.source.outline import Outline
from radioloc.estimation.source.regression import Noise, Regression
from radioloc.estimation.source.silence import Silence

_LIKELY_PLACES = 10
_PLACES_AT_ONCE = 256  # whose terms fit in the processor's cache


@dataclass(frozen=True)
class Fit:
    """A link with its noise."""

    link: Link
    regression: Regression
    log_chances: Floats  # of each explanation beforehand, as a column
    log_evidence: float
    likely_m: Floats

    @classmethod
    def of(cls, link: Link, log_chances: Floats, usual: Noise, least_reach_m: float) -> "Fit":
        """Fit the noise, as seen from the likeliest places. Glitches are levelled first."""
        outline = Outline.of([link.cells], least_reach_m)
        regression = Regression(link.cells, usual)
        grid, log_prior = _likeliest(link, regression, log_chances, outline)
        terms = link.terms(grid.xy_m)
        glitches_db = regression.glitches_db(link.residuals_db(regression, terms, has_lobes=True))
        if glitches_db.any():
            cells = replace(link.cells, level_db=link.cells.level_db - glitches_db)
            link = replace(link, cells=cells)
            regression = Regression(cells, usual, glitches_db**2 / 4)
            terms = link.terms(grid.xy_m)

        def log_evidence(regression: Regression) -> float:
            log_likelihoods = link.scores(regression, terms).log_likelihoods
            return log_sum_exp(log_likelihoods + log_chances + log_prior)

        regression = regression.refitted(usual, log_evidence)
        return cls(link, regression, log_chances, log_evidence(regression), grid.xy_m)

    @property
    def clarity(self) -> float:
        """How far the law stands above the noise. See blend.Witness."""
        noise = self.regression.noise
        noise_db = np.hypot(noise.shadowing_db, 0.6 * noise.fading_db)
        ratio = (self.link.cells.level_db.std() + 0.1) / noise_db
        return float(np.clip(np.log(ratio) - 0.6, -1, 1))

    def evidence(self, places_m: Floats, silence: Silence | None) -> Evidence:
        """Score places for the source."""
        blocks = np.array_split(places_m, len(places_m) // _PLACES_AT_ONCE + 1)
        return joined([self._evidence(block, silence) for block in blocks])

    def _evidence(self, places_m: Floats, silence: Silence | None) -> Evidence:
        cells, terms = self.link.cells, self.link.terms(places_m)
        log_likelihoods, exponent = self.link.scores(self.regression, terms)
        power = 10 ** ((cells.level_db - cells.level_db.max()) / 10)
        strong = (power / power.sum()).astype(np.float32)
        power_db = cells.level_db @ strong - 2 * (terms.spreading_db @ strong)
        by_footprint: Floats = np.zeros(len(places_m))
        by_silence = by_footprint
        if cells.footprint > 0:
            range_m2 = terms.ground_m2 + np.float32((0.2 * cells.extent_m) ** 2)
            share = (cells.weight / cells.weight.sum()).astype(np.float32)
            places = footprint_log_likelihood(range_m2, terms.forwardness, share)
            by_footprint = cells.footprint * places
        if silence:
            at_1m_db = cells.level_db.mean() - np.maximum(exponent, 2) * terms.spreading_db.mean(1)
            by_silence = silence.log_likelihood(cells, places_m, at_1m_db, exponent)
        log_likelihoods -= self.log_evidence
        return Evidence(log_likelihoods, power_db, exponent, by_footprint, by_silence)


def joined(parts: list[Evidence]) -> Evidence:
    """Join the evidence for several runs of places."""
    return Evidence(*(np.concatenate(rows, axis=-1) for rows in zip(*parts, strict=True)))


def _likeliest(
    link: Link, regression: Regression, log_chances: Floats, outline: Outline
) -> tuple[Grid, Floats]:
    """Find the best few squares of a coarse grid, and of their quarters. Return their prior too."""
    grid = Grid.around(outline.peak_m, 0.2 * outline.extent_m, 5 * outline.reach_m)
    for is_last in (False, False, True):
        scores = link.scores(regression, link.terms(grid.xy_m))
        away2 = outline.standing(grid.xy_m).from_peak2
        log_prior = 2 * np.log(grid.side_m / outline.extent_m) - 1.5 * np.log1p(away2)
        log_posterior = log_mean_exp(scores.log_likelihoods + log_chances, axis=0) + log_prior
        best = np.argsort(-log_posterior)[:_LIKELY_PLACES]
        grid = grid[best] if is_last else grid[best].quartered()
    return grid, log_prior[best]
