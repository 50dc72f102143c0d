"""From one emitter's patches to a posterior: fit the noise, then weigh the two antennas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.arrays import Floats
from radioloc.estimation.particles import Posterior, sample_posterior
from radioloc.estimation.source.cells import pool_cells
from radioloc.estimation.source.link import Link
from radioloc.estimation.source.model import SourceModel, Surroundings
from radioloc.estimation.source.noise import Noise, refitted, with_outliers_discounted
from radioloc.estimation.source.offsets import OffsetBelief
from radioloc.estimation.source.pool import Patches
from radioloc.estimation.source.settings import SourceSettings

_PILOT_PARTICLES = 160
# The log odds of a sector before the levels are read: for a route, and for a crowd's footprint,
# which is nearly always a cell's and whose rough outline understates the beam.
_SECTOR_LOG_ODDS = (-4.0, 12.0)


@dataclass(frozen=True)
class Fit:
    """A posterior, and the place of one emitter in its model."""

    model: SourceModel
    posterior: Posterior
    link_number: int = 0

    @property
    def link(self) -> Link:
        """The emitter's own link."""
        return self.model.links[self.link_number]

    def parts(self) -> tuple[Floats, Floats]:
        """Return the particles' positions, and the unknowns of the emitter's link."""
        return self.model.parts(self.posterior.states, self.link_number)


class Inference:
    """Runs the sampler, with the same random numbers for every emitter."""

    def __init__(self, settings: SourceSettings, surroundings: Surroundings) -> None:
        self._settings, self._surroundings = settings, surroundings
        self.rng = np.random.default_rng(settings.seed)

    def fit(self, patches: Patches, offsets: OffsetBelief) -> Fit:
        """Sample the posterior under the antenna that the evidence favours."""
        return self.fit_site([self.best_link(patches, offsets)])[0]

    def fit_site(self, links: Sequence[Link]) -> list[Fit]:
        """Sample the one position of several emitters."""
        model = SourceModel(links, self._surroundings)
        moves = 3 + 2 * sum(link.is_sector for link in links)
        posterior = sample_posterior(model, self.rng, self._settings.particles, moves)
        return [Fit(model, posterior, number) for number in range(len(links))]

    def best_link(self, patches: Patches, offsets: OffsetBelief) -> Link:
        """Choose the antenna, each candidate with the noise that suits it."""
        cells = pool_cells(patches, offsets)
        omni = self._tuned(Link(cells, Noise.typical(cells), is_sector=False))
        if self._settings.antenna == "omni":
            return omni
        sector = Link(cells, omni.noise, is_sector=True)
        if self._settings.antenna == "sector":
            return self._tuned(sector)
        log_odds = self._pilot(sector).posterior.log_evidence
        log_odds -= self._pilot(omni).posterior.log_evidence
        log_odds += np.interp(cells.footprint, [0, 1], _SECTOR_LOG_ODDS)
        return self._tuned(sector) if log_odds > 0 else omni

    def learn_offsets(self, patches: Patches, offsets: OffsetBelief) -> OffsetBelief:
        """Return the belief about the receivers' offsets once this emitter has had its say."""
        cells = pool_cells(patches, offsets)
        pilot = self._pilot(Link(cells, Noise.typical(cells), is_sector=False))
        return offsets_after(pilot)

    def _pilot(self, link: Link) -> Fit:
        model = SourceModel([link], self._surroundings)
        moves = 4 if link.is_sector else 2
        return Fit(model, sample_posterior(model, self.rng, _PILOT_PARTICLES, moves, surplus=8))

    def _tuned(self, link: Link) -> Link:
        """Alternate between finding the source and fitting the noise, until the noise settles."""
        for _ in range(3):
            source_m, unknowns = self._pilot(link).parts()
            terms = link.terms(source_m[::4], unknowns[::4])
            noise = with_outliers_discounted(link.noise, link.cells, terms)
            noise = refitted(noise, link.cells, terms)
            change = np.log(noise.shadowing_db / link.noise.shadowing_db)
            link = Link(link.cells, noise, link.is_sector)
            if abs(change) < 0.2:
                break
        return link


def offsets_after(fit: Fit) -> OffsetBelief:
    """Add what the residuals say of the offsets to what shared cells said."""
    cells = fit.link.cells
    regression = fit.link.regression
    source_m, unknowns = fit.parts()
    residuals_db = regression.residuals_db(fit.link.terms(source_m[:256], unknowns[:256]))
    gain = regression.whitener @ cells.receiver_shares @ cells.offset_covariance_db2
    offsets_db = cells.offset_db + residuals_db @ regression.whitener.T @ gain
    left_db2 = np.diag(cells.offset_covariance_db2) - (gain * gain).sum(axis=0)
    return OffsetBelief(offsets_db.mean(axis=0), left_db2 + offsets_db.var(axis=0))
