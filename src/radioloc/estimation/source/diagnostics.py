"""Saying in words when the readings cannot fix a position, or the model does not fit them."""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.source.inference import Fit

NEVER_MOVED = (
    "the receiver never moved, so the source lies somewhere on a ring around it; "
    "the ring's size assumes an ordinary transmitter and levels in dBm"
)
STRAIGHT_PATH = (
    "the readings lie along a straight line, so the source's mirror image across it fits as well; "
    "take readings to one side"
)
FEW_PLACES = "readings at only {} places cannot fix a position; take some elsewhere"
OUTSIDE = (
    "the source seems to lie outside the surveyed area, where its range is poorly known; "
    "behind walls it may be much further than the circle says"
)
POOR_FIT = (
    "the signal follows the path-loss law poorly (terrain, walls or antenna lobes), "
    "so the circle is widened and may still be too small"
)
NO_TREND = "the signal hardly weakens with distance, so this position rests on little"


def geometry_warnings(fit: Fit, position_m: Floats) -> list[str]:
    """Judge where the readings were taken."""
    xy_m = np.concatenate([link.cells.position_m[:, :2] for link in fit.model.links])
    across_m2, along_m2 = np.linalg.eigvalsh(np.cov(xy_m.T, bias=True))
    warnings = [FEW_PLACES.format(len(xy_m))] if len(xy_m) < 5 else []
    if across_m2 < 0.04**2 * along_m2:
        return [*warnings, STRAIGHT_PATH]
    east_m, north_m = (xy_m - position_m).T
    bearings_rad = np.sort(np.arctan2(north_m, east_m))
    widest_gap_rad = np.diff(bearings_rad, append=bearings_rad[0] + 2 * np.pi).max()
    return [*warnings, OUTSIDE] if widest_gap_rad > 1.1 * np.pi else warnings


def model_warnings(fit: Fit, trend_db: float, noise_db: float) -> list[str]:
    """Judge the law by how much the levels vary with it (the trend) and apart from it."""
    if len(fit.link.cells) < 10:
        return []
    if trend_db < max(3.0, 0.4 * noise_db):
        return [NO_TREND]
    return [POOR_FIT] if fit.link.misfit > 0.5 else []
