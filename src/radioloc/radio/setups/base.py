"""What every set-up tells the simulator, the estimators and the bounds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.geodesy import LocalFrame
from radioloc.core.settings import Settings, setting
from radioloc.radio.setups.layout import Antennas, Area

Link = tuple[str, str]  # a reading's `receiver` and `channel`


@dataclass(frozen=True, kw_only=True)
class Radio(Settings):
    """The keys that the `radio` section of every kind of set-up has."""

    frequency_hz: float = setting(868e6, "carrier frequency", unit="Hz", low=1e6, high=1e12)
    power_dbm: float = setting(12.0, "transmitted power", unit="dBm", low=-100, high=100)
    sensitivity_dbm: float = setting(
        -200.0, "weakest level that is received", unit="dBm", low=-300, high=100
    )
    height_m: float | None = setting(
        None, "height of the tag or device; unset, it is guessed", unit="m", low=-1e4, high=1e4
    )
    shadowing_db: float = setting(
        2.0, "error of each link that averaging does not remove", unit="dB", low=0, high=50
    )
    level_spread_db: float = setting(
        6.0, "doubt about the link budget; 0 if it is calibrated", unit="dB", low=0, high=200
    )
    readings_per_link: int = setting(
        1, "readings of each link that a plan or a simulation assumes", low=1, high=1_000_000
    )


@dataclass(frozen=True, kw_only=True)
class GaussianRadio(Radio):
    """A radio whose readings scatter normally in dB."""

    noise_db: float = setting(
        1.0, "spread between readings of one link", unit="dB", low=1e-3, high=50
    )


@dataclass(frozen=True)
class Prediction:
    """What each link should see from each point, as arrays of (points, links).

    A reading is `level_dbm`, plus the link's own lasting error, plus `shared_db` (points, links,
    unknowns) times standard normal unknowns, plus noise. It is lost if below `threshold_dbm`.
    """

    level_dbm: Floats
    threshold_dbm: Floats
    own_variance_db2: Floats
    shared_db: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup(ABC):
    """Antennas, the area that they serve, and their radio."""

    kind: ClassVar[str]
    radio: Radio
    antennas: Antennas
    area: Area
    frame: LocalFrame | None = None  # of the metres, where the antennas were placed by latitude

    @property
    @abstractmethod
    def links(self) -> list[Link]:
        """Name the links, in the order of every array's columns."""

    @abstractmethod
    def _predict(self, points_m: Floats) -> Prediction: ...

    @property
    def noise_db(self) -> float:
        """The spread of one reading, or of the Gaussian noise that tells as much."""
        assert isinstance(self.radio, GaussianRadio)
        return self.radio.noise_db

    @property
    def height_m(self) -> float:
        """The device's height: as given, else that of low antennas, else table height."""
        if self.radio.height_m is not None:
            return self.radio.height_m
        antennas_m = float(self.antennas.position_m[:, 2].mean())
        return 1.0 if 1.0 < antennas_m < 10.0 else antennas_m

    @property
    def is_directional(self) -> bool:
        """Whether the antennas' yaw matters."""
        return False

    def predict(self, points_m: Floats) -> Prediction:
        """Predict for rows of x, y and z, or of x and y at the device's height."""
        if points_m.shape[1] == 2:
            points_m = np.column_stack([points_m, np.full(len(points_m), self.height_m)])
        return self._predict(points_m)

    def draw_noise_db(self, rng: np.random.Generator, size: tuple[int, int]) -> Floats:
        """Draw the part of each reading that changes from one to the next."""
        return rng.normal(0.0, self.noise_db, size)

    def _plain_prediction(self, level_dbm: Floats, *spreads_db: Floats) -> Prediction:
        """Complete a prediction whose links all have the radio's own threshold and errors."""
        shape = level_dbm.shape
        return Prediction(
            level_dbm,
            np.broadcast_to(self.radio.sensitivity_dbm, shape),
            np.broadcast_to(self.radio.shadowing_db**2, shape),
            np.stack([np.full(shape, self.radio.level_spread_db), *spreads_db], axis=-1),
        )
