"""Where things are: the area that is searched, and the antennas."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints

_NEAREST_M = 0.05  # no antenna is a point
_KEYS = ("x", "y", "z", "yaw_deg", "tilt_deg")


@dataclass(frozen=True, eq=False)
class Area:
    """A rectangle, by its lowest and highest x and y."""

    low_m: Floats
    high_m: Floats

    @classmethod
    def around(cls, points_m: Floats, margin_m: float = 0.0) -> "Area":
        """Enclose the points."""
        return cls(points_m[:, :2].min(axis=0) - margin_m, points_m[:, :2].max(axis=0) + margin_m)

    @property
    def size_m(self) -> Floats:
        """Its width and depth."""
        return self.high_m - self.low_m

    @property
    def diagonal_m(self) -> float:
        """The longest distance within it."""
        return float(np.hypot(*self.size_m))

    def contains(self, points_m: Floats) -> Bools:
        """Tell which points lie within."""
        x_m, y_m = points_m[:, 0], points_m[:, 1]
        (left_m, near_m), (right_m, far_m) = self.low_m, self.high_m
        return (x_m >= left_m) & (x_m <= right_m) & (y_m >= near_m) & (y_m <= far_m)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw points uniformly."""
        return self.low_m + self.size_m * rng.random((count, 2))

    def grid(self, cells: int) -> Floats:
        """Return the centres of about this many near-square cells, as (rows, columns, 2)."""
        counts = np.clip(np.rint(self.size_m * np.sqrt(cells / self.size_m.prod())), 2, cells)
        shares = [(np.arange(count) + 0.5) / count for count in counts]
        return self.low_m + self.size_m * np.stack(np.meshgrid(*shares), axis=-1)


@dataclass(frozen=True)
class Sightlines:
    """From each antenna to each point: the range, and direction cosines in the antenna's frame."""

    range_m: Floats
    forward: Floats
    left: Floats
    up: Floats


@dataclass(frozen=True, eq=False)
class Antennas:
    """Named antennas. Yaw is anticlockwise from x, tilt is down from level, NaN is unknown."""

    names: tuple[str, ...]
    position_m: Floats
    yaw_rad: Floats
    tilt_rad: Floats

    @classmethod
    def at(
        cls, position_m: Floats, yaw_rad: Floats | float = np.nan, tilt_rad: Floats | float = np.nan
    ) -> "Antennas":
        """Place antennas named "1", "2" and so on, at rows of x, y and z."""
        count = len(position_m)
        names = tuple(str(number + 1) for number in range(count))
        angles_rad = np.full(count, yaw_rad, float), np.full(count, tilt_rad, float)
        return cls(names, np.asarray(position_m, float).reshape(count, 3), *angles_rad)

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, rows: Ints) -> "Antennas":
        names = tuple(self.names[row] for row in rows)
        return Antennas(names, self.position_m[rows], self.yaw_rad[rows], self.tilt_rad[rows])

    def as_entries(self) -> list[dict[str, Any]]:
        """List each antenna as a set-up file does, rounded, and without its unknown angles."""
        angles_deg = np.degrees([self.yaw_rad, self.tilt_rad]).T.round(1)
        rows = (np.column_stack([self.position_m.round(3), angles_deg]) + 0.0).tolist()
        return [
            {"name": name}
            | {key: value for key, value in zip(_KEYS, row, strict=True) if np.isfinite(value)}
            for name, row in zip(self.names, rows, strict=True)
        ]

    def range_m(self, points_m: Floats) -> Floats:
        """Measure from points of shape (count, 3) to each antenna."""
        squares_m2 = sum(offset_m**2 for offset_m in self._offsets_m(points_m))
        return np.maximum(np.sqrt(squares_m2), _NEAREST_M)

    def sightlines(self, points_m: Floats) -> Sightlines:
        """Look at the points from each antenna. An unknown angle counts as zero."""
        range_m = self.range_m(points_m)
        east, north, rise = (offset_m / range_m for offset_m in self._offsets_m(points_m))
        yaw_rad, tilt_rad = np.nan_to_num(self.yaw_rad), np.nan_to_num(self.tilt_rad)
        ahead = east * np.cos(yaw_rad) + north * np.sin(yaw_rad)
        return Sightlines(
            range_m,
            forward=ahead * np.cos(tilt_rad) - rise * np.sin(tilt_rad),
            left=north * np.cos(yaw_rad) - east * np.sin(yaw_rad),
            up=ahead * np.sin(tilt_rad) + rise * np.cos(tilt_rad),
        )

    def spreads_m(self) -> Floats:
        """Return the antennas' scatter in plan: along their longest axis, then across it."""
        plan_m = self.position_m[:, :2] - self.position_m[:, :2].mean(axis=0)
        return np.sqrt(np.maximum(np.linalg.eigvalsh(plan_m.T @ plan_m / len(self)), 0))[::-1]

    def are_in_line(self) -> bool:
        """Tell whether the antennas stand so nearly in a line that they enclose nothing."""
        along_m, across_m = self.spreads_m()
        return bool(across_m <= 0.1 * along_m + _NEAREST_M)

    def _offsets_m(self, points_m: Floats) -> list[Floats]:
        return [points_m[:, axis, None] - self.position_m[:, axis] for axis in range(3)]
