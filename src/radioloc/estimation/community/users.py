"""One cell's readings as the papers see them: a few users, each at a fixed place."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.readings import Readings
from radioloc.radio.power_control import MINUTES_A_DAY, POWER_STEP_DB

MOST_USERS = 50

_BLOCK = 10
_BLOCK_S = 30.0
_FAST_FADING_DB = 4.0
_STEADY_DB = 1.5
_LEAST_NOISE_DB = 1.0  # a phone reports whole decibels
_HOME_M = 25.0


@dataclass(frozen=True)
class User:
    """A phone at one place. Its readings are sorted by their minute of the day."""

    position_m: Floats
    rss_dbm: Floats
    minutes: Ints
    is_power_reduced: Bools  # where the cell's 2 dB drop shows plainly
    noise_db: float

    def sample_minutes(self, rng: np.random.Generator, minutes: Ints) -> Floats:
        """Pick one reading from any day at each minute, or NaN (the report's algorithm 3)."""
        first, past = (np.searchsorted(self.minutes, minutes, side) for side in ("left", "right"))
        chosen = first + (rng.random(len(minutes)) * (past - first)).astype(int)
        return np.where(past > first, self.rss_dbm.take(chosen, mode="clip"), np.nan)


def find_users(readings: Readings, rng: np.random.Generator) -> list[User]:
    """Split readings that have x and y by phone and place, keeping the places with the most.

    The papers' phones stayed at home. One that moves counts as a new user every 25 m.
    """
    readings = readings.in_time_order()
    places = np.column_stack([readings.x, readings.y])
    keys = np.column_stack([readings.receiver.codes, np.zeros_like(places)])
    for _, rows in readings.receiver.groups():
        keys[rows, 1:] = np.rint((places[rows] - np.median(places[rows], axis=0)) / _HOME_M)
    order = np.lexsort(keys.T)
    groups = np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)
    return [
        _user(places[rows].mean(axis=0), readings.time[rows], readings.rss[rows], rng)
        for rows in sorted(groups, key=len, reverse=True)[:MOST_USERS]
    ]


def block_statistics(times_s: Floats, rss_dbm: Floats) -> tuple[Floats, Floats]:
    """Give each reading the mean and spread of its block of ten; NaN if the block has a gap."""
    whole = len(rss_dbm) // _BLOCK * _BLOCK
    blocks_dbm, blocks_s = (values[:whole].reshape(-1, _BLOCK) for values in (rss_dbm, times_s))
    is_unbroken = blocks_s[:, -1] - blocks_s[:, 0] < _BLOCK_S
    statistics = np.full((2, len(rss_dbm)), np.nan)
    of_blocks = np.where(is_unbroken, [blocks_dbm.mean(1), blocks_dbm.std(1, ddof=1)], np.nan)
    statistics[:, :whole] = np.repeat(of_blocks, _BLOCK, axis=1)
    return statistics[0], statistics[1]


def _user(position_m: Floats, times_s: Floats, rss_dbm: Floats, rng: np.random.Generator) -> User:
    means_dbm, spreads_db = block_statistics(times_s, rss_dbm)
    is_fading = spreads_db > _FAST_FADING_DB  # the report's algorithm 1
    is_steady = spreads_db <= _STEADY_DB
    full_dbm = np.quantile(means_dbm[is_steady], 0.75) if is_steady.any() else np.nan
    is_reduced = is_steady & (np.abs(full_dbm - POWER_STEP_DB - means_dbm) < POWER_STEP_DB / 2)
    any_minutes = rng.integers(MINUTES_A_DAY, size=len(times_s))  # for a log with no times
    minutes = np.where(np.isfinite(times_s), times_s // 60, any_minutes) % MINUTES_A_DAY
    kept = np.flatnonzero(~is_fading | is_fading.all())
    kept = kept[np.argsort(minutes[kept], kind="stable")]
    noise_db = float(rss_dbm[kept].std(ddof=1)) if len(kept) > 1 else _FAST_FADING_DB
    noise_db = max(noise_db, _LEAST_NOISE_DB)
    return User(position_m, rss_dbm[kept], minutes[kept].astype(int), is_reduced[kept], noise_db)
