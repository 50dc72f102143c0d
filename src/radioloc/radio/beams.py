"""The sectors of an 802.11ad antenna array: ideal ones, or measured ones.

A bearing is measured anticlockwise from the way the array faces. Gains are against the peak of
the strongest sector, so that they add to an EIRP.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.radio.fading import decibels

_TABLE_STEP_RAD = np.radians(0.25)
_WIDEST_GAP_RAD = np.radians(20)


@dataclass(frozen=True, eq=False)
class LinearArray:
    """Isotropic elements half a wavelength apart, steered to equal slices of the half circle.

    Sector 0 looks to the right. A ground plane behind the elements shields the back.
    """

    elements: int
    sector_count: int
    null_depth_db: float
    back_loss_db = 30.0
    scan_rad = np.radians(np.linspace(-90, 90, 3601))
    is_known = np.ones(len(scan_rad), dtype=bool)

    @property
    def sectors(self) -> tuple[str, ...]:
        """The sectors' names."""
        return tuple(map(str, range(self.sector_count)))

    def bearing_rad(self, forward: Floats, left: Floats) -> Floats:
        """Return the angle that the gains depend on: a cone about the line of elements."""
        return np.arcsin(np.clip(left, -1, 1))

    def gain_db(self, bearing_rad: Floats) -> Floats:
        """Return every sector's gain, along a new last axis."""
        steered_rad = np.pi * ((np.arange(self.sector_count) + 0.5) / self.sector_count - 0.5)
        cycles = (np.sin(bearing_rad)[..., None] - np.sin(steered_rad)) / 2
        array_factor = np.sinc(self.elements * cycles) / np.sinc(cycles)
        return decibels(array_factor**2 + 10 ** (-self.null_depth_db / 10))

    @cached_property
    def scan_gain_db(self) -> Floats:
        """The gains at `scan_rad`."""
        return self.gain_db(self.scan_rad)


class MeasuredPatterns:
    """Sectors measured in the horizontal plane. Gaps are bridged; wide ones are not `is_known`."""

    back_loss_db = 0.0  # beyond what was measured
    scan_rad = np.arange(-np.pi, np.pi + _TABLE_STEP_RAD / 2, _TABLE_STEP_RAD)

    def __init__(self, patterns: dict[str, tuple[Floats, Floats]]) -> None:
        """Take each sector's bearings, and its levels in dB against one common reference."""
        self.sectors = tuple(patterns)
        levels_db = np.column_stack(
            [np.interp(self.scan_rad, *pattern, period=2 * np.pi) for pattern in patterns.values()]
        )
        self.scan_gain_db: Floats = levels_db - levels_db.max()
        measured_rad = np.sort(
            np.concatenate([angles for angles, _ in patterns.values()]) % (2 * np.pi)
        )
        gaps_rad = np.diff(measured_rad, append=measured_rad[0] + 2 * np.pi)
        gap = np.searchsorted(measured_rad, self.scan_rad % (2 * np.pi)) - 1
        self.is_known = gaps_rad[gap] <= max(_WIDEST_GAP_RAD, 2 * np.median(gaps_rad[gaps_rad > 0]))

    def bearing_rad(self, forward: Floats, left: Floats) -> Floats:
        """Return the angle that the gains depend on: the azimuth."""
        return np.arctan2(left, forward)

    def gain_db(self, bearing_rad: Floats) -> Floats:
        """Return every sector's gain, along a new last axis."""
        steps = (bearing_rad + np.pi) / _TABLE_STEP_RAD
        below = np.clip(steps.astype(int), 0, len(self.scan_rad) - 2)
        share = (steps - below)[..., None]
        return (1 - share) * self.scan_gain_db[below] + share * self.scan_gain_db[below + 1]


Sectors = LinearArray | MeasuredPatterns
