"""The four filters of Vestakis, "Localization in environmental scatter radio networks", 3.2.

They are baselines. Each runs one epoch, with the thesis's 100 particles.
"""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.particles import normalised, systematic_resample
from radioloc.estimation.tags.measurements import Observation
from radioloc.radio.backscatter import fade_log_density
from radioloc.radio.setups.scatter import ScatterSetup

FILTERS = ("no-resampling", "gaussian-redraw", "gaussian-refill", "uniform-refill")
_PARTICLES = 100
_REDRAW_SHARE = 0.033  # of the field's side: the thesis's 3.3 m in 100 m
_EXPONENTS = 2.0, 2.5
_MOST_ROUNDS = 2000


def run_filter(
    observation: Observation[ScatterSetup], method: str, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the last particles' positions and weights; their weighted mean is the estimate."""
    setup = observation.setup
    particles = _fresh(setup, rng, _PARTICLES)
    log_weights = np.zeros(_PARTICLES)
    rounds = _rounds(observation)
    if method == "no-resampling":
        for rss_dbm in rounds:
            log_weights += _log_likelihood(setup, particles, rss_dbm)
        return particles[:, :2], normalised(log_weights)
    for rss_dbm in rounds:
        weights = normalised(_log_likelihood(setup, particles, rss_dbm))
        kept = np.unique(systematic_resample(rng, weights, _PARTICLES))
        survivors, weights = particles[kept], weights[kept]
        particles = _fresh(setup, rng, _PARTICLES)
        if method != "uniform-refill":
            spread_m = _REDRAW_SHARE * setup.area.size_m.max()
            particles[:, :2] = rng.normal(survivors[:, :2].mean(axis=0), spread_m, (_PARTICLES, 2))
        if method != "gaussian-redraw":
            particles[: len(kept)] = survivors
    return survivors[:, :2], weights / weights.sum()


def _fresh(setup: ScatterSetup, rng: np.random.Generator, count: int) -> Floats:
    """Draw x, y, z and an exponent for each antenna, which counts if path loss is unknown."""
    exponents = rng.uniform(*_EXPONENTS, (count, len(setup.antennas)))
    return np.column_stack([setup.area.draw(rng, count), np.full(count, setup.height_m), exponents])


def _rounds(observation: Observation[ScatterSetup]) -> Floats:
    """Deal the readings into rounds of one from each carrier; NaN where a carrier has run out."""
    rounds = np.full((min(observation.counts.max(), _MOST_ROUNDS), len(observation.counts)), np.nan)
    for link in range(len(observation.counts)):
        rss_dbm = observation.rss_dbm[observation.link == link][: len(rounds)]
        rounds[: len(rss_dbm), link] = rss_dbm
    return rounds


def _log_likelihood(setup: ScatterSetup, particles: Floats, rss_dbm: Floats) -> Floats:
    level_dbm = setup.level_dbm(setup.antennas.range_m(particles), particles[:, 3:])
    fade_db = (rss_dbm - level_dbm)[:, np.isfinite(rss_dbm)]
    return fade_log_density(fade_db, setup.shapes).sum(axis=1)
