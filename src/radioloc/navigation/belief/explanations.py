"""How well unlike laws of propagation explain the clusters, were the source at each candidate.

Each law is linear in its unknowns, the source's power among them, so these integrate out exactly.
"""

from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.clusters import Clusters

LAWS = ("walled", "open", "flat_topped", "near")
FINDINGS = ("evidence", "close_evidence", "misfit", "level_at_source", "exponent", "extra_loss")
_POWER_SPREAD_DB = 60.0


class Links(NamedTuple):
    """What lies between each cluster and each candidate: (clusters, candidates)."""

    ranges_m: Floats
    walls: Floats
    unseen_m: Floats
    detours_m: Floats


def explain(clusters: Clusters, links: Links) -> list[Floats]:
    """List each of `FINDINGS` for each of `LAWS`, as a value of order one for each candidate."""
    ranges_m, walls = links.ranges_m, np.minimum(links.walls, 3)
    unseen_m, detours_m = links.unseen_m, np.minimum(links.detours_m, 25)
    low, high = (np.log(1 + (ranges_m / height_m) ** 2) * 4.343 for height_m in (0.8, 3.0))
    below_db = np.maximum(-clusters.levels_db, 0)[:, None]
    noise_db2, hidden = clusters.variances_db2[:, None], np.minimum(walls, 2)
    # Each loss comes with the mean and the spread of the dB that a unit of it costs.
    return [
        *_fit(
            clusters,
            noise_db2 + 2 + 8 * hidden + 0.7 * np.minimum(unseen_m, 40) + 0.05 * ranges_m,
            [(low, 1.7, 0.45), (walls, 6, 4), (unseen_m, 0.6, 0.45), (detours_m, 0.3, 0.3)],
        ),
        *_fit(
            clusters,
            noise_db2 + 5 + (below_db / 5) ** 2 + np.zeros_like(ranges_m),
            [(low, 2, 0.8), (ranges_m, 0.3, 0.4)],
        ),
        *_fit(
            clusters,
            noise_db2 + 2 + 10 * hidden + 0.2 * ranges_m + 0.5 * detours_m,
            [(high, 1.7, 0.6), (ranges_m, 0.35, 0.35), (walls, 4, 4), (detours_m, 0.2, 0.3)],
        ),
        *_fit(
            clusters,
            noise_db2 + 0.7 + (below_db / 8) ** 4 + 20 * hidden + 2 * np.minimum(unseen_m, 15),
            [(low, 1.6, 0.3), (walls, 8, 5)],
        ),
    ]


def _fit(
    clusters: Clusters, variances_db2: Floats, losses: list[tuple[Floats, float, float]]
) -> list[Floats]:
    means = np.array([mean for _, mean, _ in losses], np.float32)
    spreads = np.array([_POWER_SPREAD_DB, *(spread for _, _, spread in losses)], np.float32)
    terms = tuple(loss for loss, _, _ in losses)
    shifts, misfits, volumes = _regress(clusters.levels_db, terms, variances_db2, means, spreads)
    misfits = np.maximum(misfits, 0)
    count = len(clusters.levels_db)
    # Student's form, as the true scale of the noise is unknown too.
    log_odds = -(count + 5) / 2 * np.log1p(misfits / 5)
    log_odds -= np.log(volumes).astype(np.float32) / 2
    behind = log_odds.max() - log_odds
    return [
        -np.log1p(behind),
        -np.minimum(behind, 8) / 4,
        np.log((misfits + 1) / (count + 1)),
        np.sign(shifts[0]) * -np.log1p(np.abs(shifts[0]) / 10),
        -shifts[1] / spreads[1],
        -shifts[2] / spreads[2],
    ]


@compiled
def _regress(
    levels_db: Floats,
    losses: tuple[Floats, ...],
    variances_db2: Floats,
    means: Floats,
    spreads: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Fit a power less the weighted losses, under normal priors, for each candidate.

    Return how far each unknown falls short of its prior mean, the least sum of squares, and the
    determinant of the levels' covariance, up to a constant.
    """
    size, count = len(losses) + 2, variances_db2.shape[1]
    sums, scaled = np.zeros((size, size, count), np.float32), np.empty(count, np.float32)
    terms, volumes = np.full((size, count), -1, np.float32), np.ones(count)
    for cluster, level_db in enumerate(levels_db):
        for at in range(count):
            terms[size - 1, at] = level_db
            volumes[at] *= variances_db2[cluster, at]
        for row, mean in enumerate(means):
            loss = losses[row][cluster]
            for at in range(count):
                terms[row + 1, at] = loss[at]
                terms[size - 1, at] += mean * loss[at]
        for first in range(size):
            for at in range(count):
                scaled[at] = terms[first, at] / variances_db2[cluster, at]
            for second in range(first, size):
                for at in range(count):
                    sums[first, second, at] += scaled[at] * terms[second, at]
    last = size - 1
    for pivot in range(last):  # Gauss's elimination
        prior = np.float32(1) / spreads[pivot] ** 2
        for at in range(count):
            sums[pivot, pivot, at] = max(sums[pivot, pivot, at], np.float32(0)) + prior
            volumes[at] *= sums[pivot, pivot, at]
        for first in range(pivot + 1, size):
            for at in range(count):
                scaled[at] = sums[pivot, first, at] / sums[pivot, pivot, at]
            for second in range(first, size):
                _subtract_product(sums[first, second], scaled, sums[pivot, second])
    for pivot in range(last - 1, -1, -1):
        for later in range(pivot + 1, last):
            _subtract_product(sums[pivot, last], sums[pivot, later], sums[later, last])
        for at in range(count):
            sums[pivot, last, at] /= sums[pivot, pivot, at]
    return sums[:last, last], sums[last, last], volumes


@compiled
def _subtract_product(total: Floats, first: Floats, second: Floats) -> None:
    for at in range(len(total)):
        total[at] -= first[at] * second[at]
