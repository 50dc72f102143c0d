"""From cells to a posterior: fit the noise, then weigh the two antennas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.particles import Posterior, sample_posterior
from radioloc.estimation.source.cells import Cells
from radioloc.estimation.source.link import Link
from radioloc.estimation.source.model import SourceModel, Surroundings
from radioloc.estimation.source.noise import Noise, refitted, with_outliers_discounted
from radioloc.estimation.source.offsets import OffsetBelief
from radioloc.estimation.source.settings import SourceSettings

_PILOT_PARTICLES = 160
_NEGLIGIBLE_CHANCE = 0.08
_SMALLEST_CELL_M = 100.0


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

    def fit(self, links: Sequence[Link]) -> list[Fit]:
        """Sample the one position of one or more emitters."""
        return self._sample(links, self._settings.particles, moves=3, surplus=4)

    def antennas(self, cells: Cells, is_mast: bool) -> list[tuple[float, Link]]:
        """Weigh the antennas: return those with a chance, likeliest first, each with its noise."""
        omni = self._tuned(Link(cells, Noise.typical(cells), is_sector=False))
        sector = Link(cells, omni.noise, is_sector=True)
        chance = float(self._settings.antenna == "sector")
        if self._settings.antenna == "auto":
            for_sector, for_omni = (self._pilot([link])[0].posterior for link in (sector, omni))
            log_odds = for_sector.log_evidence - for_omni.log_evidence
            chance = (1 + np.tanh((log_odds + _sector_log_odds(cells, is_mast)) / 2)) / 2
        if chance < _NEGLIGIBLE_CHANCE:
            return [(1.0, omni)]
        if chance > 1 - _NEGLIGIBLE_CHANCE:
            return [(1.0, self._tuned(sector))]
        return sorted([(1 - chance, omni), (chance, self._tuned(sector))], key=lambda c: -c[0])

    def quick_fit(self, site: Sequence[Cells], is_mast: bool) -> list[Fit]:
        """Fit roughly: with typical noise, few particles, and the antenna likeliest beforehand."""
        antenna = self._settings.antenna
        is_sector = antenna == "sector" or (antenna == "auto" and is_mast)
        return self._pilot([Link(cells, Noise.typical(cells), is_sector) for cells in site])

    def _pilot(self, links: Sequence[Link]) -> list[Fit]:
        return self._sample(links, _PILOT_PARTICLES, moves=2, surplus=8)

    def _sample(self, links: Sequence[Link], count: int, moves: int, surplus: int) -> list[Fit]:
        model = SourceModel(links, self._surroundings)
        moves += 2 * sum(link.is_sector for link in links)
        posterior = sample_posterior(model, self.rng, count, moves, surplus)
        return [Fit(model, posterior, number) for number in range(len(links))]

    def _tuned(self, link: Link) -> Link:
        """Alternate between finding the source and fitting the noise, until the noise settles."""
        for _ in range(3):
            source_m, unknowns = self._pilot([link])[0].parts()
            terms = link.terms(source_m[::4], unknowns[::4])
            noise = with_outliers_discounted(link.noise, link.cells, terms)
            noise = refitted(noise, link.cells, terms)
            change = np.log(noise.shadowing_db / link.noise.shadowing_db)
            link = Link(link.cells, noise, link.is_sector)
            if abs(change) < 0.2:
                break
        return link


def _sector_log_odds(cells: Cells, is_mast: bool) -> float:
    """Give the log odds of a sector before the levels are read."""
    heard = cells.count @ cells.receiver_shares  # by each receiver
    heard = heard[heard > 0]
    if is_mast:
        log_odds = 5.0
    elif len(cells) <= len(heard) and cells.extent_m > _SMALLEST_CELL_M:
        # Fixed receivers hear a beacon about equally often. Phones log only the cell they camp on.
        log_odds = float(np.interp(np.log(heard).std(), [0.4, 1.0], [-1.0, 2.0]))
    else:  # a long route has much structure that a beam can mimic, so it must show more
        log_odds = float(np.interp(len(cells), [25, 80], [-1.0, -4.0]))
    # A crowd's footprint is nearly always a cell's, and its rough outline understates the beam.
    return float(np.interp(cells.footprint, [0, 1], [log_odds, 12.0]))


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
