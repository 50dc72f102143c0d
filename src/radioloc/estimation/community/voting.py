"""Grid voting, which gives the filter its first exponents (the report's algorithm 2).

It is from Shirahama and Ohtsuki, "RSS-based localization in environments with different path
loss exponent for each link" (2008): a reading votes for every point at a range that some
exponent between two bounds would explain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.community.users import User
from radioloc.radio.power_control import POWER_STEP_DB

_LEAST_EXPONENT, _GREATEST_EXPONENT = 2.5, 4.5
_SAMPLES = 1500
_REPEATS = 25  # the report's 500 only average the sampling of 1,500 readings further
_GRID_POINTS = 200  # a side


@dataclass(frozen=True)
class Vote:
    """The mean of the winning points, some of those points, and each user's exponent."""

    position_m: Floats
    winners_m: Floats
    exponents: Floats


def vote(
    users: Sequence[User], area_m: Floats, full_at_1m_dbm: float, rng: np.random.Generator
) -> Vote:
    """Vote over the area, whose rows are its lowest and its highest corner."""
    axes_m = np.linspace(area_m[0], area_m[1], _GRID_POINTS).T
    grid_m = np.stack(np.meshgrid(*axes_m), axis=-1).reshape(-1, 2)
    decades = [_decades(grid_m, user) for user in users]
    orders = [np.argsort(values) for values in decades]
    decades = [values[order] for values, order in zip(decades, orders, strict=True)]
    positions_m, exponents = [], []
    for _ in range(_REPEATS):
        losses_db = [_sampled_losses_db(user, full_at_1m_dbm, rng) for user in users]
        votes = np.zeros(len(grid_m), int)
        for user_decades, order, loss_db in zip(decades, orders, losses_db, strict=True):
            votes[order] += _ring_votes(user_decades, loss_db)
        winners_m = grid_m[votes == votes.max()]
        positions_m.append(winners_m.mean(axis=0))
        exponents.append(
            [
                loss_db.mean() / (10 * _decades(positions_m[-1], user))
                for user, loss_db in zip(users, losses_db, strict=True)
            ]
        )
    return Vote(np.mean(positions_m, axis=0), winners_m, np.mean(exponents, axis=0))


def _decades(points_m: Floats, user: User) -> Floats:
    return np.log10(np.maximum(np.hypot(*(points_m - user.position_m).T), 2.0))


def _sampled_losses_db(user: User, full_at_1m_dbm: float, rng: np.random.Generator) -> Floats:
    rows = rng.integers(len(user.rss_dbm), size=_SAMPLES)
    return full_at_1m_dbm - POWER_STEP_DB * user.is_power_reduced[rows] - user.rss_dbm[rows]


def _ring_votes(sorted_decades: Floats, losses_db: Floats) -> Floats:
    """Count the rings that cover each point, as rings entered less rings left."""
    entered, left = (
        np.bincount(
            np.searchsorted(sorted_decades, losses_db / (10 * exponent)),
            minlength=len(sorted_decades) + 1,
        )
        for exponent in (_GREATEST_EXPONENT, _LEAST_EXPONENT)
    )
    return np.cumsum(entered - left)[:-1]
