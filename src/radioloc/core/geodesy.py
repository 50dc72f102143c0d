"""Latitude and longitude to local metres, and back."""

from dataclasses import dataclass

import numpy as np
import pymap3d
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats

_EARTH_RADIUS_M = 6_371_000.0


@dataclass(frozen=True)
class LocalFrame:
    """The plane that touches the WGS 84 ellipsoid at an origin: x is east, y north (REP 103).

    Altitude is left alone, since a log's altitude may be above sea level or above take-off.
    """

    lat_deg: float
    lon_deg: float

    @classmethod
    def around(cls, lat_deg: ArrayLike, lon_deg: ArrayLike) -> "LocalFrame":
        """Put the origin amid the points, even across the date line or with strays among them."""
        lons = np.atleast_1d(np.asarray(lon_deg, dtype=float))
        first = lons[np.isfinite(lons)][0]
        lon = first + np.nanmedian((lons - first + 180) % 360 - 180)
        lat = np.nanmedian(np.asarray(lat_deg, dtype=float))
        return cls(float(lat), float((lon + 180) % 360 - 180))

    def to_metres(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Floats, Floats]:
        """Return metres east and north of the origin."""
        lat, lon = np.asarray(lat_deg, dtype=float), np.asarray(lon_deg, dtype=float)
        east_m, north_m, _ = pymap3d.geodetic2enu(lat, lon, 0.0, self.lat_deg, self.lon_deg, 0.0)
        return np.asarray(east_m), np.asarray(north_m)

    def to_degrees(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        """Return latitude and longitude."""
        east, north = np.asarray(east_m, dtype=float), np.asarray(north_m, dtype=float)
        ground_m = -(east**2 + north**2) / (2 * _EARTH_RADIUS_M)  # the earth falls away
        lat, lon, _ = pymap3d.enu2geodetic(east, north, ground_m, self.lat_deg, self.lon_deg, 0.0)
        return np.asarray(lat), np.asarray(lon)


def ground_distance_m(first_deg: tuple[float, float], second_deg: tuple[float, float]) -> float:
    """Measure between two nearby (latitude, longitude) points."""
    return float(np.hypot(*LocalFrame(*first_deg).to_metres(*second_deg)))
