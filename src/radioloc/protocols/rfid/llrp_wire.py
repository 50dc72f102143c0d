"""The binary encoding of EPCglobal's Low Level Reader Protocol, version 1.0.1."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple, TypeVar

from radioloc.protocols.framing import GARBAGE, INCOMPLETE, Splitter

Buffer = TypeVar("Buffer", bytes, memoryview)
MAX_MESSAGE_BYTES = 4 * 2**20  # a report of some 90,000 tags
IMPINJ = 25882
_HEADER = struct.Struct(">HII")
# A "TV" parameter has no length field: its type fixes the size of its value.
_TV_SIZES = {1: 2, 2: 8, 3: 8, 4: 8, 5: 8, 6: 1, 7: 2, 8: 2, 9: 4, 13: 12, 16: 4, 18: 4}
_TV_SIZES |= dict.fromkeys((10, 11, 12, 14, 15, 17, 19, 20), 2)


class Kind(IntEnum):
    """Message types. A response's is its request's plus 10, but for closing and custom ones."""

    GET_READER_CAPABILITIES = 1
    SET_READER_CONFIG = 3
    CLOSE_CONNECTION_RESPONSE = 4
    CLOSE_CONNECTION = 14
    ADD_ROSPEC = 20
    DELETE_ROSPEC = 21
    ENABLE_ROSPEC = 24
    RO_ACCESS_REPORT = 61
    KEEPALIVE = 62
    READER_EVENT_NOTIFICATION = 63
    ENABLE_EVENTS_AND_REPORTS = 64
    KEEPALIVE_ACK = 72
    ERROR_MESSAGE = 100
    CUSTOM_MESSAGE = 1023


class Message(NamedTuple):
    """One message, less its version."""

    kind: int
    number: int
    body: bytes

    def encoded(self) -> bytes:
        """Return the bytes on the wire."""
        return _HEADER.pack(1 << 10 | self.kind, 10 + len(self.body), self.number) + self.body


class MalformedError(ValueError):
    """Parameters do not fill their container exactly."""


def tlv(kind: int, *parts: bytes) -> bytes:
    """Encode a parameter that has a length field."""
    value = b"".join(parts)
    return struct.pack(">HH", kind, 4 + len(value)) + value


def impinj_tlv(subtype: int, value: bytes) -> bytes:
    """Encode one of Impinj's custom parameters."""
    return tlv(1023, struct.pack(">II", IMPINJ, subtype), value)


def parameters(data: Buffer) -> Iterator[tuple[int, Buffer]]:
    """Yield the type and value of each parameter at one level of nesting."""
    start = 0
    while start < len(data):
        if data[start] & 0x80:
            kind, header = data[start] & 0x7F, 1
            length = 1 + _TV_SIZES.get(kind, -1)
        else:
            kind, header = int.from_bytes(data[start : start + 2], "big"), 4
            length = int.from_bytes(data[start + 2 : start + 4], "big") * (128 <= kind <= 1023)
        if length < header or start + length > len(data):
            raise MalformedError
        yield kind, data[start + header : start + length]
        start += length


def find(data: bytes, *path: int) -> list[bytes]:
    """Return the values at the end of a path of parameters that have no fields of their own."""
    found = [data]
    for wanted in path:
        found = [value for each in found for kind, value in parameters(each) if kind == wanted]
    return found


class MessageSplitter(Splitter[Message]):
    """LLRP has no marker or checksum, so a message is known by its header and its structure."""

    def _take(self, data: bytes, start: int, frames: list[Message]) -> int:
        if data[start] >> 2 not in (1, 2):  # the version
            return GARBAGE
        if len(data) - start < _HEADER.size:
            return INCOMPLETE
        word, length, number = _HEADER.unpack_from(data, start)
        kind = word & 0x3FF
        limit = MAX_MESSAGE_BYTES if kind == Kind.RO_ACCESS_REPORT else 2**17
        is_known = 0 < kind <= Kind.KEEPALIVE_ACK or kind in (
            Kind.ERROR_MESSAGE,
            Kind.CUSTOM_MESSAGE,
        )
        if not is_known or not 10 <= length <= limit or (kind == Kind.KEEPALIVE and length > 10):
            return GARBAGE
        if start + length > len(data):
            return INCOMPLETE
        body = memoryview(data)[start + 10 : start + length]  # no copy until it is believed
        if kind == Kind.RO_ACCESS_REPORT and not is_report(body):
            return GARBAGE
        frames.append(Message(kind, number, bytes(body)))
        return length


def is_report(body: Buffer) -> bool:
    """Tell whether this is a well-formed body of RO_ACCESS_REPORT."""
    try:
        for kind, value in parameters(body):
            # TagReportData, which begins with an EPC; RFSurveyReportData; custom.
            inner = [each for each, _ in parameters(value)] if kind == 240 else [13]
            if kind not in (240, 242, 1023) or inner[:1] not in ([13], [241]):
                return False
    except MalformedError:
        return False
    return True
