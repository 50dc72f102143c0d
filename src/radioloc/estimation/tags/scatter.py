"""Where a scatter-radio tag is, by the exact likelihood of two Nakagami fades.

A link's readings depend on the position only through the link's mean level. So their likelihood
is tabulated once against that level, summed over the unknown fading shapes and blurred by the
link's own lasting error; a particle then costs one look-up a link, however long the log is.
"""

from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage, special

from radioloc.core.arrays import Floats
from radioloc.estimation.tags.measurements import Observation
from radioloc.estimation.tags.prior import PlacePrior
from radioloc.radio.backscatter import fade_log_density
from radioloc.radio.fading import decibels
from radioloc.radio.setups.scatter import (
    FIELD_EXPONENT_SPREAD,
    PATH_EXPONENT_SPREAD,
    TYPICAL_EXPONENT,
    ScatterSetup,
)

ShapePairs = tuple[tuple[float, float], ...]

_SHAPES = tuple(1 / np.array([0.01, 0.05, 0.1, 0.17, 0.25, 0.35, 0.5, 0.65, 0.8, 1, 1.25, 1.6, 2]))
_ANY_SHAPES = tuple(combinations_with_replacement(_SHAPES, 2))
_STEP_DB = 0.1
_LEVEL_STEPS, _READING_STEPS = 200, 500  # each way from the link's median reading
_LOG_STRAY = np.log(1e-6)  # per dB: a reading may be interference, or another carrier's
_BLURS_DB = 0.05 * np.sinh(np.linspace(0, 6.5, 27))
_EXPONENT_SKEW = 0.7
_SPREAD_LOG_SD = 1.5  # log-normal, so that the paths may agree closely or hardly at all
_LEVELS_DB = _STEP_DB * np.arange(-_LEVEL_STEPS, _LEVEL_STEPS + 1)


class ScatterModel(PlacePrior):
    """States are x, y, then the level's error, the field's exponent and the paths' spread of it."""

    def __init__(self, observation: Observation[ScatterSetup]) -> None:
        self._setup = setup = observation.setup
        self._learns_exponents = setup.radio.path_loss == "unknown"
        super().__init__(setup.area, unknowns=3 if self._learns_exponents else 1)
        self._heard = np.flatnonzero(observation.is_heard)
        self._pairs = (setup.shapes,) if setup.radio.fading_shapes else _ANY_SHAPES
        links = [
            _LinkLikelihood(observation.rss_dbm[observation.link == n], self._pairs)
            for n in self._heard
        ]
        self._links = links
        self._tables = np.array([link.blurred() for link in links])
        self._median_dbm = np.array([link.median_dbm for link in links])
        self._best_dbm = np.array([link.best_dbm for link in links])
        self._best_variance_db2 = np.array([link.variance_db2 for link in links])

    def log_likelihood(self, states: Floats) -> Floats:
        radio, range_m = self._setup.radio, self._range_m(states)
        exponent, spread = self._exponents(states)
        level_dbm = self._setup.level_dbm(range_m, exponent)[:, self._heard]
        path_db2 = (spread * decibels(range_m)) ** 2
        own_db2 = radio.shadowing_db**2 + (_STEP_DB / 2) ** 2 + path_db2[:, 1 + self._heard]
        common_db2 = radio.level_spread_db**2 + path_db2[:, 0]
        common_db, log_odds = self._common_error(states[:, 2], level_dbm, own_db2, common_db2)
        return log_odds + self._look_up(level_dbm + common_db[:, None], np.sqrt(own_db2))

    def learned(self, states: Floats) -> dict[str, object]:
        """Report what the readings said of the exponent and the fading shapes."""
        facts: dict[str, object] = {}
        if self._learns_exponents:
            facts["exponent"] = round(float(np.median(self._exponents(states)[0])), 2)
        if len(self._pairs) > 1:
            names = [self._setup.links[index][1] for index in self._heard]
            facts["fading_shapes"] = {
                name: link.shapes for name, link in zip(names, self._links, strict=True)
            }
        return facts

    def _range_m(self, states: Floats) -> Floats:
        heights_m = np.full(len(states), self._setup.height_m)
        return self._setup.antennas.range_m(np.column_stack([states[:, :2], heights_m]))

    def _exponents(self, states: Floats) -> tuple[Floats, Floats]:
        """Return the field's exponent, which is seldom far below 2, and the paths' spread."""
        if not self._learns_exponents:
            return np.full((len(states), 1), 2.0), np.zeros((len(states), 1))
        skewed = np.expm1(_EXPONENT_SKEW * states[:, 3:4]) / _EXPONENT_SKEW
        spread = PATH_EXPONENT_SPREAD * np.exp(
            _SPREAD_LOG_SD * states[:, 4:5] - _SPREAD_LOG_SD**2 / 2
        )
        return TYPICAL_EXPONENT + FIELD_EXPONENT_SPREAD * skewed, spread

    def _common_error(
        self, draw: Floats, level_dbm: Floats, own_db2: Floats, common_db2: Floats
    ) -> tuple[Floats, Floats]:
        """Turn a standard normal into the error that all links share, with its weight.

        It is centred where the readings want it, so that a particle can move without it.
        """
        weights = 1 / (own_db2 + self._best_variance_db2)
        shrink = 1 / (1 + common_db2 * weights.sum(axis=1))
        pull = (weights * (self._best_dbm - level_dbm)).sum(axis=1)
        in_spreads = np.sqrt(common_db2) * shrink * pull + np.sqrt(shrink) * draw
        return np.sqrt(common_db2) * in_spreads, (draw**2 - in_spreads**2 + np.log(shrink)) / 2

    def _look_up(self, level_dbm: Floats, blur_db: Floats) -> Floats:
        offset_db = level_dbm - self._median_dbm
        within_db = np.clip(offset_db, _LEVELS_DB[0], _LEVELS_DB[-1])
        places = [
            np.broadcast_to(np.arange(len(self._heard)), level_dbm.shape),
            np.interp(blur_db, _BLURS_DB, np.arange(len(_BLURS_DB))),
            within_db / _STEP_DB + _LEVEL_STEPS,
        ]
        found = ndimage.map_coordinates(self._tables, places, order=1, mode="nearest")
        beyond = (offset_db**2 - within_db**2) / (2 * (blur_db**2 + self._best_variance_db2))
        return (found - beyond).sum(axis=1)


class _LinkLikelihood:
    """The log-likelihood of one link's readings, at `_LEVELS_DB` from their median."""

    def __init__(self, rss_dbm: Floats, pairs: ShapePairs) -> None:
        self.median_dbm = float(np.median(rss_dbm))
        steps = np.clip(
            np.rint((rss_dbm - self.median_dbm) / _STEP_DB), -_READING_STEPS, _READING_STEPS
        )
        counts = np.bincount(steps.astype(int) + _READING_STEPS, minlength=2 * _READING_STEPS + 1)
        shifted = np.lib.stride_tricks.sliding_window_view(
            np.pad(counts.astype(float), 2 * _LEVEL_STEPS), 2 * (_READING_STEPS + _LEVEL_STEPS) + 1
        )
        by_pair = _log_densities(pairs) @ np.ascontiguousarray(shifted).T
        by_pair -= by_pair.max()
        self._log_likelihood = special.logsumexp(by_pair, axis=0)
        odds = special.softmax(self._log_likelihood)
        self.best_dbm = self.median_dbm + odds @ _LEVELS_DB
        self.variance_db2 = odds @ (_LEVELS_DB - odds @ _LEVELS_DB) ** 2 + _STEP_DB**2 / 12
        pair_odds = special.softmax(special.logsumexp(by_pair, axis=1))
        self.shapes = np.round(1 / (pair_odds @ (1 / np.array(pairs))), 1).tolist()

    def blurred(self) -> Floats:
        """Return a row for each of `_BLURS_DB`."""
        matters = self._log_likelihood > self._log_likelihood.max() - 30
        apart_db2 = (_LEVELS_DB[:, None] - _LEVELS_DB[matters]) ** 2
        rows = [self._log_likelihood]
        for blur_db in _BLURS_DB[1:]:
            kernel_sum = np.exp(-((_STEP_DB * np.arange(-1000, 1001) / blur_db) ** 2) / 2).sum()
            terms = self._log_likelihood[matters] - apart_db2 / (2 * blur_db**2)
            peak = terms.max(axis=1)
            rows.append(peak + np.log(np.exp(terms - peak[:, None]).sum(axis=1) / kernel_sum))
        return np.array(rows)


@lru_cache(maxsize=4)
def _log_densities(pairs: ShapePairs) -> Floats:
    reach = _READING_STEPS + _LEVEL_STEPS
    fade_db = _STEP_DB * np.arange(-reach, reach + 1)
    return np.logaddexp([fade_log_density(fade_db, pair) for pair in pairs], _LOG_STRAY)
