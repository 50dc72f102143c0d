"""The prior that the tag models share: a place in an area, then standard normal unknowns."""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.particles import normalised, systematic_resample
from radioloc.radio.setups.layout import Area

_CANDIDATES = 20_000


class PlacePrior:
    """States are x, y and `unknowns` more numbers. A model adds `log_likelihood`."""

    def __init__(self, area: Area, unknowns: int) -> None:
        self.area, self._unknowns = area, unknowns

    def log_preference(self, points_m: Floats) -> Floats:
        """Favour some places in the area; by default, none."""
        return np.zeros(len(points_m))

    def draw_prior(self, rng: np.random.Generator, count: int) -> Floats:
        candidates_m = self.area.draw(rng, max(count, _CANDIDATES))
        chosen = systematic_resample(rng, normalised(self.log_preference(candidates_m)), count)
        return np.column_stack([candidates_m[chosen], rng.normal(size=(count, self._unknowns))])

    def log_prior(self, states: Floats) -> Floats:
        log_density = self.log_preference(states[:, :2]) - (states[:, 2:] ** 2).sum(axis=1) / 2
        return np.where(self.area.contains(states), log_density, -np.inf)
