"""Plain fixed receivers that hear a beacon, for planning."""

from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.settings import setting
from radioloc.radio.path_loss import free_space_loss_db, log_distance_loss_db
from radioloc.radio.setups.base import GaussianRadio, Link, Prediction, Setup


@dataclass(frozen=True, kw_only=True)
class BeaconRadio(GaussianRadio):
    """The `radio` section of a set-up of plain receivers."""

    frequency_hz: float = setting(2.44e9, "carrier frequency", unit="Hz", low=1e6, high=1e12)
    power_dbm: float = setting(0.0, "the beacon's EIRP", unit="dBm", low=-100, high=100)
    sensitivity_dbm: float = setting(
        -95.0, "weakest level that is received", unit="dBm", low=-300, high=100
    )
    exponent: float = setting(2.5, "path-loss exponent beyond 1 m", low=1, high=8)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReceiversSetup(Setup):
    """One link for each receiver, with log-distance path loss."""

    kind = "receivers"
    radio: BeaconRadio

    @property
    def links(self) -> list[Link]:
        return [(name, "") for name in self.antennas.names]

    def _predict(self, points_m: Floats) -> Prediction:
        loss_at_1m_db = free_space_loss_db(np.ones(1), self.radio.frequency_hz)
        range_m = self.antennas.range_m(points_m)
        loss_db = log_distance_loss_db(range_m, self.radio.exponent, loss_at_1m_db)
        return self._plain_prediction(self.radio.power_dbm - loss_db)
