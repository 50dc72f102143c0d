"""Bistatic scatter radio: carrier emitters take turns, a tag reflects, a reader listens."""

from dataclasses import dataclass, replace

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.settings import setting
from radioloc.radio.backscatter import draw_fade_db, equivalent_spread_db
from radioloc.radio.fading import decibels
from radioloc.radio.path_loss import (
    free_space_loss_db,
    log_distance_loss_db,
    two_ray_envelope_loss_db,
)
from radioloc.radio.setups.base import Link, Prediction, Radio, Setup
from radioloc.radio.setups.layout import Antennas

# What is believed of unknown exponents before any reading: the field's, and each path's about it.
TYPICAL_EXPONENT, FIELD_EXPONENT_SPREAD, PATH_EXPONENT_SPREAD = 2.3, 0.4, 0.08
TYPICAL_SHAPES = (4.0, 4.0)


@dataclass(frozen=True, kw_only=True)
class ScatterRadio(Radio):
    """The `radio` section of a scatter-radio set-up."""

    gain_dbi: float = setting(2.15, "gain of every antenna", unit="dBi", low=-50, high=50)
    efficiency: float = setting(0.1, "share of the power that the tag scatters", low=1e-9, high=1)
    path_loss: str = setting(
        "unknown",
        "how power falls with range; unknown exponents are learned",
        choices=("unknown", "free-space", "two-ray"),
    )
    fading_shapes: tuple[float, ...] = setting(
        (), "Nakagami m to the tag and from it; unset, they are learned", low=0.5, high=100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.fading_shapes) not in (0, 2):
            raise InputError("fading_shapes must be two numbers: to the tag, and from it")


@dataclass(frozen=True, eq=False, kw_only=True)
class ScatterSetup(Setup):
    """The link budget of Vestakis, eqs. 3.6 to 3.15. The first antenna is the reader."""

    kind = "scatter"
    radio: ScatterRadio

    def __post_init__(self) -> None:
        lowest_m = min(self.height_m, self.antennas.position_m[:, 2].min())
        if self.radio.path_loss == "two-ray" and lowest_m <= 0:
            raise InputError("two-ray path loss needs every z, and height_m, above the ground at 0")

    @property
    def links(self) -> list[Link]:
        reader, *carriers = self.antennas.names
        return [(reader, carrier) for carrier in carriers]

    @property
    def carriers(self) -> Antennas:
        """The emitters of the carrier."""
        return self.antennas[np.arange(1, len(self.antennas))]

    @property
    def shapes(self) -> tuple[float, float]:
        """The fading shapes as given, or else typical ones."""
        out_m, back_m = self.radio.fading_shapes or TYPICAL_SHAPES
        return out_m, back_m

    @property
    def noise_db(self) -> float:
        return equivalent_spread_db(self.shapes)

    def draw_noise_db(self, rng: np.random.Generator, size: tuple[int, int]) -> Floats:
        return draw_fade_db(rng, self.shapes, size)

    def level_dbm(self, range_m: Floats, exponents: Floats | float = TYPICAL_EXPONENT) -> Floats:
        """Return each link's mean level, from the range to each antenna.

        The exponents, one for all or one for each antenna, count only where path loss is unknown.
        """
        radio = self.radio
        if radio.path_loss == "two-ray":
            heights_m = self.antennas.position_m[:, 2], self.height_m
            loss_db = two_ray_envelope_loss_db(range_m, radio.frequency_hz, *heights_m)
        else:
            loss_db = log_distance_loss_db(
                range_m,
                exponents if radio.path_loss == "unknown" else 2.0,
                free_space_loss_db(1.0, radio.frequency_hz),
            )
        budget_dbm = radio.power_dbm + 4 * radio.gain_dbi + decibels(radio.efficiency)
        return budget_dbm - loss_db[:, 1:] - loss_db[:, :1]

    def _predict(self, points_m: Floats) -> Prediction:
        range_m = self.antennas.range_m(points_m)
        level_dbm = self.level_dbm(range_m)
        if self.radio.path_loss != "unknown":
            return self._plain_prediction(level_dbm)
        out_db, back_db = decibels(range_m[:, 1:]), decibels(range_m[:, :1])
        prediction = self._plain_prediction(
            level_dbm,
            FIELD_EXPONENT_SPREAD * (out_db + back_db),
            np.broadcast_to(PATH_EXPONENT_SPREAD * back_db, out_db.shape),
        )
        variance_db2 = prediction.own_variance_db2 + (PATH_EXPONENT_SPREAD * out_db) ** 2
        return replace(prediction, own_variance_db2=variance_db2)
