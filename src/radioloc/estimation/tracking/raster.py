"""A value for each receiver, worked out once over a grid of the site."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from radioloc.core.arrays import Floats, Ints

_CELLS = 15_000
_FINEST_M = 0.2
_CELLS_AT_ONCE = 2000


class Raster:
    """Tabulates a function from points (count, 2) to values (receivers, count)."""

    def __init__(
        self, low_m: Floats, high_m: Floats, function: Callable[[Floats], NDArray]
    ) -> None:
        size_m = high_m - low_m
        self._low_m, self._cell_m = low_m, max(float(np.sqrt(size_m.prod() / _CELLS)), _FINEST_M)
        shape = (size_m / self._cell_m).astype(int) + 1
        centres_m = low_m + (np.indices(shape).reshape(2, -1).T + 0.5) * self._cell_m
        parts = np.array_split(centres_m, len(centres_m) // _CELLS_AT_ONCE + 1)
        self._table = np.hstack([function(part_m) for part_m in parts]).reshape(-1, *shape)

    def look_up(self, x_m: Floats, y_m: Floats, receivers: Ints) -> NDArray:
        """Read the nearest cell. Arguments broadcast."""
        _, columns, rows = self._table.shape
        column = np.clip(((x_m - self._low_m[0]) / self._cell_m).astype(np.intp), 0, columns - 1)
        row = np.clip(((y_m - self._low_m[1]) / self._cell_m).astype(np.intp), 0, rows - 1)
        return self._table[receivers, column, row]
