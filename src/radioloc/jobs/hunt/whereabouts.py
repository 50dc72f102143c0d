"""Where the hunter is, from a GPS, the browser or a tap on the map."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.positions import has_position
from radioloc.core.readings import Readings
from radioloc.jobs.advising import Place

FIX_LASTS_S = 3.0
_LONGEST_RECKONING_S = 1.0
_SHORTEST_STEP_S = 0.4  # fixes closer than this give a velocity that is mostly noise
_COARSEST_M = 50.0
_FARTHEST_M = 1e7


class _Fix(NamedTuple):
    time_s: float
    lasts_s: float
    is_geographic: bool
    place: Place
    alt_m: float = math.nan
    velocity: Place = (0.0, 0.0)


class Whereabouts:
    """Places each reading at once, so that none waits unrecorded for the next fix."""

    def __init__(self) -> None:
        self._fix: _Fix | None = None
        self._earlier: _Fix | None = None

    @property
    def place(self) -> Place | None:
        """The last known place."""
        return self._fix.place if self._fix else None

    @property
    def is_geographic(self) -> bool | None:
        """Whether `place` is in degrees, once there is one."""
        return self._fix.is_geographic if self._fix else None

    @property
    def left_s(self) -> float:
        """For how much longer readings will get a position."""
        return max(0.0, self._fix.time_s + self._fix.lasts_s - time.time()) if self._fix else 0.0

    def follow(self, time_s: float, lat: float, lon: float, alt_m: float) -> None:
        """Take a GPS's fix. Until the next, the hunter is taken to keep speed and course."""
        fix, earlier = _Fix(time_s, FIX_LASTS_S, True, (lon, lat), alt_m), self._earlier
        step_s = time_s - earlier.time_s if earlier else math.inf
        if earlier and 0 <= step_s < _SHORTEST_STEP_S:
            self._fix = fix._replace(velocity=earlier.velocity)
            return
        if earlier and 0 < step_s < FIX_LASTS_S:
            east = (lon - earlier.place[0] + 180) % 360 - 180
            fix = fix._replace(velocity=(east / step_s, (lat - earlier.place[1]) / step_s))
        self._fix = self._earlier = fix

    def stand(self, told: Any, lasts_s: float, is_geographic: bool | None) -> None:
        """Take `x` and `y`, or `lat`, `lon` and perhaps `accuracy_m`, from a page."""
        if not isinstance(told, dict):
            raise InputError("a position is an object with x and y, or with lat and lon")
        in_degrees = "lat" in told
        if is_geographic not in (None, in_degrees):
            raise InputError(f"this hunt is in {'degrees' if is_geographic else 'metres'}")
        limits = {"lon": 180, "lat": 90} if in_degrees else dict.fromkeys("xy", _FARTHEST_M)
        first, second = (_number(told, key, limit) for key, limit in limits.items())
        if "accuracy_m" in told and (miss_m := _number(told, "accuracy_m", 1e8)) > _COARSEST_M:
            raise InputError(f"a position good to only {miss_m:.0f} m is too coarse")
        self._fix = _Fix(time.time(), lasts_s, in_degrees, (first, second))

    def placed(self, readings: Readings) -> Readings:
        """Give a position to the readings that have none, if the fix is fresh."""
        fix = self._fix
        if fix is None or not len(readings):
            return readings
        ages_s = readings.time - fix.time_s
        is_due = ~has_position(readings) & (ages_s > -1.0) & (ages_s <= fix.lasts_s)
        ahead_s = np.minimum(ages_s, _LONGEST_RECKONING_S)
        first, second = (
            at + speed * ahead_s for at, speed in zip(fix.place, fix.velocity, strict=True)
        )
        columns: dict[str, Any] = {"x": first.round(3), "y": second.round(3)}
        if fix.is_geographic:
            lon = (first + 180) % 360 - 180
            columns = {"lat": second.round(8), "lon": lon.round(8), "alt": fix.alt_m}
        return readings.replace(
            **{
                name: np.where(is_due, values, getattr(readings, name))
                for name, values in columns.items()
            }
        )


def _number(told: dict[str, Any], key: str, limit: float) -> float:
    value = told.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= limit:
        raise InputError(f"{key} must be a number from {-limit:g} to {limit:g}")
    return float(value)
