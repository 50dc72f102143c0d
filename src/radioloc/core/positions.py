"""Readings' positions as rows of x, y and z in metres, whichever way they were given."""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Readings


def is_geographic(readings: Readings) -> bool:
    """Tell whether any reading has a latitude and longitude."""
    return readings.has("lat", "lon") and bool(np.isfinite(readings.lat + readings.lon).any())


def positions_m(readings: Readings, frame: LocalFrame | None) -> Floats:
    """Project into the frame, or take x and y where there is none. Unknown values are NaN."""
    if frame is None:
        return np.column_stack([readings.x, readings.y, _either(readings.z, readings.alt)])
    east_m, north_m = frame.to_metres(readings.lat, readings.lon)
    return np.column_stack([east_m, north_m, _either(readings.alt, readings.z)])


def placed(readings: Readings) -> Readings:
    """Keep the readings that have a level and a position of either kind."""
    has_place = np.isfinite(readings.x + readings.y) | np.isfinite(readings.lat + readings.lon)
    is_usable = has_place & (np.abs(readings.rss) < 1000)
    return readings if is_usable.all() else readings[is_usable]


def _either(preferred: Floats, other: Floats) -> Floats:
    return np.where(np.isfinite(preferred), preferred, other)
