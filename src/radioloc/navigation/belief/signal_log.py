"""What was heard in each square metre flown through, and where nothing was."""

import math

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.compiled import compiled

ONE_FADE_DB2 = 31.0  # the variance of one Rayleigh fade
SILENT_AFTER_M = 4.0  # a slow sender's gaps are not yet silence

_X, _Y, _POWER, _FADES, _TURN = range(5)  # sums for each spot, and when it was last added to
_SPOT_M = 1.0
_INDEPENDENT_FADES_M = 0.06  # about half a wavelength
_LEAST_FADES = 0.002  # what a hovering receiver's reading adds
_MOST_SPOTS = 20_000
_AT_FLOOR, _FLOOR_DB = 4, 2.0  # so many levels this close are a limit, not the fades' tail


class SignalLog:
    """Levels count only against one another, so an offset in all of them changes nothing."""

    def __init__(self, side_m: float) -> None:
        self.readings = 0
        self._weakest_dbm, self.loudest_dbm = np.full(_AT_FLOOR, np.inf), -math.inf
        self.quiet_m = math.inf  # flown since the last reading
        self._rows = np.zeros((math.ceil(side_m / _SPOT_M),) * 2, np.int32)  # from 1; 0 is none
        self._sums, self._spots = np.zeros((_MOST_SPOTS + 1, 5)), 0
        self._last_m = np.zeros(2)
        self._trail, self._steps = np.zeros((_MOST_SPOTS, 3), np.float32), 0
        self._step_at: dict[tuple[int, int], int] = {}

    def add(self, rss_dbm: Floats, places_m: Floats) -> None:
        """Add readings, in the order taken."""
        self._spots = _add(
            self._rows, self._sums, self._spots, self._last_m, self.readings, rss_dbm, places_m
        )
        self.readings, self.quiet_m = self.readings + len(rss_dbm), 0.0
        if rss_dbm.min() < self._weakest_dbm[-1]:
            lowest_dbm = np.append(np.union1d(self._weakest_dbm, rss_dbm), [np.inf] * _AT_FLOOR)
            self._weakest_dbm = lowest_dbm[:_AT_FLOOR]
        self.loudest_dbm = max(self.loudest_dbm, float(rss_dbm.max()))

    def fly(self, place_m: Floats, length_m: float) -> None:
        """Note a move with the receiver alive. A place is silent until it is passed in earshot."""
        self.quiet_m += length_m
        key = int(place_m[0] / _SPOT_M), int(place_m[1] / _SPOT_M)
        if key not in self._step_at and self._steps < _MOST_SPOTS:
            self._trail[self._steps] = *place_m, True
            self._step_at[key], self._steps = self._steps, self._steps + 1
        if key in self._step_at and self.quiet_m <= SILENT_AFTER_M:
            self._trail[self._step_at[key], 2] = False

    @property
    def trail_m(self) -> Floats:
        """A point in each square metre flown through."""
        return self._trail[: self._steps, :2]

    @property
    def silent_m(self) -> Floats:
        """Those points of the trail at which nothing was heard."""
        return self.trail_m[self._trail[: self._steps, 2] > 0]

    @property
    def has_met_sensitivity(self) -> bool:
        """Whether the weakest reading seems to be the weakest that the receiver can take."""
        is_cut_off = self._weakest_dbm[-1] < self._weakest_dbm[0] + _FLOOR_DB
        return bool(is_cut_off) or len(self.silent_m) > _AT_FLOOR

    def spots(self, latest: int | None = None) -> Floats:
        """List x, y, the mean level in dB over the weakest reading, and the number of fades.

        They come in the order first heard or, with `latest`, newest first.
        """
        sums = self._sums[1 : self._spots + 1]
        if latest is not None:
            sums = sums[np.argsort(-sums[:, _TURN])[:latest]]
        fades = sums[:, _FADES]
        # Fades are exponential, so those that clear a threshold exceed it by their true mean.
        excess = sums[:, _POWER] / fades * 10 ** (-self._weakest_dbm[0] / 10) - 1
        low_by_db = 2.4 / np.maximum(fades, 1)  # the logarithm of a mean of few fades
        levels_db = 10 * np.log10(np.maximum(excess, 0.3)) + low_by_db
        return np.column_stack(
            [sums[:, _X] / fades, sums[:, _Y] / fades, levels_db, np.maximum(fades, 1)]
        )


@compiled
def _add(
    rows: Ints, sums: Floats, spots: int, last_m: Floats, turn: int, rss_dbm: Floats, at_m: Floats
) -> int:
    for reading in range(len(rss_dbm)):
        x, y = at_m[reading, 0], at_m[reading, 1]
        down, across = math.floor(y / _SPOT_M), math.floor(x / _SPOT_M)
        if not (0 <= down < len(rows) and 0 <= across < len(rows)):
            continue
        if not rows[down, across] and spots < _MOST_SPOTS:
            spots += 1
            rows[down, across] = spots
        moved_m = math.hypot(x - last_m[0], y - last_m[1])
        fades, row = min(max(moved_m / _INDEPENDENT_FADES_M, _LEAST_FADES), 1.0), rows[down, across]
        sums[row, _X] += fades * x
        sums[row, _Y] += fades * y
        sums[row, _POWER] += fades * 10 ** (rss_dbm[reading] / 10)
        sums[row, _FADES] += fades
        sums[row, _TURN], last_m[0], last_m[1] = turn + reading, x, y
    return spots
