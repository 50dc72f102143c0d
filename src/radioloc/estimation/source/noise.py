"""How cell levels stray from the path-loss law, and the likelihood that follows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from radioloc.core.arrays import Floats
from radioloc.estimation.particles import log_sum_exp
from radioloc.estimation.source.cells import Cells
from radioloc.radio.shadowing import shadowing_correlation

USUAL_EXPONENT = 2.5
_EXPONENT_SPREAD = 0.9
_HEIGHT_GAIN_SPREAD_DB_M = 0.25  # higher receivers clear more obstacles
_SCALE_FREEDOM = 10.0  # how firmly the fitted size of the noise is held
_NOISE_LOG_SPREAD = 0.6  # of each part of the noise about its typical size
_OUTLIER_SIGMAS = 6.0
# Any power is as likely as another, except that few transmitters are fainter than this at 1 m.
_FAINT_AT_1M_DB = -62.0
_FAINT_MOST_NATS = 8.0  # clear evidence still wins, as it must for an arbitrary scale of dB


@dataclass(frozen=True)
class Noise:
    """Shadowing, which is correlated in space, fading, which is not, and each cell's extra."""

    shadowing_db: float
    correlation_m: float
    fading_db: float
    extra_variance_db2: Floats

    @classmethod
    def typical(cls, cells: Cells) -> "Noise":
        """Return what to assume before looking."""
        return cls(5.0, 0.28 * cells.extent_m, 4.0, np.zeros(len(cells)))


class Terms(NamedTuple):
    """What particles predict, with a row for each particle and a column for each cell."""

    spreading_db: Floats  # -10 log10 of the range
    pattern_db: Floats | None  # the antenna's gain


class Regression:
    """The likelihood of the levels, with power, exponent and the noise's size integrated out.

    A level is `power + exponent * spreading + pattern + noise`.
    """

    def __init__(self, cells: Cells, noise: Noise) -> None:
        root = np.linalg.cholesky(_covariance_db2(cells, noise))
        whitener = lapack.dtrtri(root, lower=True)[0]
        constant = whitener.sum(axis=1)
        whitener -= np.outer(constant, constant @ whitener / (constant @ constant))
        self.whitener = whitener  # makes the noise independent, and is blind to the power
        self._projector = np.ascontiguousarray(whitener.T, dtype=np.float32)
        self._level_db = cells.level_db
        self._whitened_levels = (whitener @ cells.level_db).astype(np.float32)
        self._log_scale = -np.log(np.diag(root)).sum() - np.log(constant @ constant) / 2

    def solve(self, terms: Terms) -> tuple[Floats, Floats]:
        """Return each particle's log-likelihood and most likely exponent."""
        spreading = terms.spreading_db @ self._projector
        excess = self._whitened_levels - np.float32(USUAL_EXPONENT) * spreading
        if terms.pattern_db is not None:
            excess -= terms.pattern_db @ self._projector
        precision = _row_products(spreading, spreading) + _EXPONENT_SPREAD**-2
        shift = _row_products(spreading, excess) / precision
        squares = np.maximum(_row_products(excess, excess) - shift**2 * precision, 0)
        exponent = USUAL_EXPONENT + shift
        freedom = _SCALE_FREEDOM + len(self._level_db) - 1
        # The logistic stands in for the normal chance that the exponent is above 1.
        log_weakens = -np.logaddexp(0, -1.7 * (exponent - 1) * np.sqrt(precision))
        log_fit = -(np.log(precision) + freedom * np.log1p(squares / _SCALE_FREEDOM)) / 2
        at_1m_db = self._level_db.mean() - exponent * terms.spreading_db.mean(axis=1)
        log_audible = -np.clip((_FAINT_AT_1M_DB - at_1m_db) / 2, 0, _FAINT_MOST_NATS)
        return self._log_scale + log_fit + log_weakens + log_audible, exponent

    def residuals_db(self, terms: Terms) -> Floats:
        """Return what each particle leaves of the levels: the power, and the noise."""
        residuals_db = self._level_db - self.solve(terms)[1][:, None] * terms.spreading_db
        return residuals_db if terms.pattern_db is None else residuals_db - terms.pattern_db


def refitted(noise: Noise, cells: Cells, terms: Terms) -> Noise:
    """Climb towards the noise that best explains the levels, seen from some likely particles."""
    typical = Noise.typical(cells)
    names = ("shadowing_db", "fading_db", "correlation_m")

    def score(candidate: Noise) -> float:
        log_ratios = np.log([getattr(candidate, name) / getattr(typical, name) for name in names])
        log_prior = -(log_ratios @ log_ratios) / (2 * _NOISE_LOG_SPREAD**2)
        return log_prior + log_sum_exp(Regression(cells, candidate).solve(terms)[0])

    best_score = score(noise)
    for name in names:  # a step each way, then the top of the parabola through the three scores
        lower, higher = (score(_stepped(noise, name, steps)) for steps in (-1, 1))
        curvature = min(lower - 2 * best_score + higher, -1e-6)
        candidate = _stepped(noise, name, np.clip((lower - higher) / (2 * curvature), -2.5, 2.5))
        if (candidate_score := score(candidate)) > best_score:
            noise, best_score = candidate, candidate_score
    return noise


def with_outliers_discounted(noise: Noise, cells: Cells, terms: Terms) -> Noise:
    """Give the noise heavy tails: widen each cell that all the others predict very badly."""
    regression = Regression(cells, noise)
    precision = regression.whitener.T @ regression.whitener
    own = np.maximum(np.diag(precision), 1e-9)
    surprise_db2 = np.median((regression.residuals_db(terms) @ precision / own) ** 2, axis=0)
    allowed_db2 = _OUTLIER_SIGMAS**2 * (1 / own - noise.extra_variance_db2)
    return replace(noise, extra_variance_db2=np.maximum(surprise_db2 - allowed_db2, 0) / 4)


def _covariance_db2(cells: Cells, noise: Noise) -> Floats:
    separation_m = np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in cells.position_m.T))
    height_m = cells.position_m[:, 2] - cells.position_m[:, 2].mean()
    unaveraged = 0.3 + 0.7 / cells.weight  # some of the fading never averages out
    return (
        noise.shadowing_db**2 * shadowing_correlation(separation_m, noise.correlation_m)
        + np.diag(noise.fading_db**2 * unaveraged + noise.extra_variance_db2)
        + cells.receiver_shares @ cells.offset_covariance_db2 @ cells.receiver_shares.T
        + _HEIGHT_GAIN_SPREAD_DB_M**2 * np.outer(height_m, height_m)
    )


def _stepped(noise: Noise, name: str, steps: float) -> Noise:
    return replace(noise, **{name: getattr(noise, name) * 1.5**steps})


def _row_products(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second).astype(np.float64)
