"""Named polygons on the floor."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Bools, Floats
from radioloc.core.errors import InputError
from radioloc.estimation.tracking.window import gaussian_points

WHOLE_SITE = "all"
MOST_ZONES = 500
MOST_CORNERS = 1000


class Zones:
    """Simple polygons, which may overlap one another. `path` names their file in messages."""

    def __init__(self, corners_m: Mapping[str, ArrayLike], path: str | Path | None = None) -> None:
        if not 0 < len(corners_m) <= MOST_ZONES:
            raise InputError(f"needs 1 to {MOST_ZONES} zones, not {len(corners_m)}", path)
        self.names = tuple(corners_m)
        self.polygons_m = [
            _without_repeats(np.asarray(corners, float)) for corners in corners_m.values()
        ]
        for name, polygon_m in zip(self.names, self.polygons_m, strict=True):
            if fault := _fault(name, polygon_m):
                raise InputError(fault, path, f"zone {name!r}")

    def __len__(self) -> int:
        return len(self.names)

    def contain(self, points_m: Floats) -> Bools:
        """Tell which zones (..., zones) hold each point (..., 2). A shared edge is in one only."""
        x_m, y_m = points_m[..., 0], points_m[..., 1]
        is_inside = np.zeros((len(self), *x_m.shape), bool)
        for zone, polygon_m in enumerate(self.polygons_m):
            for (x0, y0), (x1, y1) in zip(polygon_m, np.roll(polygon_m, -1, axis=0), strict=True):
                if y0 != y1:
                    crossing_m = x0 + (y_m - y0) * (x1 - x0) / (y1 - y0)
                    is_inside[zone] ^= ((y0 > y_m) != (y1 > y_m)) & (x_m < crossing_m)
        return np.moveaxis(is_inside, 0, -1)

    def chances(self, positions_m: Floats, covariances_m2: Floats) -> Floats:
        """Give the chance (count, zones) that each Gaussian lies in each zone."""
        scales_m = np.linalg.cholesky(covariances_m2 + 1e-6 * np.eye(2))
        points_m = positions_m[:, None] + gaussian_points(32) @ scales_m.transpose(0, 2, 1)
        return self.contain(points_m).mean(axis=1)


def _without_repeats(corners_m: Floats) -> Floats:
    """Drop a corner that equals the next, such as the one that closes a ring."""
    corners_m = corners_m.reshape(-1, 2)
    return corners_m[(corners_m != np.roll(corners_m, -1, axis=0)).any(axis=1)]


def _fault(name: str, polygon_m: Floats) -> str:
    if not name or name == WHOLE_SITE:
        return f"needs another name; {WHOLE_SITE!r} stands for the whole site"
    if not 3 <= len(polygon_m) <= MOST_CORNERS:
        return f"needs 3 to {MOST_CORNERS} distinct corners, not {len(polygon_m)}"
    if not (np.abs(polygon_m) < 1e9).all():
        return "has a corner that is not a finite position"
    starts_m = polygon_m - polygon_m[0]
    ends_m = np.roll(starts_m, -1, axis=0)
    sides = [
        _cross((ends_m - starts_m)[:, None], points_m - starts_m[:, None])
        for points_m in (starts_m, ends_m)
    ]
    straddles = sides[0] * sides[1] <= 0
    lows_m, highs_m = np.minimum(starts_m, ends_m), np.maximum(starts_m, ends_m)
    reaches = (lows_m[:, None] <= highs_m).all(axis=-1)
    meet = np.triu(straddles & straddles.T & reaches & reaches.T, k=2)
    meet[0, -1] = False
    if not np.any(sides):
        return "has no area: its corners lie on one line"
    if meet.any():
        first, second = np.argwhere(meet)[0] + 1
        return (
            f"crosses itself: the edge from corner {first} meets that from corner {second}; "
            "list the corners in order around the zone"
        )
    return ""


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
