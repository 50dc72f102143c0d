"""From scans to free space: deciding what a beam with no echo means.

A lidar says the same of open space, of a black surface and of a dirty window. So an empty beam
counts as free only if that part of the scanner has been seen to work, and nothing that it met
before has vanished there.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from radioloc.core.arrays import Bools, Floats
from radioloc.core.errors import InputError
from radioloc.navigation.control.echo_memory import SAME_M, EchoMemory
from radioloc.navigation.control.free_space import (
    BEARINGS,
    DIRECTIONS,
    FreeSpace,
    bearings_of,
    runs_of,
)
from radioloc.navigation.control.measurements import RangeScan, Sweep
from radioloc.navigation.control.safety import SafetySettings

EMPTY_BEAMS = ("checked", "checked_any", "free", "unknown")
_FADING_SHARE = 0.6  # of the reach: beyond it, echoes end because of distance
_NARROW_RAD = math.radians(6)  # so few empty beams between near echoes are lost returns
_DOUBTFUL_M = 0.25  # how far past the clearance an opening between near echoes is believed
_LOST_BEARINGS, _LOST_SHARE = 9, 0.7
_REMEMBERED_S, _VIEW_PERIOD_S = 6.0, 0.4


class _View(NamedTuple):
    time_s: float
    believed: FreeSpace
    proven: FreeSpace  # by beams that came back


class LocalMap:
    """Keeps `space` from a stream of placed scans."""

    def __init__(self, safety: SafetySettings, empty_beams: str = "checked") -> None:
        self._safety, self._empty_beams = safety, empty_beams
        self.space: FreeSpace | None = None
        self._has_worked = np.zeros(BEARINGS // 2, bool)  # by the scanner's own angles
        self._memory = EchoMemory()
        self._views: deque[_View] = deque()
        self._echo_share = 0.0

    def add(self, scan: RangeScan, sweep: Sweep) -> Sweep:
        """Take a scan, and return its sweep as judged. Raises InputError if it shows nothing."""
        is_own = scan.from_centre_m < self._safety.radius_m
        sweep = replace(sweep, ranges_m=np.where(is_own, np.nan, sweep.ranges_m))
        has_echo = ~np.isnan(sweep.ranges_m)
        is_empty = self._is_empty(scan)
        missed_m, was_solid = self._memory.missed(sweep)
        is_lost = _lost_beams(sweep, missed_m) & ~has_echo
        if not has_echo.any() and self._is_blind(is_empty, is_lost):
            raise InputError("no beam holds a range: the scanner is blind")
        sectors = bearings_of(scan.angles_rad) // 2
        self._has_worked[sectors[has_echo]] = True
        self._has_worked[sectors[is_lost]] = False
        if self._empty_beams == "free":
            is_open, trusted_m, has_shadow = is_empty, sweep.reaches_m, False
            self._memory = EchoMemory()
        else:
            is_open, trusted_m, has_shadow = self._openings(sweep, is_empty, was_solid)
            is_open &= self._has_worked[sectors]
        self._memory.add(sweep)
        believed = proven = FreeSpace.seen_by(sweep)
        if is_open.any():
            ranges_m = np.where(is_open, np.inf, sweep.ranges_m)
            sweep = replace(sweep, ranges_m=ranges_m, reaches_m=trusted_m)
            believed = FreeSpace.seen_by(sweep)
        self._echo_share = float(has_echo.mean())
        self._keep(sweep, _View(scan.time_s, believed, proven), has_shadow)
        return sweep

    def _is_empty(self, scan: RangeScan) -> Bools:
        if self._empty_beams == "checked_any":
            return np.isnan(scan.echoes_m)
        return (scan.ranges_m >= scan.range_max_m) & (self._empty_beams != "unknown")

    def _is_blind(self, is_empty: Bools, is_lost: Bools) -> bool:
        """Tell a dead scanner from one in the middle of a hall, whose walls fade one by one."""
        if self._empty_beams == "free" or not is_empty.any():
            return not is_empty.any()
        return not self._has_worked.any() or self._echo_share > 0.2 or bool(is_lost.any())

    def _openings(
        self, sweep: Sweep, is_empty: Bools, was_solid: Bools
    ) -> tuple[Bools, Floats, bool]:
        """Choose the empty beams that are open space, with how far to believe each.

        Also tell whether any may be the shadow of something that returns no light.
        """
        is_open, trusted_m, has_shadow = is_empty.copy(), sweep.reaches_m.copy(), False
        is_far = ~(sweep.faintness < _FADING_SHARE)
        # At first it creeps, since only motion can tell an opening from a shadow.
        doubtful_m = self._safety.keep_out_m + min(_DOUBTFUL_M, self._memory.gone_m / 4)
        for run in runs_of(np.isnan(sweep.ranges_m)) if is_empty.any() else ():
            sides = [run[0] - 1, (run[-1] + 1) % len(is_far)]
            far_sides = is_far[sides].sum()
            if len(run) * sweep.step_rad < _NARROW_RAD:
                is_open[run] &= far_sides == 2 and len(run) > 2
                continue
            # Near walls on both sides mean a door to a hall, or a shadow that has yet to show.
            swallowed_deg = _swallowed_deg(was_solid[run] & is_empty[run], sweep.step_rad)
            doubts = swallowed_deg + (not far_sides)
            has_shadow |= swallowed_deg > 0
            if doubts > 1:
                is_open[run] = False
            elif doubts:
                trusted_m[run] = np.minimum(trusted_m[run], doubtful_m)
        return is_open, np.where(is_empty, trusted_m, sweep.reaches_m), has_shadow

    def _keep(self, sweep: Sweep, view: _View, has_shadow: bool) -> None:
        views, seen = self._views, view.believed
        while views and view.time_s - views[-1].time_s > _REMEMBERED_S:
            views.pop()
        # What casts a shadow now may have passed for an opening before.
        earlier = [old.proven if has_shadow else old.believed for old in views]
        free_m = seen.widened_m(earlier, self._body_m(sweep), self._safety.sight_m)
        # Memory fills in only what is not seen now.
        free_m = np.where(_is_bounded(sweep, seen), seen.free_m, free_m)
        self.space = replace(seen, free_m=free_m, echoes_m=self._memory.echoes_m)
        if len(views) > 2 and views[1].time_s - views[2].time_s < _VIEW_PERIOD_S:
            del views[1]
        views.appendleft(view)

    def _body_m(self, sweep: Sweep) -> Floats:
        """Measure the way from the scanner to the vehicle's rim, along each bearing."""
        centre_m = sweep.state.position_m[:2] - sweep.origin_m
        along_m, inside_m2 = DIRECTIONS @ centre_m, self._safety.radius_m**2 - centre_m @ centre_m
        return along_m + np.sqrt(along_m**2 + inside_m2) if inside_m2 > 0 else np.zeros(BEARINGS)


def _lost_beams(sweep: Sweep, missed_m: Floats) -> Bools:
    """Mark the beams in which a whole stretch of echoes has vanished."""
    bearings, is_missed = bearings_of(sweep.angles_rad), np.zeros(BEARINGS)
    is_missed[bearings[missed_m < _FADING_SHARE * sweep.reaches_m]] = 1
    if not is_missed.any():
        return np.zeros(len(bearings), bool)
    is_missed *= max(sweep.step_rad * BEARINGS / math.tau, 1)
    is_dense = uniform_filter1d(is_missed, _LOST_BEARINGS, mode="wrap") > _LOST_SHARE
    return maximum_filter1d(is_dense, _LOST_BEARINGS, mode="wrap")[bearings]


def _swallowed_deg(is_missed: Bools, step_rad: float) -> int:
    """Measure the wall that a run of empty beams has swallowed, as a doorway never does."""
    swallowed_rad = is_missed.sum() * max(step_rad, math.tau / BEARINGS)
    return round(math.degrees(swallowed_rad)) if len(is_missed) * step_rad < math.pi else 0


def _is_bounded(sweep: Sweep, seen: FreeSpace) -> Bools:
    """Mark the bearings at which the free space ends at an echo."""
    is_bounded = np.zeros(BEARINGS, bool)
    bearings, ranges_m = bearings_of(sweep.angles_rad[sweep.is_echo]), sweep.ranges_m[sweep.is_echo]
    is_bounded[bearings[ranges_m < seen.free_m[bearings] + SAME_M]] = True
    return is_bounded
