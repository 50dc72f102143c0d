"""Placing scans by the odometry, and checking each of the two against the other.

Walls stand still. So if the echoes of one scan lie in the free space of an earlier one, the
attitude is frozen or the scanner is not mounted as declared.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from radioloc.navigation.control.free_space import BEARINGS, bearings_of
from radioloc.navigation.control.measurements import RangeScan, Sweep, VehicleState, wrapped

_BASELINE_S = 1.0
_LEVEL_M = 0.15  # things differ at heights further apart than this
_FARTHEST_M = 8.0
_FEWEST_ECHOES, _STRAYS = 30, 2  # every lidar reports the odd echo from thin air
_SLACK_M, _SLIP = 0.08, 0.1
_MISTIMED_S = 0.04  # an error in the stamps, which shows when the velocity changes
_WORST_SHARE, _WORST_SCANS = 0.2, 2
_TELLING_SHARE, _BETTER_FIT = 0.015, 4
_FINE_M = 0.04
_TELLING_SKEW_M = 0.15
_VOTES = 30


class ScanPlacer:
    """Undoes the vehicle's motion during a scan, and notices when scans and odometry disagree.

    Drivers do not say in which order the beams were measured: an RPLIDAR's last is its first.
    So the order that best fits the earlier scans is learnt, and until then, none is assumed.
    """

    def __init__(self, radius_m: float) -> None:
        self._radius_m = radius_m
        self._recent: deque[Sweep] = deque(maxlen=50)
        self._misfits = np.zeros(3)  # of beams taken all at once, in order, and in reverse
        self._votes = self._bad_scans = 0

    @property
    def disagrees(self) -> bool:
        """Whether the last scans contradict those before them."""
        return self._bad_scans >= _WORST_SCANS

    def place(self, scan: RangeScan, states: list[VehicleState]) -> Sweep:
        """Place a scan, given the states at its start, middle and end."""
        start, middle, end = states
        orders = [(middle, None), (start, end), (end, start)]
        turn_rad = abs(float(wrapped(end.yaw_rad - start.yaw_rad)))
        skew_m = math.dist(start.position_m, end.position_m) + 2 * turn_rad
        if self._recent and self._votes < _VOTES and skew_m > _TELLING_SKEW_M:
            self._votes += 1
            self._misfits += [
                _contradiction(Sweep.levelled(scan, *order), self._recent[0], _FINE_M, 0.0)
                for order in orders
            ]
        return Sweep.levelled(scan, *orders[int(self._misfits.argmin())])

    def check(self, sweep: Sweep) -> None:
        """Compare a sweep, less the vehicle's own echoes, with one from up to a second before."""
        recent, state = self._recent, sweep.state
        while len(recent) > 1 and (
            state.time_s - recent[1].state.time_s >= _BASELINE_S or not _are_level(sweep, recent[0])
        ):
            recent.popleft()
        is_bad = False
        if recent and state.time_s - recent[0].state.time_s < 2 * _BASELINE_S:
            earlier = recent[0].state
            turn_rad = abs(float(wrapped(state.yaw_rad - earlier.yaw_rad)))
            # The scanner may sit anywhere on the body without our being told.
            slack_m = _SLACK_M + self._radius_m * min(turn_rad, 2)
            slack_m += _SLIP * math.dist(state.position_m, earlier.position_m)
            slack_m += _MISTIMED_S * math.dist(state.velocity_mps, earlier.velocity_mps)
            turning_radps = max(abs(state.yaw_rate_radps), abs(earlier.yaw_rate_radps))
            is_bad = _disagree(sweep, recent[0], slack_m, _SLIP * (turn_rad + turning_radps))
        self._bad_scans = self._bad_scans + 1 if is_bad else 0
        recent.append(sweep)


def _are_level(first: Sweep, second: Sweep) -> bool:
    return bool(abs(first.state.position_m[2] - second.state.position_m[2]) <= _LEVEL_M)


def _disagree(sweep: Sweep, earlier: Sweep, slack_m: float, slack_rad: float) -> bool:
    """In a corridor few echoes can tell, so a few do if a step another way would explain them."""
    share = _contradiction(sweep, earlier, slack_m, slack_rad)
    x_m, y_m = sweep.origin_m - earlier.origin_m
    if not _TELLING_SHARE < share <= _WORST_SHARE or 2 * math.hypot(x_m, y_m) < _SLACK_M:
        return share > _WORST_SHARE
    steps_m = np.array([[-y_m, x_m], [-x_m, -y_m], [y_m, -x_m]])
    rivals = (replace(sweep, origin_m=origin_m) for origin_m in earlier.origin_m + steps_m)
    return any(
        _BETTER_FIT * _contradiction(rival, earlier, slack_m, slack_rad) < share for rival in rivals
    )


def _contradiction(first: Sweep, second: Sweep, slack_m: float, slack_rad: float) -> float:
    """Return the share of either sweep's echoes that lie where the other saw through."""
    if not _are_level(first, second):
        return 0.0
    half = math.ceil((slack_rad + first.step_rad / 2) * BEARINGS / math.tau / 2 + 0.5)
    compared = seen_through = 0
    for one, other in ((first, second), (second, first)):
        is_level = other.is_echo & (np.abs(other.rises_m) < _LEVEL_M)
        walls_m = np.full(BEARINGS, np.inf)
        np.minimum.at(walls_m, bearings_of(other.angles_rad[is_level]), other.ranges_m[is_level])
        walls_m = minimum_filter1d(walls_m, 2 * half + 1, mode="wrap")
        left_m, right_m = np.roll(walls_m, half), np.roll(walls_m, -half)
        walls_m = np.where(np.isfinite(left_m + right_m), np.minimum(left_m, right_m), np.inf)
        echoes_m = one.echoes_m[np.abs(one.rises_m[one.is_echo]) < _LEVEL_M]
        offsets = (echoes_m - other.origin_m) @ [1, 1j]
        ranges_m, walls_m = np.abs(offsets), walls_m[bearings_of(np.angle(offsets))]
        is_compared = np.isfinite(walls_m) & (ranges_m < _FARTHEST_M)
        compared += is_compared.sum()
        seen_through += (is_compared & (ranges_m < walls_m - slack_m)).sum()
    return max(seen_through - _STRAYS, 0) / max(compared, 2 * _FEWEST_ECHOES)
