"""The prior and the state that the particles carry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.source.cells import Cells
from radioloc.estimation.source.link import Link

_TAIL_FREEDOM = 5.0
_SCALE_IN_REACHES = 2.2  # half of the prior lies within 1.2 reaches, and 95 % within 3.3
_MODEST_AT_1M_DB = -38.0
_BLOCK = 512  # particles whose arrays fit in the processor's cache


@dataclass(frozen=True)
class Surroundings:
    """What is known of the source before any level is read."""

    least_scale_m: float  # however small the survey, the source may be this far from it
    z_m: float | None


class PositionPrior:
    """Probably near where the signal is strong, with tails that reach far outside the survey."""

    def __init__(self, surveys: Sequence[Cells], surroundings: Surroundings) -> None:
        position_m = np.concatenate([cells.position_m for cells in surveys])
        amplitude = np.concatenate([10 ** ((c.level_db - c.level_db.max()) / 20) for c in surveys])
        reach_m = max(cells.reach_m for cells in surveys)
        self._centre_m = np.average(position_m[:, :2], axis=0, weights=amplitude)
        # A small survey that hears only a faint signal is probably far from the source.
        peak_db = max(cells.level_db.max() for cells in surveys)
        faint_m = 10 ** np.clip((_MODEST_AT_1M_DB - peak_db) / 30, 0, 2.5)
        self._scale_m = max(_SCALE_IN_REACHES * reach_m, faint_m, surroundings.least_scale_m)
        # Between the ground that a drone left and its cruise, or near a ground survey's height.
        lowest_m, usual_m = np.quantile(position_m[:, 2], [0, 0.5])
        self._z_m = (lowest_m + usual_m) / 2
        self._z_scale_m = 0.08 * reach_m + (usual_m - lowest_m) / 2
        if surroundings.z_m is not None:
            self._z_m, self._z_scale_m = surroundings.z_m, 1e-3 * reach_m

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw rows of x, y and z."""
        shrink = np.sqrt(rng.chisquare(_TAIL_FREEDOM, (count, 1)))
        xy_m = self._centre_m + self._scale_m * rng.normal(size=(count, 2)) / shrink
        return np.column_stack([xy_m, rng.laplace(self._z_m, self._z_scale_m, count)])

    def log_density(self, source_m: Floats) -> Floats:
        """Score rows of x, y and z, up to a constant."""
        reach2 = ((source_m[:, :2] - self._centre_m) ** 2).sum(axis=1) / self._scale_m**2
        climb = np.abs(source_m[:, 2] - self._z_m) / self._z_scale_m
        return -(_TAIL_FREEDOM / 2 + 1) * np.log1p(reach2) - climb


class SourceModel:
    """One position, shared by the links of a site. A state is x, y, z, then each link's own."""

    def __init__(self, links: Sequence[Link], surroundings: Surroundings) -> None:
        self.links = links
        self._position_prior = PositionPrior([link.cells for link in links], surroundings)
        means, spreads = zip(*(link.unknowns_prior() for link in links), strict=True)
        self._unknown_mean, self._unknown_spread = np.concatenate(means), np.concatenate(spreads)
        self._unknown_ends = 3 + np.cumsum([len(mean) for mean in means])

    def parts(self, states: Floats, link_number: int = 0) -> tuple[Floats, Floats]:
        """Split states into the position and one link's unknowns."""
        start = self._unknown_ends[link_number - 1] if link_number else 3
        return states[:, :3], states[:, start : self._unknown_ends[link_number]]

    def draw_prior(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw states."""
        shape = count, len(self._unknown_mean)
        unknowns = rng.normal(self._unknown_mean, self._unknown_spread, shape)
        return np.column_stack([self._position_prior.draw(rng, count), unknowns])

    def log_prior(self, states: Floats) -> Floats:
        """Score states before the readings, up to a constant."""
        unusual = (states[:, 3:] - self._unknown_mean) / self._unknown_spread
        return self._position_prior.log_density(states[:, :3]) - (unusual**2).sum(axis=1) / 2

    def log_likelihood(self, states: Floats) -> Floats:
        """Score states by the readings of every link."""
        total = np.zeros(len(states))
        for start in range(0, len(states), _BLOCK):
            rows = slice(start, start + _BLOCK)
            for number, link in enumerate(self.links):
                total[rows] += link.log_likelihood(*self.parts(states[rows], number))
        return total
