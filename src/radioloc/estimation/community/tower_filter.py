"""One run of the papers' particle filter (the letter's algorithm, the report's algorithm 4).

A particle's position, boresight and exponents never change, so copies of it differ only in their
power state. Copies are therefore held as a count, which spares time and changes no probability.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.arrays import Floats, Ints
from radioloc.estimation.community.settings import CommunitySettings
from radioloc.estimation.community.users import User
from radioloc.estimation.particles import normalised
from radioloc.radio.power_control import MINUTES_A_DAY, POWER_STEP_DB, hourly_transitions
from radioloc.radio.stepped_sector import stepped_sector_gain_db


@dataclass(frozen=True)
class TowerFilter:
    """What every run shares. The area's rows are its lowest and its highest corner."""

    users: Sequence[User]
    exponents: Floats
    area_m: Floats
    full_at_1m_dbm: float
    has_sector: bool
    settings: CommunitySettings

    def run(self, rng: np.random.Generator) -> tuple[Floats, complex]:
        """Filter one sampled window; return the mean position and the mean boresight phasor."""
        minutes, sampled_dbm = self._sample_window(rng)
        positions_m, boresights_rad, full_dbm = self._draw_particles(rng)
        precisions = np.array([user.noise_db**-2 for user in self.users], np.float32)
        total = self.settings.filter_particles
        alive = np.arange(total)
        at_full = rng.integers(2, size=total)
        counts = np.stack([at_full, 1 - at_full])  # copies at full and at reduced power
        for minute, readings_dbm in zip(minutes, sampled_dbm, strict=True):
            counts = _step_power(rng, counts, minute // 60)
            log_weights = _log_likelihoods(readings_dbm, full_dbm, precisions)
            with np.errstate(divide="ignore"):
                counts = _low_variance_counts(rng, normalised(log_weights + np.log(counts)), total)
            survivors = np.flatnonzero(counts.any(axis=0))
            alive, counts, full_dbm = alive[survivors], counts[:, survivors], full_dbm[:, survivors]
        shares = counts.sum(axis=0) / total
        return shares @ positions_m[alive], complex(shares @ np.exp(1j * boresights_rad[alive]))

    def _sample_window(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Start at a random minute of the day at which somebody was logging."""
        logged = np.unique(np.concatenate([user.minutes for user in self.users]))
        minutes = (rng.choice(logged) + np.arange(self.settings.filter_minutes)) % MINUTES_A_DAY
        sampled_dbm = np.column_stack([user.sample_minutes(rng, minutes) for user in self.users])
        return minutes, sampled_dbm.astype(np.float32)

    def _draw_particles(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Draw from the prior, with the mean level at full power for each (user, particle)."""
        total = self.settings.filter_particles
        positions_m = rng.uniform(*self.area_m, (total, 2))
        boresights_rad = rng.uniform(0, 2 * np.pi, total).astype(np.float32)
        x_m, y_m = np.ascontiguousarray((positions_m - self.area_m[0]).T, np.float32)
        full_dbm = np.empty((len(self.users), total), np.float32)
        for row, user, first_exponent in zip(full_dbm, self.users, self.exponents, strict=True):
            user_x_m, user_y_m = (user.position_m - self.area_m[0]).tolist()
            east_m, north_m = user_x_m - x_m, user_y_m - y_m
            exponents = self.settings.exponent_spread * rng.standard_normal(total, np.float32)
            exponents += first_exponent
            row[:] = self.full_at_1m_dbm - 5 * exponents * np.log10(east_m**2 + north_m**2 + 1)
            if self.has_sector:
                row += stepped_sector_gain_db(np.arctan2(north_m, east_m) - boresights_rad)
        return positions_m, boresights_rad, full_dbm


def _step_power(rng: np.random.Generator, counts: Ints, hour: int) -> Ints:
    rises, drops = hourly_transitions()
    gained = rng.binomial(counts[1], rises[hour]) - rng.binomial(counts[0], drops[hour])
    return np.stack([counts[0] + gained, counts[1] - gained])


def _log_likelihoods(readings_dbm: Floats, full_dbm: Floats, precisions: Floats) -> Floats:
    """Evaluate the letter's eq. 7 at full and at reduced power, over the users who were heard."""
    precisions = precisions * np.isfinite(readings_dbm)
    residuals_db = np.nan_to_num(readings_dbm)[:, None] - full_dbm
    at_full = precisions @ residuals_db**2
    change = POWER_STEP_DB * (2 * precisions @ residuals_db + POWER_STEP_DB * precisions.sum())
    return -0.5 * np.stack([at_full, at_full + change]).astype(np.float64)


def _low_variance_counts(rng: np.random.Generator, weights: Floats, total: int) -> Ints:
    """Count the pointers of a low-variance sampler that fall on each entry."""
    cumulative = np.cumsum(weights.T)  # a particle's two power states lie side by side
    passed = np.floor(cumulative / cumulative[-1] * total + rng.random()).astype(int)
    return np.diff(np.minimum(passed, total), prepend=0).reshape(-1, 2).T
