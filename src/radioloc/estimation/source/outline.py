"""The shape of a survey and of its peak, which says much about a source with no law at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.source.cells import Cells

_COMPASS = np.exp(2j * np.pi * np.arange(24) / 24).view(float).reshape(-1, 2).T
_CLEAR_FALL_DB, _CELLS_A_SIDE = 15.0, 5
_MODEST_AT_1M_DB = -38.0


class Shape(NamedTuple):
    """A survey in a few numbers, none of which has a unit."""

    enclosure: float  # from 0 to 1, as the level was seen to fall on every side of the peak
    breadth: float  # the log of the survey's width over its length
    places: float  # the log of the count of cells, over the most there can be


class Standing(NamedTuple):
    """Where places stand in a survey. Squared distances are in units of its extent."""

    from_peak2: Floats
    along2: Floats  # the same, but shorter along a narrow survey than across it
    outside: Floats  # from 0 within the readings' hull to 1 well beyond it
    least2: float  # however small the survey, the source may be this far from it


@dataclass(frozen=True)
class Outline:
    """The peak, size and hull of the cells of all the emitters that share a position."""

    peak_m: Floats
    extent_m: float
    reach_m: float  # how far off the source may well be
    shape: Shape
    _metric: Floats
    _hull_m: Floats

    @classmethod
    def of(cls, surveys: Sequence[Cells], least_reach_m: float) -> "Outline":
        """Measure the surveys."""
        xy_m = np.concatenate([cells.position_m[:, :2] for cells in surveys])
        drop_db = np.concatenate([cells.level_db.max() - cells.level_db for cells in surveys])
        extent_m = max(cells.extent_m for cells in surveys)
        power = 10 ** (-drop_db / 10)
        peak_m = np.average(xy_m, axis=0, weights=power**4)
        offset_m = xy_m - peak_m
        is_ahead = offset_m @ _COMPASS > 0.2 * extent_m
        falls_db = drop_db @ is_ahead / np.maximum(is_ahead.sum(axis=0), _CELLS_A_SIDE)
        across_m2, along_m2 = np.linalg.eigvalsh(np.cov(xy_m.T, bias=True)) + 1e-9
        shape = Shape(
            enclosure=min(float(falls_db.min()) / _CLEAR_FALL_DB, 1.0),
            breadth=float(np.log(np.sqrt(across_m2 / along_m2) + 0.05)),
            places=float(np.log(min(len(xy_m) / 100, 1))),
        )
        spread_m2 = np.cov(xy_m.T, bias=True, aweights=power**0.25 + 1e-9) + 1e-9 * np.eye(2)
        stretch = 2 * spread_m2 / np.trace(spread_m2) + 0.03 * np.eye(2)
        metric = np.linalg.inv(stretch) * np.sqrt(np.linalg.det(stretch))
        # A small survey that hears only a faint signal is probably far from the source.
        peak_db = max(cells.level_db.max() for cells in surveys)
        faint_m = 10 ** np.clip((_MODEST_AT_1M_DB - peak_db) / 30, 0, 2.5)
        reach_m = max(extent_m, faint_m / 2, least_reach_m)
        return cls(peak_m, extent_m, reach_m, shape, metric, (offset_m @ _COMPASS).max(axis=0))

    def standing(self, places_m: Floats) -> Standing:
        """Measure places against the survey."""
        offset_m = places_m - self.peak_m
        outside_m = np.maximum((offset_m @ _COMPASS - self._hull_m).max(axis=1), 0)
        return Standing(
            (offset_m**2).sum(axis=1) / self.extent_m**2,
            (offset_m @ self._metric * offset_m).sum(axis=1) / self.extent_m**2,
            np.tanh(outside_m / (0.3 * self.extent_m)),
            (self.reach_m / self.extent_m) ** 2,
        )
