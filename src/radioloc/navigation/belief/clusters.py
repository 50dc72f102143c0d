"""Readings pooled into a few clusters: small at the peak, and ever larger away from it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from radioloc.core.arrays import Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.signal_log import ONE_FADE_DB2

MOST_CLUSTERS = 30
_PEAK_M = 1.5  # the scale over which levels are smoothed to find the peak
_CONTENDERS = 24
_NEAR_PEAK_DB = 18.0
_USUAL_ROUGHNESS_DB2, _USUAL_ROUGHNESS_WEIGHT = 5.0, 5.0


class Clusters(NamedTuple):
    """The first cluster holds the peak. Levels are in dB against the peak's smoothed level."""

    places_m: Floats
    levels_db: Floats
    variances_db2: Floats
    peak_db: float  # over the weakest reading
    roughness_db: float  # how much the level jumps from metre to metre, fades aside
    fades_a_spot: float

    @classmethod
    def of(cls, spots: Floats) -> "Clusters":
        """Pool the rows of `SignalLog.spots`, of which there must be one."""
        places_m, levels_db, fades = np.ascontiguousarray(spots[:, :2]), spots[:, 2], spots[:, 3]
        fading_db2 = (0.6 + 0.4 / fades) * ONE_FADE_DB2 / fades
        contenders = np.argsort(-levels_db)[:_CONTENDERS]
        apart_m2 = cdist(places_m[contenders], places_m, "sqeuclidean")
        pulls = np.exp(-apart_m2 / (2 * _PEAK_M**2)) / (fading_db2 + _USUAL_ROUGHNESS_DB2)
        smoothed_db = pulls @ levels_db / pulls.sum(axis=1)
        best = np.argmax(smoothed_db - pulls.sum(axis=1) ** -0.5)  # a lone reading may be luck
        is_strong = levels_db > smoothed_db[best] - _NEAR_PEAK_DB
        roughness_db2 = _roughness_db2(places_m, levels_db, fading_db2, is_strong)
        ranges_m, weights = np.sqrt(apart_m2[best]), 1 / (fading_db2 + roughness_db2)
        labels, leaders = _group(places_m, ranges_m, np.argsort(ranges_m), weights)
        totals = np.bincount(labels, weights)
        pooled_db = np.bincount(labels, weights * levels_db) / totals - smoothed_db[best]
        return cls(
            places_m[leaders],
            pooled_db.astype(np.float32),
            (1 / totals).astype(np.float32),
            float(smoothed_db[best]),
            roughness_db2**0.5,
            float(fades[is_strong].mean()),
        )


def _roughness_db2(places_m: Floats, levels_db: Floats, fading_db2: Floats, use: Ints) -> float:
    """Estimate it from second differences along the track, which take out the slope."""
    is_run = use[1:-1] & (np.hypot(*(places_m[2:] - places_m[:-2]).T) < 3)
    bends_db2 = np.minimum(np.diff(levels_db, 2)[is_run] ** 2 / 6, 150)
    noise_db2 = (fading_db2[2:] + 4 * fading_db2[1:-1] + fading_db2[:-2])[is_run] / 6
    weights = (1 + noise_db2 / 8) ** -2
    total_db2 = weights @ (bends_db2 - noise_db2) + _USUAL_ROUGHNESS_WEIGHT * _USUAL_ROUGHNESS_DB2
    return max(float(total_db2 / (weights.sum() + _USUAL_ROUGHNESS_WEIGHT)), 0.5)


@compiled
def _group(places_m: Floats, ranges_m: Floats, order: Ints, weights: Floats) -> tuple[Ints, Ints]:
    """Label each spot, widening the clusters until they are few enough; name each one's middle."""
    labels, leaders = np.empty(len(order), np.int64), np.empty(MOST_CLUSTERS + 1, np.int64)
    growth, count = 0.15, MOST_CLUSTERS + 1
    while count > MOST_CLUSTERS:
        growth, count = growth * 1.2, 0
        for spot in order:
            least_m2, labels[spot] = max(0.7, growth * ranges_m[spot]) ** 2, count
            for label in range(count):
                dx = places_m[spot, 0] - places_m[leaders[label], 0]
                dy = places_m[spot, 1] - places_m[leaders[label], 1]
                if dx * dx + dy * dy < least_m2:
                    least_m2, labels[spot] = dx * dx + dy * dy, label
            if labels[spot] == count:
                leaders[count], count = spot, count + 1
                if count > MOST_CLUSTERS:
                    break
    sums, least = np.zeros((count, 3)), np.full(count, np.inf)
    for spot in order:
        label = labels[spot]
        sums[label, 0] += weights[spot] * places_m[spot, 0]
        sums[label, 1] += weights[spot] * places_m[spot, 1]
        sums[label, 2] += weights[spot]
    for spot in order:  # a mean could lie inside a wall
        label = labels[spot]
        dx = places_m[spot, 0] - sums[label, 0] / sums[label, 2]
        dy = places_m[spot, 1] - sums[label, 1] / sums[label, 2]
        if dx * dx + dy * dy < least[label] - 1e-6:  # rounding must not break a tie
            least[label], leaders[label] = dx * dx + dy * dy, spot
    return labels, leaders[:count]
