"""A GSM cell's broadcast power, which drops by 2 dB while the cell has little traffic.

The model is from Alimpertis, "Cell Tower Discovery via Particle Filtering" (2013): calls arrive
as a Poisson process whose rate changes each hour, and power is full while over 60 % of the slots
are busy. The report gives neither the rates nor the slots, so those below are our own.
"""

from functools import cache

import numpy as np
from scipy.linalg import expm
from scipy.special import gammaln

from radioloc.core.arrays import Bools, Floats

FULL_POWER_DBM = 43.5
POWER_STEP_DB = 2.0
MINUTES_A_DAY = 1440

_SLOTS = 30
_FULL_POWER_SHARE = 0.6
_MEAN_CALL_S = 100.0
# Offered load as a share of the slots, by hour: quiet at night, with peaks at noon and at dusk.
_LOAD_BY_HOUR = np.interp(
    np.arange(24), [0, 4, 7, 11, 15, 19, 24], [0.35, 0.1, 0.3, 0.8, 0.6, 0.85, 0.35]
)


@cache
def hourly_transitions() -> tuple[Floats, Floats]:
    """Return for each hour the chance that power rises within a minute, and that it drops.

    The report counts transitions in 10,000 simulated days. The busy slots form a birth-death
    chain, so its matrix exponential gives the same chances without the sampling noise.
    """
    busy = np.arange(_SLOTS + 1)
    is_full = busy > _FULL_POWER_SHARE * _SLOTS
    rises, drops = [], []
    for erlangs in _LOAD_BY_HOUR * _SLOTS:
        rates = (np.diag(np.full(_SLOTS, erlangs), 1) + np.diag(busy[1:], -1)) / _MEAN_CALL_S
        to_full = expm(60 * (rates - np.diag(rates.sum(axis=1))))[:, is_full].sum(axis=1)
        steady = np.exp(busy * np.log(erlangs) - gammaln(busy + 1))  # Erlang's distribution
        rises.append(np.average(to_full[~is_full], weights=steady[~is_full]))
        drops.append(1 - np.average(to_full[is_full], weights=steady[is_full]))
    return np.clip(rises, 0, 1), np.clip(drops, 0, 1)


def draw_full_power(rng: np.random.Generator, minutes: int, cells: int) -> Bools:
    """Draw whether each cell is at full power in each minute from midnight: (minutes, cells)."""
    rises, drops = hourly_transitions()
    is_full = np.zeros((minutes, cells), bool)
    for minute in range(1, minutes):
        hour, before = minute // 60 % 24, is_full[minute - 1]
        is_full[minute] = before ^ (rng.random(cells) < np.where(before, drops[hour], rises[hour]))
    return is_full
