"""A tag read, whichever protocol brought it, and the settings of a reader."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting

COLUMNS = ("time", "rss", "emitter", "receiver", "frequency", "channel")
NO_LEVEL = "tag reads with no level"
NO_TAG_ADVICE = "hold a tag near the antenna, and check the antenna's cable and the power"


@dataclass(frozen=True, kw_only=True)
class RfidSettings(Settings):
    """Settings of an RFID reader."""

    antenna: tuple[int, ...] = setting((), "LLRP antenna port to use; else all", low=1, high=65535)
    power_dbm: float | None = setting(
        None, "transmit power; else the reader's own setting", unit="dBm", low=0, high=36
    )


class TagRead(NamedTuple):
    """One answer of one tag."""

    epc: bytes
    rss_dbm: float
    antenna: int = 1
    time_s: float = nan
    frequency_hz: float = nan


def as_readings(reads: Sequence[TagRead]) -> Readings:
    """Name each read by its EPC in hexadecimal.

    The antenna port is both the `channel` and the `receiver`, since each antenna has a position.
    """
    if not reads:
        return Readings(rss=[])
    epcs, levels, antennas, times_s, frequencies_hz = zip(*reads, strict=True)
    ports = [str(antenna or "") for antenna in antennas]
    return Readings(
        time=None if np.isnan(times_s).all() else np.round(times_s, 6),
        rss=levels,
        emitter=[epc.hex() for epc in epcs],
        receiver=ports,
        frequency=None if np.isnan(frequencies_hz).all() else frequencies_hz,
        channel=ports,
    )
