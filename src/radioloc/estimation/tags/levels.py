"""The likelihood of each link's mean level in dB, and of the links that stayed silent.

The unknowns that links share enter linearly, so they are integrated out in closed form, and so
is the size of the errors. The particles then carry the position alone.
"""

import numpy as np
from scipy import special

from radioloc.core.arrays import Bools, Floats
from radioloc.estimation.tags.measurements import Observation
from radioloc.radio.setups.base import Prediction, Setup

_BLOCK = 16_000  # points times links: what the cache holds
_ERROR_TRUST = 6.0  # the stated size of the errors counts as much as this many links
# A link may be silent though strong: blocked, unplugged or never tried. How often is unknown.
_DROPOUT_SHARES = np.array([0.02, 0.2, 0.6])
_DROPOUT_ODDS = np.array([0.7, 0.2, 0.1])


class LevelLikelihood:
    """Scores points against one observation."""

    def __init__(self, observation: Observation[Setup], repeats: Floats | float = 1.0) -> None:
        """`repeats` counts, for each link, the links that share its lasting error."""
        self._setup, radio = observation.setup, observation.setup.radio
        self._is_heard: Bools = observation.is_heard
        self._mean_dbm = observation.mean_dbm
        self._noise_db2 = observation.setup.noise_db**2 / np.maximum(observation.counts, 1)
        self._repeats = np.broadcast_to(repeats, self._is_heard.shape)
        # An uncalibrated receiver's threshold is known only to lie below what it has reported.
        self._least_threshold_dbm = observation.weakest_dbm if radio.level_spread_db else -np.inf

    def __call__(self, points_m: Floats) -> Floats:
        """Return the log-likelihood at each point, up to a constant."""
        blocks_m = np.array_split(points_m, 1 + len(points_m) * len(self._is_heard) // _BLOCK)
        return np.concatenate([self._score(self._setup.predict(block_m)) for block_m in blocks_m])

    def _score(self, prediction: Prediction) -> Floats:
        heard = self._is_heard
        variance_db2 = prediction.own_variance_db2 + self._noise_db2
        weights = 1 / (variance_db2[:, heard] * self._repeats[heard])
        miss_db = self._mean_dbm - prediction.level_dbm[:, heard]
        shared_db = prediction.shared_db[:, heard]
        weighted = (shared_db * weights[..., None]).transpose(0, 2, 1)
        precision = weighted @ shared_db + np.eye(shared_db.shape[-1])
        covariance = np.linalg.inv(precision)
        unknowns = covariance @ (weighted @ miss_db[..., None])
        left_db = miss_db - (shared_db @ unknowns)[..., 0]
        squares = (weights * left_db**2).sum(axis=1) + (unknowns**2).sum(axis=(1, 2))
        freedom = _ERROR_TRUST + heard.sum()
        log_likelihood = (
            np.log(weights).sum(axis=1)
            - np.linalg.slogdet(precision)[1]
            - freedom * np.log1p(squares / _ERROR_TRUST)
        ) / 2
        if not heard.all():
            silent_db = prediction.shared_db[:, ~heard]
            fitted_dbm = prediction.level_dbm[:, ~heard] + (silent_db @ unknowns)[..., 0]
            predictive_db2 = variance_db2[:, ~heard] + ((silent_db @ covariance) * silent_db).sum(
                axis=2
            )
            predictive_db2 *= ((_ERROR_TRUST + squares) / freedom)[:, None]
            threshold_dbm = np.maximum(
                prediction.threshold_dbm[:, ~heard], self._least_threshold_dbm
            )
            too_weak = special.ndtr((threshold_dbm - fitted_dbm) / np.sqrt(predictive_db2))
            log_likelihood += self._log_silence(too_weak)
        return log_likelihood

    def _log_silence(self, too_weak: Floats) -> Floats:
        shares = 1 / self._repeats
        cases = [
            np.log(odds)
            + shares[self._is_heard].sum() * np.log1p(-dropout)
            + np.log(dropout + (1 - dropout) * too_weak) @ shares[~self._is_heard]
            for dropout, odds in zip(_DROPOUT_SHARES, _DROPOUT_ODDS, strict=True)
        ]
        return np.logaddexp.reduce(cases, axis=0)
