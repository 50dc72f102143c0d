"""The choice between degrees and metres, and readings' positions in metres either way."""

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Readings


def is_geographic(readings: Readings) -> bool:
    """Tell whether any reading has a latitude and longitude."""
    return readings.has("lat", "lon") and bool(np.isfinite(readings.lat + readings.lon).any())


def frame_of(readings: Readings, *, prefer_metres: bool = False) -> LocalFrame | None:
    """Return the frame to project the readings into, or None to take their own x and y.

    Where they have both, degrees win: an answer on the globe is of use anywhere. Antennas that
    stand on a floor plan or in a set-up must share its x and y, and so `prefer_metres`.
    """
    if not is_geographic(readings) or (
        prefer_metres and np.isfinite(readings.x + readings.y).any()
    ):
        return None
    return LocalFrame.around(readings.lat, readings.lon)


def in_metres(
    readings: Readings, *, prefer_metres: bool = False
) -> tuple[Readings, LocalFrame | None]:
    """Choose as `frame_of` does, and put the positions in x and y."""
    frame = frame_of(readings, prefer_metres=prefer_metres)
    if frame is None:
        return readings, None
    east_m, north_m = frame.to_metres(readings.lat, readings.lon)
    return readings.replace(x=east_m, y=north_m), frame


def positions_m(readings: Readings, frame: LocalFrame | None) -> Floats:
    """Project into the frame, or take x and y where there is none. Unknown values are NaN."""
    if frame is None:
        return np.column_stack([readings.x, readings.y, _either(readings.z, readings.alt)])
    east_m, north_m = frame.to_metres(readings.lat, readings.lon)
    return np.column_stack([east_m, north_m, _either(readings.alt, readings.z)])


def has_position(readings: Readings) -> Bools:
    """Tell which readings have a position of either kind."""
    return np.isfinite(readings.x + readings.y) | np.isfinite(readings.lat + readings.lon)


def placed(readings: Readings) -> Readings:
    """Keep the readings that have a level and a position of either kind."""
    is_usable = has_position(readings) & (np.abs(readings.rss) < 1000)
    return readings if is_usable.all() else readings[is_usable]


def _either(preferred: Floats, other: Floats) -> Floats:
    return np.where(np.isfinite(preferred), preferred, other)
