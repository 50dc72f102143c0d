"""The 802.11ad sector sweep: an access point tries each of its beams on a device."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.settings import setting
from radioloc.radio.beams import Sectors
from radioloc.radio.path_loss import free_space_loss_db
from radioloc.radio.setups.base import GaussianRadio, Link, Prediction, Setup

_TYPICAL_SECTOR_DB = 10.0  # below the strongest; where `shadowing_db` holds
_ECHO_FLOOR_DB = 30.0


@dataclass(frozen=True, kw_only=True)
class SweepRadio(GaussianRadio):
    """The `radio` section of a sector-sweep set-up."""

    frequency_hz: float = setting(60.48e9, "carrier frequency", unit="Hz", low=1e6, high=1e12)
    power_dbm: float = setting(
        30.0, "EIRP of the strongest sector, plus the device's gain", unit="dBm", low=-100, high=200
    )
    sensitivity_dbm: float = setting(
        -80.0, "weakest level that is received", unit="dBm", low=-300, high=100
    )
    elements: int = setting(16, "elements of an ideal linear array", low=1, high=256)
    sectors: int | None = setting(None, "its sectors; unset, one for each element", low=1, high=256)
    null_depth_db: float = setting(
        25.0, "how far its nulls lie below its peak", unit="dB", low=3, high=200
    )
    slope_spread: float = setting(
        0.1, "doubt about the depth of the patterns, as a share of it", low=0, high=1
    )
    patterns: str = setting(
        "", "measured sectors instead: a CSV file or a folder of them, relative to the set-up"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class SweepSetup(Setup):
    """Friis's law through each sector of each access point (Ciftler, eq. 3.1)."""

    kind = "sweep"
    radio: SweepRadio
    beams: Sectors

    def __post_init__(self) -> None:
        for name, yaw_rad in zip(self.antennas.names, self.antennas.yaw_rad, strict=True):
            if np.isnan(yaw_rad):
                raise InputError(f"antenna {name!r} needs yaw_deg, the way that its array faces")

    @property
    def links(self) -> list[Link]:
        return [(name, sector) for name in self.antennas.names for sector in self.beams.sectors]

    @property
    def is_directional(self) -> bool:
        return True

    def bearings_rad(self, points_m: Floats, antenna: int) -> Floats:
        """Return the angle at which one array sees each row of x and y."""
        heights_m = np.full(len(points_m), self.height_m)
        lines = self.antennas[np.array([antenna])].sightlines(
            np.column_stack([points_m, heights_m])
        )
        return self.beams.bearing_rad(lines.forward, lines.left)[:, 0]

    def lasting_variance_db2(self, levels_db: Floats) -> Floats:
        """Return each sector's lasting error, along the last axis: echoes fill the weak ones."""
        below_db = np.minimum(levels_db.max(axis=-1, keepdims=True) - levels_db, _ECHO_FLOOR_DB)
        return self.radio.shadowing_db**2 * 10 ** ((below_db - _TYPICAL_SECTOR_DB) / 20)

    def _predict(self, points_m: Floats) -> Prediction:
        radio, lines = self.radio, self.antennas.sightlines(points_m)
        gain_db = self.beams.gain_db(self.beams.bearing_rad(lines.forward, lines.left))
        peak_dbm = radio.power_dbm - free_space_loss_db(lines.range_m, radio.frequency_hz)
        peak_dbm -= self.beams.back_loss_db * (lines.forward < 0)
        level_dbm = (peak_dbm[..., None] + gain_db).reshape(len(points_m), -1)
        # A device's gain differs by direction, so each access point has its own unknown level.
        is_its_own = np.repeat(np.eye(len(self.antennas)), len(self.beams.sectors), axis=0)
        shared_db = np.empty((*level_dbm.shape, len(self.antennas) + 1))
        shared_db[..., :-1] = radio.level_spread_db * is_its_own
        shared_db[..., -1] = radio.slope_spread * gain_db.reshape(level_dbm.shape)
        return Prediction(
            level_dbm,
            np.broadcast_to(radio.sensitivity_dbm, level_dbm.shape),
            self.lasting_variance_db2(gain_db).reshape(level_dbm.shape),
            shared_db,
        )
