"""Evidence from places where a receiver heard other emitters, but not this one."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Labels
from radioloc.estimation.source.cells import Cells
from radioloc.estimation.source.pool import Patches, ground_spread_m

_MOST_PLACES = 200_000
_MOST_RECEIVERS = 256
_LEVELS_DB = np.arange(-200, 101)
_MOST_SILENT = 60
_FADED_DB = 8.0  # a signal that was lost this near the sensitivity simply faded
_EDGE_DB = 4.0
_MISSED = 0.1  # the chance of silence within range: a wall, another channel, or a pause
_WEIGHT = 0.3  # neighbouring places share their shadowing


@dataclass(frozen=True)
class Silence:
    """Places where one emitter went unheard, and the level below which that happens."""

    xy_m: Floats
    sensitivity_db: float

    def log_likelihood(
        self, cells: Cells, places_m: Floats, power_db: Floats, exponent: Floats
    ) -> Floats:
        """Score sources at these places, each with its level at 1 m and its exponent."""
        # A signal that stops while still strong has met a wall or the end of its log, and
        # says nothing of range.
        apart_m2 = ((self.xy_m[:, None] - cells.position_m[:, :2]) ** 2).sum(axis=2)
        last_heard_db = cells.level_db[np.argsort(apart_m2, axis=1)[:, :3]].mean(axis=1)
        has_faded = np.clip(2 - (last_heard_db - self.sensitivity_db) / _FADED_DB, 0, 1)
        range_m2 = ((places_m[:, None] - self.xy_m) ** 2).sum(axis=2) + (0.1 * cells.extent_m) ** 2
        level_db = power_db[:, None] - 5 * np.maximum(exponent, 2)[:, None] * np.log10(range_m2)
        too_weak = 0.5 + 0.5 * np.tanh((self.sensitivity_db - level_db) / (2 * _EDGE_DB))
        return _WEIGHT * np.log(_MISSED + (1 - _MISSED) * too_weak) @ has_faded


class Coverage:
    """The squares in which each receiver has listened, and how weak a signal is heard."""

    def __init__(self, side_m: float) -> None:
        self._side_m = side_m
        self._squares: dict[str, np.ndarray] = {}  # as sorted complex numbers
        self._level_counts = np.zeros(len(_LEVELS_DB), int)

    def add(self, xy_m: Floats, rss_db: Floats, receiver: Labels) -> None:
        """Take readings of any emitters."""
        levels = np.searchsorted(_LEVELS_DB[:-1], rss_db)
        self._level_counts += np.bincount(levels, minlength=len(_LEVELS_DB))
        squares = np.floor(xy_m / self._side_m) @ [1, 1j]
        for name, rows in receiver.groups():
            if name in self._squares or len(self._squares) < _MOST_RECEIVERS:
                self._squares[name] = np.union1d(self._squares.get(name, []), squares[rows])
        while sum(map(len, self._squares.values())) > _MOST_PLACES:
            self._side_m *= 2
            for name, fine in self._squares.items():
                self._squares[name] = np.unique(np.floor(fine.view(float) / 2).view(complex))

    def silence(self, patches: Patches) -> Silence | None:
        """Find where the receivers that know an emitter listened near it, and heard nothing."""
        known = [self._squares[name] for name in patches.receiver.names if name in self._squares]
        xy_m = patches.position_m[:, :2]
        spread_m = max(ground_spread_m(xy_m), self._side_m)
        centre_m = xy_m.mean(axis=0) @ [1, 1j]
        edges = (centre_m.real + np.array([-4, 4]) * spread_m) / self._side_m
        near = [squares[slice(*np.searchsorted(squares, edges))] for squares in known]
        listened_m = (np.concatenate([[], *near]) + (0.5 + 0.5j)) * self._side_m
        # Judge by blocks that are large enough for a missed packet not to look like silence.
        block_m = max(0.3 * spread_m, 2 * self._side_m)
        blocks, block = np.unique(_blocks(listened_m, block_m), return_inverse=True)
        middles_m = np.bincount(block, listened_m.real) + 1j * np.bincount(block, listened_m.imag)
        middles_m /= np.bincount(block)
        squares_heard = _blocks(xy_m @ [1, 1j], self._side_m)
        heard = _blocks((squares_heard + (0.5 + 0.5j)) * self._side_m, block_m)
        silent_m = middles_m[~np.isin(blocks, heard) & (abs(middles_m - centre_m) < 4 * spread_m)]
        if not len(silent_m):
            return None
        silent_m = silent_m[np.argsort(abs(silent_m - centre_m))[:_MOST_SILENT]]
        counted = np.cumsum(self._level_counts)
        sensitivity_db = _LEVELS_DB[np.searchsorted(counted, 0.02 * counted[-1])]
        return Silence(silent_m.view(float).reshape(-1, 2), float(sensitivity_db))


def _blocks(points_m: np.ndarray, side_m: float) -> np.ndarray:
    return np.floor(points_m.view(float) / side_m).view(complex)
