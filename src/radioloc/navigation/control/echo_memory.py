"""The echoes of earlier scans, which show where a beam that comes back empty should not have."""

import math

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.navigation.control.free_space import bearings_of
from radioloc.navigation.control.measurements import Sweep

SAME_M = 0.1  # an echo this near another may be that one
_SAME_RAD = math.radians(2)
_SOLID_SCANS = 5  # faint and stray echoes come and go, but a wall answers every time
_SURE_FAINTNESS = 0.9  # beyond it, a step aside loses even a wall's echo
_KEPT_BEYOND_M = 2.0
# Each echo's x + iy, its range and the way gone when it was seen, and the scans in a row it was in.
_ECHO = np.dtype([("place_m", complex), ("range_m", float), ("gone_m", float), ("scans", int)])


class EchoMemory:
    """Holds the last scan's echoes, and those before that no beam has replaced."""

    def __init__(self) -> None:
        self.gone_m = 0.0
        self._fresh = self._older = np.empty(0, _ECHO)
        self._origin_m: complex | None = None

    @property
    def echoes_m(self) -> Floats:
        """The points (echoes, 2)."""
        places_m = np.append(self._fresh["place_m"], self._older["place_m"])
        return np.column_stack([places_m.real, places_m.imag])

    def missed(self, sweep: Sweep) -> tuple[Floats, Bools]:
        """Say how far off each beam missed an echo, if it did, and whether that was a solid one."""
        echoes, offsets, aside_rad = self._unanswered(sweep)
        ranges_m = np.abs(offsets)
        beams, miss_rad = _nearest(sweep.angles_rad, np.angle(offsets))
        is_due = (miss_rad < sweep.step_rad) & (ranges_m < echoes["range_m"] + SAME_M)
        is_due &= aside_rad > max(_SAME_RAD, 1.5 * sweep.step_rad)
        is_due &= aside_rad * ranges_m > SAME_M
        missed_m = np.full(len(sweep.ranges_m), np.inf)
        np.minimum.at(missed_m, beams[is_due], ranges_m[is_due])
        was_solid = np.zeros(len(missed_m), bool)
        was_solid[beams[is_due & (echoes["scans"] >= _SOLID_SCANS)]] = True
        return missed_m, was_solid

    def add(self, sweep: Sweep) -> None:
        """Take a sweep's echoes, and keep the nearest older one at each bearing that has none."""
        echoes, offsets, _ = self._unanswered(sweep)
        order = np.argsort(np.abs(offsets))
        nearest = np.unique(bearings_of(np.angle(offsets))[order], return_index=True)[1]
        origin_m = complex(*sweep.origin_m)
        self.gone_m += 0.0 if self._origin_m is None else abs(origin_m - self._origin_m)
        fresh = np.ones(sweep.is_echo.sum(), _ECHO)
        fresh["place_m"], fresh["gone_m"] = sweep.echoes_m @ [1, 1j], self.gone_m
        fresh["range_m"] = ranges_m = sweep.ranges_m[sweep.is_echo]
        if len(last := self._fresh["place_m"] - origin_m):
            before, aside_rad = _nearest(np.angle(last), sweep.angles_rad[sweep.is_echo])
            is_same = np.abs(np.abs(last[before]) - ranges_m) < SAME_M / 2 * (1 + ranges_m)
            is_same &= aside_rad < 1.5 * sweep.step_rad
            is_same &= sweep.faintness[sweep.is_echo] < _SURE_FAINTNESS
            fresh["scans"] += self._fresh["scans"][before] * is_same
        self._fresh, self._older, self._origin_m = fresh, echoes[order[nearest]], origin_m

    def _unanswered(self, sweep: Sweep) -> tuple[np.ndarray, np.ndarray, Floats]:
        """Pick the echoes that no beam replaces, with their offsets, and the turn to an answer."""
        echoes = np.append(self._fresh, self._older)
        offsets = echoes["place_m"] - complex(*sweep.origin_m)
        aside_rad = _nearest(sweep.angles_rad[~np.isnan(sweep.ranges_m)], np.angle(offsets))[1]
        is_kept = aside_rad > 0.75 * sweep.step_rad
        is_kept &= self.gone_m - echoes["gone_m"] < echoes["range_m"] + _KEPT_BEYOND_M
        return echoes[is_kept], offsets[is_kept], aside_rad[is_kept]


def _nearest(angles_rad: Floats, wanted_rad: Floats) -> tuple[Ints, Floats]:
    """For each wanted angle, find the nearest of the angles, and how far off it is."""
    if not len(angles_rad):
        return np.zeros(len(wanted_rad), np.intp), np.full(len(wanted_rad), np.pi)
    order = np.argsort(angles_rad)
    after = np.searchsorted(angles_rad, wanted_rad, sorter=order) % len(order)
    left, right = order[after - 1], order[after]
    left_rad = (wanted_rad - angles_rad[left]) % math.tau
    right_rad = (angles_rad[right] - wanted_rad) % math.tau
    return np.where(left_rad < right_rad, left, right), np.minimum(left_rad, right_rad)
