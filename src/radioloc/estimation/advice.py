"""Where to measure next: the place that should shrink the circle most for the way travelled.

Each draw of the posterior gets the law that best fits the levels so far, and so foretells a level
at every place. A place is worth much where the draws disagree by more than the noise.
That is measured as information: the expected variance would chase the few farthest draws instead.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.estimation.estimate import Estimate

_MOST_DRAWS, _MOST_VISITED, _MOST_PLACES = 150, 80, 150
_EXPONENT, _EXPONENT_SPREAD = 2.5, 0.7
_NOISE_DB = 4.0
_OUTCOMES = 12
_RINGS = (0.25, 0.5, 1.0, 1.5)  # of the likely distance to the source
_FAR_RINGS = (1.0, 1.5, 2.5)  # of the span of the walk
_BEARINGS = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_RING = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
_STOP_COST = 4.0  # likewise; without it the shortest step always wins
_LOYALTY = 1.3  # the last advice stands until another is this much better


@dataclass(frozen=True)
class Advice:
    """A place in the estimate's metres, and what a reading there should tell of the source."""

    place_m: Floats
    information_bits: float


def advise(
    estimate: Estimate,
    visited: Floats,
    here_m: Floats,
    places_m: Floats | None = None,
    last_m: Floats | None = None,
    is_open: Callable[[Floats], Bools] | None = None,
) -> Advice | None:
    """Choose among `places_m`, or else anywhere. There is no advice without draws or places.

    The rows of `visited` are x, y, a mean level and the number of readings in it. `last_m` is the
    place that was last advised, and `is_open` tells which places can be stood on.
    """
    if len(estimate.samples_m) < 2 or not len(visited):
        return None
    visited = thinned(visited, _MOST_VISITED)
    draws_m = _draws_m(estimate, visited)
    places_m = _places_m(draws_m, here_m) if places_m is None else places_m
    places_m = places_m[is_open(places_m)] if is_open else places_m
    if not len(places_m):
        return None
    places_m = _evenly(places_m, _MOST_PLACES)
    places_m = places_m if last_m is None else np.vstack([places_m, last_m])
    reach_m = _reach_m(draws_m, here_m)
    # Shadowing repeats itself nearby, so a place beside the trail tells little that is new.
    novelty = 1 - np.exp(-_distances_m(places_m, visited[:, :2]).min(axis=1) / (0.2 * reach_m))
    bits = novelty * _information_bits(draws_m, visited, places_m, 0.05 * reach_m)
    worth = bits / (np.hypot(*(places_m - here_m).T) + _STOP_COST * reach_m)
    worth[-1] *= 1 if last_m is None else _LOYALTY
    best = int(np.argmax(worth))
    return Advice(places_m[best], float(bits[best]))


def thinned(visited: Floats, most: int) -> Floats:
    """Average rows of x, y, level and count in squares, as small as will leave `most` of them."""
    if len(visited) <= most:
        return visited
    from_corner = visited[:, :2] - visited[:, :2].min(axis=0)
    # Strays far from the walk must not make the first squares large.
    side = max(np.ptp(np.quantile(from_corner, [0.1, 0.9], axis=0), axis=0).max() / most, 1e-9)
    while True:
        column, row = np.floor(from_corner / side).T
        squares, square = np.unique(column * (row.max() + 1) + row, return_inverse=True)
        if len(squares) <= most:
            break
        side *= max(1.3, np.sqrt(len(squares) / most))
    counts = np.bincount(square, visited[:, 3])
    means = [np.bincount(square, visited[:, 3] * values) / counts for values in visited.T[:3]]
    return np.column_stack([*means, counts])


def _draws_m(estimate: Estimate, visited: Floats) -> Floats:
    """Take the posterior's draws, and add far ones as far as the plain law allows them.

    Far from a source, the estimator may take a patch of weak shadowing for it. Advice that believed
    this would keep the hunter circling there.
    """
    misses_m = np.hypot(*(estimate.samples_m - estimate.position_m).T)
    draws_m = _evenly(estimate.samples_m[misses_m <= np.quantile(misses_m, 0.95)], _MOST_DRAWS)
    centre_m, span_m = visited[:, :2].mean(axis=0), np.hypot(*np.ptp(visited[:, :2], axis=0))
    if len(visited) < 4 or not span_m:
        return draws_m
    far_m = centre_m + span_m * np.vstack([size * _RING for size in _FAR_RINGS])
    rivals_m = np.vstack([draws_m, far_m])
    fit = _fit(_losses(rivals_m, visited[:, :2], 0.05 * span_m), visited)
    weights = np.exp(-0.5 * (fit.surprise - fit.surprise.min()))
    weights[: len(draws_m)] *= len(far_m) / len(draws_m)  # near and far start as equals
    steps = (np.arange(len(draws_m)) + 0.5) / len(draws_m)
    chosen = np.searchsorted(np.cumsum(weights) / weights.sum(), steps)
    return np.vstack([draws_m, rivals_m[chosen[chosen >= len(draws_m)]]])


def _places_m(draws_m: Floats, here_m: Floats) -> Floats:
    """List rings about the receiver, and places where the source may be."""
    rings_m = [here_m + size * _reach_m(draws_m, here_m) * _RING for size in _RINGS]
    return np.vstack([*rings_m, np.median(draws_m, axis=0), _evenly(draws_m, 30)])


def _reach_m(draws_m: Floats, here_m: Floats) -> float:
    return max(float(np.median(np.hypot(*(draws_m - here_m).T))), 1e-3)


def _information_bits(draws_m: Floats, visited: Floats, places_m: Floats, near_m: float) -> Floats:
    """Return the mutual information of the source's position and a reading at each place."""
    means_db, spreads_db = _foretold_db(draws_m, visited, places_m, near_m)
    low_db, high_db = (means_db - spreads_db).min(axis=0), (means_db + spreads_db).max(axis=0)
    outcomes_db = np.linspace(low_db, high_db, _OUTCOMES)[:, None]
    chances = np.exp(-0.5 * ((outcomes_db - means_db) / spreads_db) ** 2) + 1e-12
    chances /= chances.sum(axis=0)  # by outcome, draw and place
    return (
        (chances * np.log2(chances / chances.mean(axis=1, keepdims=True))).sum(axis=0).mean(axis=0)
    )


def _foretold_db(
    draws_m: Floats, visited: Floats, places_m: Floats, near_m: float
) -> tuple[Floats, Floats]:
    """Fit each draw's power and exponent, and return its level at each place with a spread."""
    seen = _losses(draws_m, visited[:, :2], near_m)
    unseen = _losses(draws_m, places_m, near_m) - seen.mean(axis=1, keepdims=True)
    fit = _fit(seen, visited)
    noise_db2 = (np.median(fit.misfits_db2) + _NOISE_DB**2) / 2
    return fit.exponents[:, None] * unseen, np.sqrt(noise_db2 + unseen**2 / fit.precisions[:, None])


class _Fit(NamedTuple):
    """The law that fits each draw. `surprise` is twice the negative log likelihood."""

    exponents: Floats
    precisions: Floats
    misfits_db2: Floats
    surprise: Floats


def _fit(seen: Floats, visited: Floats) -> _Fit:
    seen, levels_db = seen - seen.mean(axis=1, keepdims=True), visited[:, 2] - visited[:, 2].mean()
    weight = min(1.0, 15 / len(visited)) / _NOISE_DB**2  # neighbours' errors are not independent
    precisions = weight * (seen**2).sum(axis=1) + _EXPONENT_SPREAD**-2
    exponents = (weight * seen @ levels_db + _EXPONENT * _EXPONENT_SPREAD**-2) / precisions
    exponents = np.maximum(exponents, 1.0)
    misfits_db2 = ((levels_db - exponents[:, None] * seen) ** 2).mean(axis=1)
    oddness = ((exponents - _EXPONENT) / _EXPONENT_SPREAD) ** 2 + np.log(precisions)
    return _Fit(exponents, precisions, misfits_db2, weight * len(visited) * misfits_db2 + oddness)


def _losses(draws_m: Floats, points_m: Floats, near_m: float) -> Floats:
    """Return the change of level from each draw to each point, for an exponent of one."""
    return -10 * np.log10(np.hypot(_distances_m(draws_m, points_m), near_m))


def _distances_m(first_m: Floats, second_m: Floats) -> Floats:
    return np.hypot(first_m[:, :1] - second_m[:, 0], first_m[:, 1:] - second_m[:, 1])


def _evenly(rows: Floats, most: int) -> Floats:
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]
