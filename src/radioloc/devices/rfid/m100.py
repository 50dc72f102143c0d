"""An M100 or R200 module on a serial port, as a device."""

import contextlib
import struct
import time

from radioloc.devices.device import Batches, Device, DeviceError, DeviceSettings
from radioloc.devices.links import SerialLink
from radioloc.protocols.rfid.m100 import (
    COMMAND,
    FIRST_BYTES,
    POLL,
    POLL_REPEATEDLY,
    SET_POWER,
    STOP,
    Frame,
    FrameSplitter,
    tag_reads,
)
from radioloc.protocols.rfid.reads import NO_TAG_ADVICE, RfidSettings, as_readings
from radioloc.protocols.troubles import GARBAGE_BYTES

_REPOLL_S = 0.5


class M100Reader(Device):
    """Polls a module without end. Its one antenna is port 1."""

    columns = ("time", "rss", "emitter", "receiver", "channel")

    def __init__(
        self, family: str, path: str, baud: int, rfid: RfidSettings, settings: DeviceSettings
    ) -> None:
        super().__init__(settings)
        self.advice = NO_TAG_ADVICE
        self._family, self._path, self._baud, self._rfid = family, path, baud, rfid

    def batches(self) -> Batches:
        with SerialLink(self._path, self._baud) as link:
            try:
                yield from self._polled(link)
            finally:
                with contextlib.suppress(DeviceError):
                    self._send(link, STOP)

    def _polled(self, link: SerialLink) -> Batches:
        splitter = FrameSplitter()
        self._start(link)
        heard_s = polled_s = time.monotonic()
        while True:
            skipped = splitter.skipped_bytes
            frames = splitter.feed(link.read())
            now_s = time.monotonic()
            # A module falls silent when its count of polls runs out, or when it has restarted.
            if not frames and now_s - max(heard_s, polled_s) > _REPOLL_S:
                frames, polled_s = splitter.flush(), now_s
                self._start(link)
            self.troubles[GARBAGE_BYTES] += splitter.skipped_bytes - skipped
            if any(frame.kind != COMMAND for frame in frames):
                self.is_answering, heard_s = True, now_s
            elif now_s - heard_s > self.settings.timeout_s:
                other = next(family for family in FIRST_BYTES if family != self._family)
                raise DeviceError(f"the module does not answer; check baud, or try {other}:PORT")
            reads = tag_reads(frames, self.troubles)
            yield as_readings([read._replace(time_s=time.time()) for read in reads])

    def _start(self, link: SerialLink) -> None:
        if self._rfid.power_dbm is not None:
            self._send(link, STOP)  # a module that is polling may not take other commands
            self._send(link, SET_POWER, struct.pack(">H", round(self._rfid.power_dbm * 100)))
        self._send(link, POLL_REPEATEDLY, struct.pack(">BH", POLL, 0xFFFF))

    def _send(self, link: SerialLink, command: int, payload: bytes = b"") -> None:
        link.write(Frame(COMMAND, command, payload).encoded(FIRST_BYTES[self._family]))
        time.sleep(0.05)  # the module takes one command at a time
