"""Frames of MagicRF M100 modules, and of the R200, which differs only in the framing bytes."""

import binascii
import struct
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from radioloc.protocols.framing import GARBAGE, INCOMPLETE, Splitter
from radioloc.protocols.rfid.reads import (
    NO_LEVEL,
    TagRead,
)

FIRST_BYTES = {"m100": 0xBB, "r200": 0xAA}
BAD_CRC = "tag reads with a wrong CRC"
_LAST_BYTES = {0xBB: 0x7E, 0xAA: 0xDD}
_MAX_PAYLOAD_BYTES = 128  # the longest EPC has 62
COMMAND, _NOTIFICATION = 0, 2
POLL, POLL_REPEATEDLY, STOP, SET_POWER, _ERROR = 0x22, 0x27, 0x28, 0xB6, 0xFF
_ERRORS = {b"\x17": "commands that the module refused", b"\x20": "polls that found no free channel"}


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
        elif kind == _NOTIFICATION and command in (POLL, POLL_REPEATEDLY) and len(payload) > 5:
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
