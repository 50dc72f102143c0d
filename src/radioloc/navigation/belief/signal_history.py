"""What the recent RSS says by itself, without the belief."""

import math

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.compiled import compiled
from radioloc.navigation.belief.search_state import SearchState

SIGNAL = ("uphill", "level_there", "level", "below_best", "jump", "trend")

_RECENT = 60
_USUAL_HEADROOM_DB = 75.0  # from the weakest reading to the source


def recent_levels(state: SearchState) -> Floats:
    """List the latest levels, newest first: x, y and dB against a usual level at the source."""
    levels = state.log.spots(_RECENT)[:, :3].copy()
    levels[:, 2] -= _USUAL_HEADROOM_DB
    return levels


@compiled
def gradient_db_per_m(levels: Floats, x: float, y: float, scale_m: float) -> tuple[float, float]:
    """Fit a plane to the levels around a place, shrunk towards flat where they say little."""
    total = mean_x = mean_y = mean_db = xx = xy = yy = x_db = y_db = 0.0
    for row in range(len(levels)):
        dx, dy, level_db = levels[row, 0] - x, levels[row, 1] - y, levels[row, 2] - levels[0, 2]
        weight = 1 / (1 + (dx * dx + dy * dy) / scale_m**2)
        total, mean_db = total + weight, mean_db + weight * level_db
        mean_x, mean_y = mean_x + weight * dx, mean_y + weight * dy
        xx, xy, yy = xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy
        x_db, y_db = x_db + weight * dx * level_db, y_db + weight * dy * level_db
    total = max(total, 1e-9)
    xx, xy, yy = (
        xx - mean_x**2 / total + 30,
        xy - mean_x * mean_y / total,
        yy - mean_y**2 / total + 30,
    )
    x_db, y_db = x_db - mean_x * mean_db / total, y_db - mean_y * mean_db / total
    determinant = xx * yy - xy * xy
    return (yy * x_db - xy * y_db) / determinant, (xx * y_db - xy * x_db) / determinant


@compiled
def describe_signal(levels: Floats, here_m: Floats, places_m: Floats) -> Floats:
    """Describe each place by a row of `SIGNAL`. A jump marks a doorway that the signal comes by."""
    out = np.zeros((len(places_m), len(SIGNAL)))
    slope_x, slope_y = gradient_db_per_m(levels, here_m[0], here_m[1], 10.0)
    last = len(levels) - 1
    for row in range(len(out) if len(levels) else 0):
        dx, dy, now_db = places_m[row, 0] - here_m[0], places_m[row, 1] - here_m[1], levels[0, 2]
        best_db, total, there_db = now_db, 1e-12, 0.0
        for level in range(len(levels)):
            apart_m2 = (levels[level, 0] - places_m[row, 0]) ** 2 + (
                levels[level, 1] - places_m[row, 1]
            ) ** 2
            weight = 1 / (4 + apart_m2) ** 3
            total, there_db = total + weight, there_db + weight * levels[level, 2]
            best_db = max(best_db, levels[level, 2])
        out[row, 0] = (slope_x * dx + slope_y * dy) / (math.hypot(dx, dy) + 0.5)
        out[row, 1], out[row, 2] = (there_db / total - best_db) / 10, now_db / 30 + 2.5
        out[row, 3], out[row, 4] = (best_db - now_db) / 10, (now_db - levels[min(2, last), 2]) / 5
        out[row, 5] = (now_db - levels[min(7, last), 2]) / 10
    return out
