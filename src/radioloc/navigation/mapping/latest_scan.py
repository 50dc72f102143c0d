"""The echoes of the latest scan, which are exact where the map's cells are 5 cm coarse."""

import math

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.compiled import compiled

_AHEAD_M, _SIDESTEP_M = 1.0, 0.25
_TURNS_RAD = np.radians([0.0, 4, -4, 8, -8, 14, -14, 22, -22, 35, -35])
_STEPS_AWAY_M = np.outer([0, 0.05, 0.1, 0.14], np.exp(2j * np.pi * np.arange(32) / 32)).ravel()


class LatestScan:
    """Refines the first metre of a route. All is in odometry's frame."""

    def __init__(
        self, origin_m: Floats, angles_rad: Floats, ranges_m: Floats, clearance_m: float
    ) -> None:
        is_near = (ranges_m > 0) & (ranges_m < _AHEAD_M + 2 * clearance_m)
        self._echoes_m = complex(*origin_m) + ranges_m[is_near] * np.exp(1j * angles_rad[is_near])
        self._clearance_m = clearance_m

    def step_away_m(self, position_m: Floats) -> Floats | None:
        """Return the short step that gains most clearance, if a wall is too near to plan beside."""
        offsets_m = self._echoes_m - complex(*position_m)
        offsets_m = offsets_m[np.abs(offsets_m) < 2 * self._clearance_m]
        if not (np.abs(offsets_m) < 1.2 * self._clearance_m).any():
            return None
        clearances_m = np.abs(_STEPS_AWAY_M[:, None] - offsets_m).min(axis=1)
        step_m = _STEPS_AWAY_M[clearances_m.argmax()]
        return np.array([step_m.real, step_m.imag]) if step_m else None

    def refined(self, route_m: Floats) -> Floats:
        """Put in a corner if the route would graze an echo."""
        here_m, there_m = complex(*route_m[0]), complex(*route_m[1])
        step_m = _sidestep_m(self._echoes_m - here_m, there_m - here_m, self._clearance_m)
        if not step_m:
            return route_m
        return np.insert(route_m, 1, route_m[0] + (step_m.real, step_m.imag), axis=0)


@compiled
def _clearance_m(echoes_m: np.ndarray, way: complex, from_m: float, to_m: float) -> float:
    least_m2 = np.inf
    for echo_m in echoes_m:
        turned_m = echo_m * way.conjugate()
        beyond_m = turned_m.real - min(max(turned_m.real, from_m), to_m)
        least_m2 = min(least_m2, beyond_m**2 + turned_m.imag**2)
    return math.sqrt(least_m2)


@compiled
def _sidestep_m(echoes_m: np.ndarray, move_m: complex, clearance_m: float) -> complex:
    """Find the least turn that keeps the clearance, or else keeps the most; zero if not needed."""
    length_m = abs(move_m) + 1e-9
    way, short_m = move_m / length_m, min(length_m, _SIDESTEP_M)
    if _clearance_m(echoes_m, way, 0.0, min(length_m, _AHEAD_M)) >= clearance_m:
        return 0j
    best, best_m = way, -1.0
    for turn_rad in _TURNS_RAD:
        turned = way * complex(math.cos(turn_rad), math.sin(turn_rad))
        kept_m = min(_clearance_m(echoes_m, turned, 0.3 * short_m, short_m + 0.05), clearance_m)
        if kept_m > best_m:
            best, best_m = turned, kept_m
    return best * short_m
