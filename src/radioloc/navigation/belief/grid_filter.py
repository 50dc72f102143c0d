"""Where the source may be, given the readings and the walls found so far.

The belief is a set of square cells, which split as they gain weight. For each, a Kalman filter
learns what the source's power, the path-loss exponent, the loss in a wall and the loss in unseen
space would have to be, and follows the slow error that shadowing and unseen walls leave. So
nothing needs calibrating, and a long run of readings in one shadow counts only once.
"""

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.mapping.obstruction import obstruction
from radioloc.navigation.mapping.occupancy import DiscoveredMap, least_clearance_m

_X, _Y, _SIDE, _LOG_DENSITY, _MEAN = range(5)  # rows of the table, which has a column a cell
_STATES = 5  # dBm at 1 m, exponent, dB a wall, dB a metre unseen, slow error in its own spreads
_COVARIANCE = _MEAN + _STATES
_MOST_SPLIT_CELLS = 5000
_LARGEST_M, _SMALLEST_M = 8.0, 0.5

_HIDDEN, _IN_SIGHT = 1, 2
_ARRIVED_M, _SURE, _SURE_OF_SIGHT = 2.3, 0.95, 0.8

# Chosen for the log-probability of the true place, on generated floors kept for tuning.
_PRIOR_MEANS = (3.6, 4.0, 0.6, 0.0)  # after the level at 1 m
_PRIOR_SPREADS = (6.5, 0.45, 2.0, 0.2, 1.0)
_BUILDING_M = 70.0
_SLOW_DB2, _SLOW_DB2_PER_M = 10.0, 0.8  # the slow error's variance grows with unseen metres
_SLOW_LENGTH_M, _SLOW_LENGTH_PER_M = 13.0, 0.08  # and so does its length
_ROUGH_DB2, _ROUGH_DB2_PER_M, _ROUGH_DB2_PER_WALL = 10.0, 0.05, 2.5  # the error with no memory
_NEW_PLACE_TRUST, _OLD_PLACE_TRUST = 1.3, 0.4  # an old place has the same shadowing as before
_FORGOTTEN_PER_M = 0.002


class Belief:
    """A distribution over a square map, whose centre is where the search began."""

    def __init__(self, side_m: float, rss_at_1m_dbm: float, floor_dbm: float) -> None:
        self._floor_dbm = floor_dbm
        axis_m = np.arange(_LARGEST_M / 2, side_m - _LARGEST_M / 2, _LARGEST_M)
        x, y = np.reshape(np.meshgrid(axis_m, axis_m), (2, -1))
        ranges_m = np.hypot(x - side_m / 2, y - side_m / 2)
        is_kept = ranges_m < side_m / 2
        self._count = int(is_kept.sum())
        rows = _COVARIANCE + _STATES**2
        self._table = np.empty((rows, self._count + _MOST_SPLIT_CELLS), np.float32)
        cells = self._table[:, : self._count]
        cells[_X], cells[_Y], cells[_SIDE] = x[is_kept], y[is_kept], _LARGEST_M
        # Buildings come in every size: the farther a place, the less likely it is in this one.
        cells[_LOG_DENSITY] = -1.5 * np.log1p((ranges_m[is_kept] / _BUILDING_M) ** 2)
        cells[_MEAN:_COVARIANCE].T[:] = rss_at_1m_dbm, *_PRIOR_MEANS
        cells[_COVARIANCE:].T[:] = np.diag(np.square(_PRIOR_SPREADS)).ravel()
        self._weights = self._normalised()

    @property
    def cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each cell's x, y, side and probability."""
        x, y, sides_m = self._table[:_LOG_DENSITY, : self._count]
        return x, y, sides_m, self._weights

    def update(
        self,
        discovered: DiscoveredMap,
        place_m: Floats,
        level_dbm: float,
        variance_db2: float,
        moved_m: float,
        is_new_place: bool,
    ) -> float:
        """Weigh an averaged reading, taken `moved_m` from the last; return the mean range."""
        self._count = _split(self._table, self._count, self._weights, place_m[0], place_m[1])
        x, y, sides_m, _ = self.cells
        dx_m, dy_m = x - float(place_m[0]), y - float(place_m[1])
        ranges_m = np.sqrt(dx_m**2 + dy_m**2 + sides_m**2 / 6 + 0.1)
        walls, unseen_m = obstruction(discovered, place_m, dx_m, dy_m, ranges_m)
        slow_db = np.sqrt(_SLOW_DB2 + _SLOW_DB2_PER_M * unseen_m)
        slopes = np.array([np.ones_like(x), -10 * np.log10(ranges_m), -walls, -unseen_m, slow_db])
        kept = 1 / (1 + moved_m / (_SLOW_LENGTH_M + _SLOW_LENGTH_PER_M * unseen_m))
        expected_dbm, spreads_db2, gains = _predict(self._table, slopes, kept)
        rough_db2 = variance_db2 + _ROUGH_DB2 + _ROUGH_DB2_PER_M * unseen_m
        spreads_db2 += rough_db2 + _ROUGH_DB2_PER_WALL * np.minimum(walls, 2)
        spreads_db2 += (2 * sides_m / ranges_m) ** 2  # the level varies across a near cell
        misses_db = level_dbm - expected_dbm
        surprises = misses_db**2 / spreads_db2
        shares = 1 / (spreads_db2 * np.maximum(surprises / 6, 1))  # an outlier counts for less
        if level_dbm < self._floor_dbm + 3:  # the true level may be any lower
            is_above = misses_db < 0
            shares *= is_above
            log_likelihoods = -3 * np.log1p(is_above * surprises / 5)
        else:  # Student's t with five degrees of freedom
            log_likelihoods = -3 * np.log1p(surprises / 5) - np.log(spreads_db2) / 2
        _correct(self._table, gains, gains * shares, misses_db)
        log_densities = self._table[_LOG_DENSITY, : self._count]
        log_densities *= 1 / (1 + _FORGOTTEN_PER_M * moved_m)
        log_densities += (_NEW_PLACE_TRUST if is_new_place else _OLD_PLACE_TRUST) * log_likelihoods
        self._weights = self._normalised()
        return float(self._weights @ ranges_m)

    def rule_out(self, discovered: DiscoveredMap, place_m: Floats) -> None:
        """Take it that the source is not in sight near this place."""
        is_in_sight = self._nearby(discovered, place_m) == _IN_SIGHT
        self._table[_LOG_DENSITY, : self._count] -= 12 * is_in_sight
        self._weights = self._normalised()

    def is_sure_of(self, discovered: DiscoveredMap, place_m: Floats) -> bool:
        """Tell whether the source is almost surely within reach of a place, and likely in sight."""
        nearby = self._nearby(discovered, place_m)
        hidden, in_sight = (self._weights @ (nearby == kind) for kind in (_HIDDEN, _IN_SIGHT))
        return bool(hidden + in_sight > _SURE and in_sight > _SURE_OF_SIGHT)

    def _nearby(self, discovered: DiscoveredMap, place_m: Floats) -> Ints:
        x, y, _, _ = self.cells
        return _nearby(x, y, discovered.nearness, discovered.forbidden, place_m[0], place_m[1])

    def _normalised(self) -> Floats:
        sides_m, log_densities = self._table[_SIDE:_MEAN, : self._count]
        log_densities -= log_densities.max()
        weights = np.exp(np.maximum(log_densities, -50)) * sides_m**2
        return weights / weights.sum()


@compiled
def _nearby(xs: Floats, ys: Floats, nearness: Ints, forbidden: Bools, x: float, y: float) -> Ints:
    kinds = np.zeros(len(xs), np.uint8)
    for cell in range(len(xs)):
        to_x, to_y = xs[cell] + 0.0, ys[cell] + 0.0
        if (to_x - x) ** 2 + (to_y - y) ** 2 < _ARRIVED_M**2:
            is_clear = least_clearance_m(nearness, forbidden, x, y, to_x, to_y, 0.1) > 0.09
            kinds[cell] = _IN_SIGHT if is_clear else _HIDDEN
    return kinds


@compiled
def _split(table: Floats, count: int, weights: Floats, x: float, y: float) -> int:
    """Quarter the cells that are heavy, or that look large from here; return the new count."""
    spare = 0
    for cell, weight in enumerate(weights):
        side_m = table[_SIDE, cell]
        range_m2 = (table[_X, cell] - x) ** 2 + (table[_Y, cell] - y) ** 2
        looks_large = (5 * side_m) ** 2 > range_m2 and weight > 3e-4 / side_m**2 and side_m > 1
        if not (looks_large or (weight > 0.01 and side_m > _SMALLEST_M)):
            continue
        table[_SIDE, cell] = side_m / 2
        for quarter in range(1, 4):
            if count < table.shape[1]:
                child, count = count, count + 1
            else:  # full: a small cell of no weight makes room
                while spare < len(weights) and (table[_SIDE, spare] > 2 or weights[spare] > 1e-7):
                    spare += 1
                if spare == len(weights):
                    return count
                child, spare = spare, spare + 1
            for row in range(len(table)):
                table[row, child] = table[row, cell]
            table[_X, child] += side_m * (quarter % 2 - 0.5) / 2
            table[_Y, child] += side_m * (quarter // 2 - 0.5) / 2
        table[_X, cell] -= side_m / 4
        table[_Y, cell] -= side_m / 4
    return count


@compiled
def _add_product(total: Floats, first: Floats, second: Floats) -> None:
    for cell in range(len(first)):
        total[cell] += first[cell] * second[cell]


@compiled
def _scale(values: Floats, factors: Floats) -> None:
    for cell in range(len(factors)):
        values[cell] *= factors[cell]


@compiled
def _predict(table: Floats, slopes: Floats, kept: Floats) -> tuple[Floats, Floats, Floats]:
    """Let the slow error decay; return the level's mean, variance and covariance with the state."""
    last = _STATES - 1
    _scale(table[_MEAN + last], kept)
    for state in range(_STATES):
        _scale(table[_COVARIANCE + last * _STATES + state], kept)
        _scale(table[_COVARIANCE + state * _STATES + last], kept)
    for cell, share in enumerate(kept):
        table[_COVARIANCE + _STATES**2 - 1, cell] += 1 - share * share
        table[_COVARIANCE, cell] += 0.01  # the power may wander
    sums = np.zeros((2 + _STATES, len(kept)), np.float32)
    for state in range(_STATES):
        for other in range(_STATES):
            _add_product(
                sums[2 + state], slopes[other], table[_COVARIANCE + state * _STATES + other]
            )
        _add_product(sums[0], slopes[state], table[_MEAN + state])
        _add_product(sums[1], slopes[state], sums[2 + state])
    return sums[0], sums[1], sums[2:]


@compiled
def _correct(table: Floats, covariances: Floats, gains: Floats, misses_db: Floats) -> None:
    for state in range(_STATES):
        _add_product(table[_MEAN + state], gains[state], misses_db)
        lessening = -gains[state]
        for other in range(_STATES):
            _add_product(
                table[_COVARIANCE + state * _STATES + other], lessening, covariances[other]
            )
