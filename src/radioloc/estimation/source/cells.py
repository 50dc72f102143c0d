"""Patches, pooled further into the few cells that the likelihood is written on."""

import heapq
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from radioloc.core.arrays import Complexes, Floats, Ints
from radioloc.estimation.source.footprint import footprint_share
from radioloc.estimation.source.offsets import OffsetBelief
from radioloc.estimation.source.pool import Patches, ground_spread_m, group_numbers, group_sums
from radioloc.radio.fading import decibels

MOST_CELLS = 100
HARMONICS = 3  # of an antenna's pattern
_DB_PER_TENFOLD_CELL = 60.0  # a mild focus: finer cells lock on to local hot spots
_VISIT_SHADOWING_DB = 4.0  # between two visits to one cell
_READING_FADING_DB = 5.0
_SPIKE_DB, _SPIKE_WITNESSES = 25.0, 5


@dataclass(frozen=True)
class Cells:
    """Mean levels over small regions, with the receivers' offsets taken out.

    What is still unknown of the offsets reaches a cell through `receiver_shares`, the part that
    each receiver has in it.
    """

    position_m: Floats
    size_m: Floats  # root mean square distance of the readings from the cell's centre
    level_db: Floats
    weight: Floats  # the independent readings that the cell is worth
    count: Floats
    receiver_shares: Floats
    offset_db: Floats
    offset_covariance_db2: Floats
    extent_m: float  # the survey's typical radius
    footprint: float  # see footprint.py
    headings: Complexes | None = None  # (harmonic, cell): the mean of the heading to that power

    def __len__(self) -> int:
        return len(self.level_db)

    @cached_property
    def separation_m(self) -> Floats:
        """The distance from each cell to each."""
        return np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in self.position_m.T))

    @cached_property
    def reach_m(self) -> float:
        """The scale of the search: the survey's radius, or less if the signal has a sharp peak."""
        power = 10 ** ((self.level_db - self.level_db.max()) / 10)
        peak_m = _typical_radius_m(self.position_m[:, :2], power)
        return float(np.clip(2 * peak_m, 0.3 * self.extent_m, self.extent_m))


def pool_cells(
    patches: Patches, offsets: OffsetBelief, most: int = MOST_CELLS, by_heading: bool = False
) -> Cells:
    """Pool the patches, given what other emitters have shown of each receiver's offset."""
    patches = replace(patches, level_db=_without_spikes_db(patches))
    cell = _partition(patches, most, by_heading)
    receiver, weight = patches.receiver.codes, patches.weight
    cell_weight = group_sums(cell, weight)

    def cell_mean(values: Floats) -> Floats:
        return group_sums(cell, weight * values) / cell_weight

    def visit_sums(values: Floats) -> Floats:
        shape = len(cell_weight), len(offsets.mean_db)
        return group_sums(cell * shape[1] + receiver, values, shape[0] * shape[1]).reshape(shape)

    visit_weight = visit_sums(weight)
    offset_db, offset_covariance_db2 = _compare_visits(
        visit_weight, visit_sums(weight * patches.level_db), offsets
    )
    position_m = np.column_stack([cell_mean(axis) for axis in patches.position_m.T])
    level_db = patches.level_db - offset_db[receiver]
    headings = None
    if by_heading:
        powers = patches.heading ** np.arange(1, HARMONICS + 1)[:, None]
        headings = np.array([cell_mean(row.real) + 1j * cell_mean(row.imag) for row in powers])
    return Cells(
        position_m=position_m,
        size_m=np.sqrt(cell_mean(((patches.position_m - position_m[cell]) ** 2).sum(axis=1))),
        level_db=decibels(cell_mean(10 ** (level_db / 10))),
        weight=cell_weight,
        count=group_sums(cell, patches.count),
        receiver_shares=visit_weight / cell_weight[:, None],
        offset_db=offset_db,
        offset_covariance_db2=offset_covariance_db2,
        extent_m=_typical_radius_m(position_m[:, :2], np.sqrt(cell_weight)),
        footprint=footprint_share(patches.position_m[:, :2]),
        headings=headings,
    )


def _without_spikes_db(patches: Patches) -> Floats:
    """Flatten a patch that stands far above the third strongest of several around it."""
    side_m = ground_spread_m(patches.position_m[:, :2]) / 4 + 1e-3
    block = group_numbers(*np.floor(patches.position_m.T / side_m), patches.receiver.codes)
    order = np.lexsort((-patches.level_db, block))
    third = np.minimum(np.searchsorted(block[order], block) + 2, len(order) - 1)
    third_db = patches.level_db[order[third]]
    has_witnesses = np.bincount(block)[block] > _SPIKE_WITNESSES
    is_spike = has_witnesses & (patches.level_db > third_db + _SPIKE_DB)
    return np.where(is_spike, third_db, patches.level_db)


def _typical_radius_m(xy_m: Floats, weight: Floats) -> float:
    centre_m = np.average(xy_m, axis=0, weights=weight)
    return max(float(np.average(np.hypot(*(xy_m - centre_m).T), weights=weight)), 1e-3)


def _partition(patches: Patches, most: int, by_heading: bool) -> Ints:
    """Give each patch a cell by halving regions, a little finer where the signal is strong."""
    nearness = 10 ** ((patches.level_db - patches.level_db.max()) / _DB_PER_TENFOLD_CELL)
    coordinates_m = np.ascontiguousarray(patches.position_m.T)
    spread_m = max(np.sqrt(coordinates_m.var(axis=1).sum()), 0.05)
    smallest_m = 0.02 * spread_m
    if by_heading:  # a turn of one radian is as good as a walk across half the survey
        ahead = np.array([patches.heading.real, patches.heading.imag])
        coordinates_m = np.vstack([coordinates_m, spread_m * ahead])

    def region(rows: Ints) -> tuple[float, int, int, float, Ints]:
        inside_m = coordinates_m[:, rows]
        low_m = inside_m.min(axis=1)
        sides_m = inside_m.max(axis=1) - low_m
        axis = int(sides_m.argmax())
        urgency = sides_m[axis] * nearness[rows].mean() if sides_m[axis] > smallest_m else 0.0
        return -urgency, int(rows[0]), axis, low_m[axis] + sides_m[axis] / 2, rows

    regions = [region(np.arange(len(patches)))]
    while len(regions) < most and regions[0][0] < 0:
        *_, axis, middle_m, rows = heapq.heappop(regions)
        is_low = coordinates_m[axis, rows] < middle_m
        heapq.heappush(regions, region(rows[is_low]))
        heapq.heappush(regions, region(rows[~is_low]))
    cell = np.empty(len(patches), dtype=np.intp)
    for number, (*_, rows) in enumerate(regions):
        cell[rows] = number
    return cell


def _compare_visits(
    weight: Floats, level_sums_db: Floats, prior: OffsetBelief
) -> tuple[Floats, Floats]:
    """Learn offsets from receivers that visited the same cell, which needs no model of the source.

    Rows are cells and columns receivers. Returns the offsets' mean and covariance.
    """
    weight = np.maximum(weight, 1e-12)
    level_db = level_sums_db / weight
    precision = 1 / (_VISIT_SHADOWING_DB**2 + _READING_FADING_DB**2 / weight)
    share = precision / precision.sum(axis=1, keepdims=True)
    excess_db = level_db - (share * level_db).sum(axis=1, keepdims=True)
    information = np.diag(precision.sum(axis=0) + 1 / prior.variance_db2) - precision.T @ share
    covariance_db2 = np.linalg.inv(information)
    pull = (precision * excess_db).sum(axis=0) + prior.mean_db / prior.variance_db2
    return covariance_db2 @ pull, covariance_db2
