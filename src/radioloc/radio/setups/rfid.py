"""UHF RFID: a reader's antenna powers a tag, and the same or another antenna hears its reply."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.settings import setting
from radioloc.radio.patch import beam_gain_db, patch_gain_db
from radioloc.radio.path_loss import free_space_loss_db
from radioloc.radio.setups.base import GaussianRadio, Link, Prediction, Setup
from radioloc.radio.setups.layout import Antennas, Area

_POLARISATION_LOSS_DB = 3.0  # a circular reader and a linear tag
_GUESSED_AIM_SPREAD = 0.15  # of the beam's width
_MULTIPATH_RANGE_M = 2.0  # where `shadowing_db` holds; its square grows in step with the range
_MULTIPATH_LIMITS = 0.25, 6.0


@dataclass(frozen=True, kw_only=True)
class RfidRadio(GaussianRadio):
    """The `radio` section of an RFID set-up. The defaults describe an uncalibrated reader."""

    frequency_hz: float = setting(900e6, "carrier frequency", unit="Hz", low=1e6, high=1e12)
    power_dbm: float = setting(30.0, "power into the antenna", unit="dBm", low=-100, high=100)
    sensitivity_dbm: float = setting(
        -82.0, "weakest reply that the reader decodes", unit="dBm", low=-300, high=100
    )
    shadowing_db: float = setting(
        3.0,
        "lasting error of a link 2 m along the beam; weaker links have more",
        unit="dB",
        low=0,
        high=50,
    )
    level_spread_db: float = setting(
        10.0, "doubt about the link budget; 0 if it is calibrated", unit="dB", low=0, high=200
    )
    bistatic: bool = setting(
        False, "every antenna hears every other's replies; `channel` names the one that sends"
    )
    pattern: str = setting("beam", "the antennas' pattern", choices=("beam", "patch", "isotropic"))
    beamwidth_deg: float = setting(70.0, "half-power width of a beam", unit="deg", low=5, high=360)
    gain_dbi: float = setting(6.0, "the antennas' peak gain", unit="dBi", low=-50, high=50)
    tag_sensitivity_dbm: float = setting(
        -18.0, "weakest carrier that wakes the tag", unit="dBm", low=-100, high=50
    )
    backscatter_loss_db: float = setting(
        20.0, "how much weaker the reply of a barely woken tag is", unit="dB", low=0, high=100
    )
    tag_response: float = setting(
        0.5, "dB more reply for each dB more carrier; an ideal tag has 1", low=0, high=1
    )
    tag_pattern_db: float = setting(
        2.0,
        "how much a tag's reply varies with the side that it is read from",
        unit="dB",
        low=0,
        high=30,
    )
    slope_spread: float = setting(
        0.3, "doubt about the loss with range and with angle, as a share of it", low=0, high=1
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class RfidSetup(Setup):
    """The link budget of Ciftler, eqs. 2.1 and 2.10, in 10 log10 and with a tag that saturates.

    A real chip detunes as its supply rises, so its reply grows more slowly than the carrier.
    That flattens the fall with range and with angle alike.
    """

    kind = "rfid"
    radio: RfidRadio
    is_area_given: bool = True  # else tags are sought among and around the antennas

    @classmethod
    def around(cls, antennas: Antennas, radio: RfidRadio | None = None) -> "RfidSetup":
        """Make a set-up with no area. With no antennas either, it is a reader that moves."""
        area = Area.around(antennas.position_m if len(antennas) else np.zeros((1, 3)), 1.0)
        return cls(radio=radio or RfidRadio(), antennas=antennas, area=area, is_area_given=False)

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """Each link's receiving and sending antenna."""
        count = len(self.antennas)
        if self.radio.bistatic:
            return np.repeat(np.arange(count), count), np.tile(np.arange(count), count)
        return np.arange(count), np.arange(count)

    @property
    def links(self) -> list[Link]:
        names = self.antennas.names
        return [(names[hears], names[sends]) for hears, sends in zip(*self.ends, strict=True)]

    @property
    def is_directional(self) -> bool:
        return self.radio.pattern != "isotropic"

    @cached_property
    def aimed(self) -> Antennas:
        """The antennas, with unknown angles guessed: they face the middle of the group.

        One that has no such direction keeps an unknown yaw, and counts as isotropic.
        """
        antennas = self.antennas
        inward_m = antennas.position_m[:, :2].mean(axis=0) - antennas.position_m[:, :2]
        reach_m = np.hypot(*inward_m.T)
        is_on_rim = (reach_m > 0.5 * reach_m.max()) & (not antennas.are_in_line())
        inward_rad = np.where(is_on_rim, np.arctan2(inward_m[:, 1], inward_m[:, 0]), np.nan)
        down_rad = np.arctan2(antennas.position_m[:, 2] - self.height_m, reach_m)
        is_guessed = np.isnan(antennas.yaw_rad)
        guessed_tilt_rad = np.where(is_guessed, down_rad, 0.0)
        return Antennas(
            antennas.names,
            antennas.position_m,
            np.where(is_guessed, inward_rad, antennas.yaw_rad),
            np.where(np.isnan(antennas.tilt_rad), guessed_tilt_rad, antennas.tilt_rad),
        )

    def _predict(self, points_m: Floats) -> Prediction:
        radio, (_, sends) = self.radio, self.ends
        range_m, pattern_db = self._range_and_pattern(points_m)
        gain_at_1m_db = radio.gain_dbi - free_space_loss_db(1.0, radio.frequency_hz)
        spreading_db = -20 * np.log10(range_m)
        one_way_db = gain_at_1m_db + spreading_db + pattern_db
        spare_db = radio.power_dbm - _POLARISATION_LOSS_DB - radio.tag_sensitivity_dbm
        barely_woken_dbm = radio.tag_sensitivity_dbm - radio.backscatter_loss_db
        level_dbm = barely_woken_dbm + radio.tag_response * spare_db + self._both_ways(one_way_db)
        # The tag's own margin, counted in the dB by which a monostatic reply would fall with it.
        asleep_dbm = level_dbm - (1 + radio.tag_response) * (spare_db + one_way_db[:, sends])
        spreads_db = [np.full(level_dbm.shape, radio.level_spread_db)]
        if radio.slope_spread:
            spreads_db += [radio.slope_spread * self._both_ways(spreading_db)]
            spreads_db += [radio.slope_spread * self._both_ways(pattern_db)]
        if radio.tag_pattern_db:
            spreads_db += [
                radio.tag_pattern_db * self._mean_of_ends(lobe)
                for lobe in self._lobes(points_m, range_m)
            ]
        return Prediction(
            level_dbm,
            np.maximum(asleep_dbm, radio.sensitivity_dbm),
            self._own_variance_db2(spreading_db, pattern_db),
            np.stack(spreads_db, axis=-1),
        )

    def _own_variance_db2(self, spreading_db: Floats, pattern_db: Floats) -> Floats:
        """Multipath, which counts for more as the direct ray weakens, and a wrongly guessed yaw."""
        as_if_away_m = 10 ** (-self._mean_of_ends(spreading_db + pattern_db) / 20)
        multipath_db2 = self.radio.shadowing_db**2 * np.clip(
            as_if_away_m / _MULTIPATH_RANGE_M, *_MULTIPATH_LIMITS
        )
        per_beamwidth_db = 2 * np.sqrt(-12 * np.minimum(pattern_db, 0))  # the beam's slope
        aim_error_db = per_beamwidth_db * _GUESSED_AIM_SPREAD * np.isnan(self.antennas.yaw_rad)
        return multipath_db2 + self._both_ways(aim_error_db) ** 2

    def _lobes(self, points_m: Floats, range_m: Floats) -> tuple[Floats, Floats]:
        """Return the two terms of which a dipole's pattern, turned any way, is a sum."""
        plan_m = self.antennas.position_m
        east = (plan_m[:, 0] - points_m[:, :1]) / range_m
        north = (plan_m[:, 1] - points_m[:, 1:2]) / range_m
        return east**2 - north**2, 2 * east * north

    def _mean_of_ends(self, values: Floats) -> Floats:
        return self._both_ways(values) / (1 + self.radio.tag_response)

    def _both_ways(self, one_way_db: Floats) -> Floats:
        if not self.radio.bistatic:
            return (1 + self.radio.tag_response) * one_way_db
        hears, sends = self.ends
        return self.radio.tag_response * one_way_db[:, sends] + one_way_db[:, hears]

    def _range_and_pattern(self, points_m: Floats) -> tuple[Floats, Floats]:
        lines = self.aimed.sightlines(points_m)
        if self.radio.pattern == "patch":
            pattern_db = patch_gain_db(lines.forward, lines.left, lines.up)
        else:
            pattern_db = beam_gain_db(lines.forward, np.radians(self.radio.beamwidth_deg))
        return lines.range_m, pattern_db * (np.isfinite(self.aimed.yaw_rad) & self.is_directional)
