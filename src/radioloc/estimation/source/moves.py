"""Noticing that a source has been moved.

A cheap search proposes the moment at which two positions explain the readings best. Two parts of
one route often disagree by shadowing alone, so a move is believed only on firmer grounds.
"""

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source.explanations import USUAL_EXPONENT
from radioloc.estimation.source.offsets import OffsetBelief
from radioloc.estimation.source.pool import Patches, ground_spread_m, group_numbers
from radioloc.radio.path_loss import log_distance_loss_db

_FEWEST_PATCHES = 30  # on either side of a move
_MOST_PATCHES = 1500
_WORTH_A_LOOK = 0.5  # squared error saved for each patch of the shorter side, in noise variances


def suspected_move(patches: Patches, offsets: OffsetBelief) -> int | None:
    """Return the first time slot after a possible move."""
    patches = patches[np.arange(0, len(patches), len(patches) // _MOST_PATCHES + 1)]
    slots = np.unique(patches.slot)
    is_before = (patches.slot[:, None] < slots[1:]).astype(np.float32)
    before = is_before.sum(axis=0)
    shorter = np.minimum(before, len(patches) - before)
    if not (shorter >= _FEWEST_PATCHES).any():
        return None
    level_db = patches.level_db - offsets.mean_db[patches.receiver.codes]
    spreading_db = _candidate_spreading_db(patches)
    early, late = (_squared_errors(spreading_db, level_db, m) for m in (is_before, 1 - is_before))
    apart = early.min(axis=0) + late.min(axis=0)
    saved = ((early + late).min(axis=0) - apart) / (apart / len(patches) + 1e-6)
    saved[(shorter < _FEWEST_PATCHES) | (saved < _WORTH_A_LOOK * shorter)] = 0
    return int(slots[1:][saved.argmax()]) if saved.any() else None


def has_moved(before: Patches, earlier: Estimate, after: Patches, later: Estimate) -> bool:
    """Decide on a suspected move, given each side's own estimate."""
    gap_m = np.hypot(*(earlier.position_m - later.position_m))
    if gap_m < max(earlier.radius95_m, later.radius95_m):
        return False
    # Either the receiver has found a second sharp peak as high as the first, or old places differ.
    are_sharp = gap_m > 3 * (earlier.radius95_m + later.radius95_m)
    rise_db = np.quantile(after.level_db, 0.97) - np.quantile(before.level_db, 0.97)
    is_as_high = -3 < rise_db < 8  # a much higher one is the source, found at last
    is_new_peak = (
        are_sharp and is_as_high and _surrounds(before, earlier) and _surrounds(after, later)
    )
    return bool(is_new_peak or _revisits_differ(before, earlier, after, later))


def _surrounds(patches: Patches, estimate: Estimate) -> bool:
    range_m = np.hypot(*(patches.position_m[:, :2] - estimate.position_m).T)
    return bool(np.median(range_m) > 2 * estimate.radius95_m)


def _revisits_differ(before: Patches, earlier: Estimate, after: Patches, later: Estimate) -> bool:
    """Tell whether places visited on both sides changed, and in the way that the move predicts."""
    xy_m = np.concatenate([before.position_m[:, :2], after.position_m[:, :2]])
    side_m = ground_spread_m(xy_m) / 6
    receivers = np.concatenate([before.receiver.codes, after.receiver.codes])
    place = group_numbers(*np.floor(xy_m.T / side_m), receivers)
    places = place[: len(before)], place[len(before) :]
    shared = np.intersect1d(*places)
    if len(shared) < max(4, 0.4 * len(np.unique(places[1]))):
        return False

    def means_db(side: int, patches: Patches, estimate: Estimate) -> Floats:
        range_m = np.hypot(*(patches.position_m[:, :2] - estimate.position_m).T)
        predicted_db = -log_distance_loss_db(np.hypot(range_m, side_m), USUAL_EXPONENT)
        sums = [
            np.bincount(places[side], values)[shared] for values in (patches.level_db, predicted_db)
        ]
        return np.array(sums) / np.bincount(places[side])[shared]

    change_db, predicted_db = means_db(1, after, later) - means_db(0, before, earlier)
    return bool(
        predicted_db.std() > 5 and (change_db - predicted_db).var() < 0.55 * change_db.var()
    )


def _candidate_spreading_db(patches: Patches) -> Floats:
    """Return -10 log10 of the range from each point of a grid over and around the survey."""
    x, y = (patches.position_m[:, :2] - patches.position_m[:, :2].mean(axis=0)).T.astype(np.float32)
    steps_m = np.linspace(-1.3, 1.3, 20, dtype=np.float32) * np.quantile(np.hypot(x, y), 0.95)
    east_m2, north_m2 = (steps_m[:, None] - x) ** 2, (steps_m[:, None] - y) ** 2
    range_m2 = east_m2[:, None] + north_m2 + (steps_m[1] - steps_m[0]) ** 2 / 4 + 1e-6
    return -5 * np.log10(range_m2.reshape(-1, len(x)))


def _squared_errors(spreading_db: Floats, level_db: Floats, is_member: Floats) -> Floats:
    """Fit power and exponent for each candidate (rows) to each set of patches (columns)."""
    level_db = (level_db - level_db.mean()).astype(np.float32)
    spreading_db = spreading_db - spreading_db.mean(axis=1, keepdims=True)
    count = is_member.sum(axis=0)
    spreading_sum, level_sum = spreading_db @ is_member, level_db @ is_member
    spreading_square = spreading_db**2 @ is_member - spreading_sum**2 / count
    product = (spreading_db * level_db) @ is_member - spreading_sum * level_sum / count
    level_square = level_db**2 @ is_member - level_sum**2 / count
    exponent = np.clip(product / np.maximum(spreading_square, 1e-6), 1.5, 5)
    return level_square - 2 * exponent * product + exponent**2 * spreading_square
