"""What every live device offers, and the loop that keeps one connected."""

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting

Batches = Generator[Readings, None, None]
NOTHING = Readings(rss=[])
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 8.0
_POLL_S = 0.1


@dataclass(frozen=True, kw_only=True)
class DeviceSettings(Settings):
    """What all kinds of device share."""

    receiver: str = setting("", "this receiver's name, for the receiver column")
    offset_db: float = setting(
        0.0,
        "added to every level, as to turn an SDR's dBFS into dBm",
        unit="dB",
        low=-300,
        high=300,
    )
    timeout_s: float = setting(
        5.0, "silence after which a device counts as lost", unit="s", low=0.5, high=3600
    )

    def applied_to(self, readings: Readings) -> Readings:
        """Add the offset and the receiver's name. An antenna port becomes NAME/port."""
        if self.offset_db:
            noise = readings.noise + self.offset_db if readings.has("noise") else None
            readings = readings.replace(rss=readings.rss + self.offset_db, noise=noise)
        if self.receiver:
            ports = readings.receiver.tolist()
            names = [f"{self.receiver}/{port}" if port else self.receiver for port in ports]
            readings = readings.replace(receiver=names)
        return readings


class DeviceError(Exception):
    """A fault that connecting again may cure, said in one line with its remedy."""


class StreamEndedError(DeviceError):
    """The writer of a pipe has finished."""


class Device(ABC):
    """A source of live readings, stamped in Unix time."""

    columns: tuple[str, ...] = ("time", "rss", "emitter")

    def __init__(self, settings: DeviceSettings) -> None:
        self.settings = settings
        self.is_answering = False  # set once the other end has spoken the right protocol
        self.troubles: Counter[str] = Counter()  # counts, by a plural noun such as "stale samples"
        self.advice = ""  # what to check if nothing is heard

    @abstractmethod
    def batches(self) -> Batches:
        """Connect, then yield a batch, empty or not, several times a second until a fault."""


class Supervisor:
    """Reads a device for as long as it is asked to, reconnecting with back-off."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.fault: DeviceError | None = None
        self.faults = 0
        self.has_answered = False
        self._heard_s = time.monotonic()

    @property
    def is_silent(self) -> bool:
        """Whether a connected device has given no reading for longer than its timeout."""
        return not self.fault and time.monotonic() - self._heard_s > self.device.settings.timeout_s

    def batches(self) -> Batches:
        """Yield for ever. While there is a `fault` the batches are empty."""
        pause_s = _FIRST_PAUSE_S
        while True:
            started_s = time.monotonic()
            try:
                yield from self._connection()
            except (DeviceError, OSError) as error:
                self.fault = error if isinstance(error, DeviceError) else DeviceError(str(error))
                self.faults += 1
                self.has_answered |= self.device.is_answering
            if self.device.is_answering and time.monotonic() - started_s > _LONGEST_PAUSE_S:
                pause_s = _FIRST_PAUSE_S
            for _ in range(round(pause_s / _POLL_S)):
                yield NOTHING
                time.sleep(_POLL_S)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _connection(self) -> Batches:
        self.device.is_answering = False
        self._heard_s = time.monotonic()
        with closing(self.device.batches()) as batches:
            for batch in batches:
                if self.device.is_answering:
                    self.fault, self.has_answered = None, True
                if len(batch):
                    self._heard_s = time.monotonic()
                    batch = self.device.settings.applied_to(batch)
                yield batch
