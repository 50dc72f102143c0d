"""MagicRF M100 modules, and the R200, which differs only in the bytes that frame a message."""

import binascii
import contextlib
import struct
import time
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from radioloc.devices.device import GARBAGE_BYTES, Batches, Device, DeviceError, DeviceSettings
from radioloc.devices.framing import GARBAGE, INCOMPLETE, Splitter
from radioloc.devices.links import SerialLink
from radioloc.devices.rfid.reads import NO_LEVEL, NO_TAG_ADVICE, RfidSettings, TagRead, as_readings

FIRST_BYTES = {"m100": 0xBB, "r200": 0xAA}
BAD_CRC = "tag reads with a wrong CRC"
_LAST_BYTES = {0xBB: 0x7E, 0xAA: 0xDD}
_MAX_PAYLOAD_BYTES = 128  # the longest EPC has 62
_COMMAND, _NOTIFICATION = 0, 2
_POLL, _POLL_REPEATEDLY, _STOP, _SET_POWER, _ERROR = 0x22, 0x27, 0x28, 0xB6, 0xFF
_ERRORS = {b"\x17": "commands that the module refused", b"\x20": "polls that found no free channel"}
_REPOLL_S = 0.5


class Frame(NamedTuple):
    """One message, less its framing."""

    kind: int
    command: int
    payload: bytes

    def encoded(self, first_byte: int) -> bytes:
        """Return the bytes on the wire."""
        body = struct.pack(">BBH", self.kind, self.command, len(self.payload)) + self.payload
        return bytes([first_byte, *body, sum(body) & 0xFF, _LAST_BYTES[first_byte]])


class FrameSplitter(Splitter[Frame]):
    """Cuts by length, since an EPC may hold the end byte. Either framing is taken."""

    def _take(self, data: bytes, start: int, frames: list[Frame]) -> int:
        if data[start] not in _LAST_BYTES:
            return GARBAGE
        if len(data) - start < 7:
            return INCOMPLETE
        kind, command, length = struct.unpack_from(">BBH", data, start + 1)
        if kind > _NOTIFICATION or length > _MAX_PAYLOAD_BYTES:
            return GARBAGE
        if len(data) - start < 7 + length:
            return INCOMPLETE
        frame = Frame(kind, command, data[start + 5 : start + 5 + length])
        if frame.encoded(data[start]) != data[start : start + 7 + length]:
            return GARBAGE
        frames.append(frame)
        return 7 + length


def tag_reads(frames: Iterable[Frame], troubles: Counter[str]) -> list[TagRead]:
    """Pick out the tag notifications. "No tag" is routine, and is not counted as a trouble."""
    reads = []
    for kind, command, payload in frames:
        if command == _ERROR and payload[:1] in _ERRORS:
            troubles[_ERRORS[payload[:1]]] += 1
        elif kind == _NOTIFICATION and command in (_POLL, _POLL_REPEATEDLY) and len(payload) > 5:
            rss_dbm = int.from_bytes(payload[:1], "big", signed=True)
            # The frame's sum is weak, so the tag's own CRC over its PC and EPC is checked too.
            if binascii.crc_hqx(payload[1:-2], 0xFFFF) ^ 0xFFFF != int.from_bytes(
                payload[-2:], "big"
            ):
                troubles[BAD_CRC] += 1
            elif -128 < rss_dbm < 0:
                reads.append(TagRead(payload[3:-2], rss_dbm))
            else:
                troubles[NO_LEVEL] += 1
    return reads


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
                    self._send(link, _STOP)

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
            if any(frame.kind != _COMMAND for frame in frames):
                self.is_answering, heard_s = True, now_s
            elif now_s - heard_s > self.settings.timeout_s:
                other = next(family for family in FIRST_BYTES if family != self._family)
                raise DeviceError(f"the module does not answer; check baud, or try {other}:PORT")
            reads = tag_reads(frames, self.troubles)
            yield as_readings([read._replace(time_s=time.time()) for read in reads])

    def _start(self, link: SerialLink) -> None:
        if self._rfid.power_dbm is not None:
            self._send(link, _STOP)  # a module that is polling may not take other commands
            self._send(link, _SET_POWER, struct.pack(">H", round(self._rfid.power_dbm * 100)))
        self._send(link, _POLL_REPEATEDLY, struct.pack(">BH", _POLL, 0xFFFF))

    def _send(self, link: SerialLink, command: int, payload: bytes = b"") -> None:
        link.write(Frame(_COMMAND, command, payload).encoded(FIRST_BYTES[self._family]))
        time.sleep(0.05)  # the module takes one command at a time
