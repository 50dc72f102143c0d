"""Setting aside far-off groups of readings, as when a network reuses a cell's identifier."""

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.estimation.source.pool import Patches, group_numbers

_FEWEST_PLACES = 20  # a smaller group cannot fix a position alone, so nothing is stray from it
_GAP_IN_RADII = 3.0
_SMALLEST_GAP_M = 400.0  # one transmitter is easily heard across less


def split_strays(patches: Patches) -> tuple[Patches, Patches]:
    """Return the patches of the group that best looks like the source's own, and the others."""
    is_kept = _main_group(patches)
    return patches[is_kept], patches[~is_kept]


def _main_group(patches: Patches) -> Bools:
    xy_m = patches.position_m[:, :2]
    everything = np.ones(len(patches), dtype=bool)
    if np.ptp(xy_m, axis=0).max() < 2 * _SMALLEST_GAP_M:
        return everything
    place = group_numbers(*np.floor(xy_m.T / 10))
    group = _linked_groups(xy_m, _SMALLEST_GAP_M)
    places = np.bincount(group[np.unique(place, return_index=True)[1]])
    candidates = np.flatnonzero(places >= max(_FEWEST_PLACES, 0.15 * places.max()))
    if len(candidates) == 0 or len(places) == 1:
        return everything

    def strength_db(candidate: int) -> float:
        peak_db = np.quantile(patches.level_db[group == candidate], 0.95)
        return float(peak_db + 3 * np.log10(places[candidate]))

    main = max(candidates.tolist(), key=strength_db)
    centre_m = np.median(xy_m[group == main], axis=0)
    range_m = np.hypot(*(xy_m - centre_m).T)
    reach_m = max(_GAP_IN_RADII * np.quantile(range_m[group == main], 0.8), 2 * _SMALLEST_GAP_M)
    return np.isin(group, group[range_m <= reach_m])


def _linked_groups(xy_m: Floats, gap_m: float) -> Ints:
    """Number the groups of points whose grid squares touch."""
    squares, square_of = np.unique(np.floor(xy_m / gap_m) @ [1, 1j], return_inverse=True)
    group_of = dict.fromkeys(squares.tolist(), -1)
    neighbours = [complex(east, north) for east in (-1, 0, 1) for north in (-1, 0, 1)]
    group = 0
    for start in group_of:
        if group_of[start] >= 0:
            continue
        frontier = [start]
        while frontier:
            square = frontier.pop()
            if group_of.get(square, 0) < 0:
                group_of[square] = group
                frontier += [square + step for step in neighbours]
        group += 1
    return np.array(list(group_of.values()))[square_of]
