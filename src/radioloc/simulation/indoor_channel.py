"""What a moving receiver hears of one transmitter on a floor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radioloc.core.arrays import Floats
from radioloc.radio.fading import clarke_waves, decibels
from radioloc.simulation.building import Building, trace_field
from radioloc.simulation.channel_settings import ChannelSettings
from radioloc.simulation.mission import Field, Mission
from radioloc.simulation.paper_channel import PaperChannel

_SENSITIVITY_DBM = -92.0  # of a WiFi card
_POWER_SPREAD_DB = 30.0
_LOSS_AT_1M_DB = 48.0  # free space at 2.4 GHz, and 8 dB for a phone's case and its owner's hand


@dataclass(frozen=True)
class Channel:
    """A signal as the receiver reports it."""

    signal_dbm: Callable[[ArrayLike, ArrayLike], Floats]
    sensitivity_dbm: float
    offset_db: float

    def rss_dbm(self, times_s: ArrayLike, positions_m: ArrayLike) -> Floats:
        """Take a reading at each time and world position; NaN where none is delivered."""
        signal_dbm = self.signal_dbm(times_s, positions_m)
        return np.where(signal_dbm >= self.sensitivity_dbm, signal_dbm + self.offset_db, np.nan)


def draw_channel(mission: Mission, settings: ChannelSettings, rng: np.random.Generator) -> Channel:
    """Use the mission's survey if it has one, and otherwise simulate its radio."""
    least_dbm = settings.sensitivity_dbm
    if settings.is_papers and not mission.case:
        paper = PaperChannel(mission.plan, mission.source_m, settings, rng)
        return Channel(
            paper.rss_dbm, -np.inf if least_dbm is None else least_dbm, settings.offset_db
        )
    least_dbm = _SENSITIVITY_DBM if least_dbm is None else least_dbm
    field = mission.case.field if mission.case else _traced(mission, settings, least_dbm, rng)
    return Channel(_FadingField(field, settings, rng).rss_dbm, least_dbm, settings.offset_db)


def _traced(
    mission: Mission, settings: ChannelSettings, sensitivity_dbm: float, rng: np.random.Generator
) -> Field:
    spread_db = _POWER_SPREAD_DB if settings.power_spread_db is None else settings.power_spread_db
    at_1m_dbm = settings.power_dbm - _LOSS_AT_1M_DB + spread_db * rng.triangular(-1, 0, 1)
    building = Building.drawn(rng)
    return trace_field(mission.plan, mission.source_m, building, at_1m_dbm, sensitivity_dbm, rng)


class _FadingField:
    """The fade stands still in space, so how fast it changes follows the receiver's speed."""

    def __init__(self, field: Field, settings: ChannelSettings, rng: np.random.Generator) -> None:
        self._field, self._settings = field, settings
        self._waves = clarke_waves(rng, settings.fading_k, settings.carrier_hz)
        self._head_start_s = rng.random() * settings.burst_period_s

    def rss_dbm(self, times_s: ArrayLike, positions_m: ArrayLike) -> Floats:
        settings, waves, places_m = self._settings, self._waves, np.reshape(positions_m, (-1, 2))
        fades = np.abs(np.exp(1j * (places_m @ waves[:2] + waves[2])) @ waves[3]) ** 2
        rss_dbm = self._field.mean_dbm(places_m) + decibels(fades)
        rss_dbm = np.maximum(rss_dbm, settings.receiver_floor_dbm)
        if not settings.burst_period_s:
            return rss_dbm
        phases_s = (np.asarray(times_s) + self._head_start_s) % settings.burst_period_s
        return np.where(phases_s < settings.burst_s, rss_dbm, np.nan)
